# @package _global_
# Fig 4B, speed against the number of targets: smtorch train -m experiment=rotation_fig4 task.targets=1,2,4,8
defaults:
  - override /model: rotation

runs: 20
task:
  order: shuffled
  shared_order: false
