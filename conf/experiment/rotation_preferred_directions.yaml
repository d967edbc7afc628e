# @package _global_
# Eq 15, learning in the preferred directions: smtorch train experiment=rotation_preferred_directions
defaults:
  - override /model: rotation

model:
  plasticity: preferred_directions
  neurons: 60
  output_noise: 0.0
task:
  targets: 1
