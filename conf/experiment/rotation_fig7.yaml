# @package _global_
# Fig 7C, weight vectors after a rotation of 45 degrees: smtorch train experiment=rotation_fig7
defaults:
  - override /model: rotation

model:
  output_noise: 0.0
task:
  trials: 200
  perturbation: 45.0
  targets: [135.0]  # 90 plus the perturbation, so that the adapted hand points to 90.
