# @package _global_
# Figure 3, error against the first width and rate: smtorch train -m experiment=lwpr_fig3 task.complexity=1,2,4 model.init_D=5,15,35 model.init_alpha=0.1,10
defaults:
  - override /model: lwpr

model:
  init_D: 15.0
  init_alpha: 10.0
