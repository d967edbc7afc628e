# @package _global_
# Figures 2 and 5, radii at each complexity: smtorch train -m experiment=lwpr_fig5 task.complexity=1,2,4
defaults:
  - override /model: lwpr

runs: 10
