# @package _global_
# A second target drives the first too far: smtorch train experiment=rotation_hyperadaptation
defaults:
  - override /model: rotation

model:
  output_noise: 0.0
task:
  targets: [0.0, -22.5]
  order: blocked
  trials: 400
