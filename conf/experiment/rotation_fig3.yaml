# @package _global_
# Fig 3B, learning at eight targets: smtorch train experiment=rotation_fig3
defaults:
  - override /model: rotation

runs: 5
task:
  baseline_trials: 10
  shared_order: false
