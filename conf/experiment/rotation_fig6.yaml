# @package _global_
# Fig 6C, twelve simulated participants to fit: smtorch train experiment=rotation_fig6
defaults:
  - override /model: rotation

runs: 12
