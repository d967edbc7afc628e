# @package _global_
# The supplement's force fields: smtorch train -m experiment=lwpr_force task.complexity=1,2,4
defaults:
  - override /model: lwpr
  - override /task: force_field

runs: 3
