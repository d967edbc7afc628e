# @package _global_
# An error clamp, with forgetting: smtorch train experiment=rotation_clamp
defaults:
  - override /model: rotation

runs: 12
model:
  retention: 0.96
task:
  protocol: clamp
