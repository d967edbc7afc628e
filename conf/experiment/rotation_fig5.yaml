# @package _global_
# Fig 5B, transfer against the number of targets: smtorch train -m experiment=rotation_fig5 task.targets=1,2,4,8
defaults:
  - override /model: rotation

model:
  output_noise: 0.0
task:
  targets: 2
  trials: 2000
  order: shuffled
