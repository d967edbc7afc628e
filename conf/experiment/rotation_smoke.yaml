# @package _global_
# A short run that clearly learns: smtorch train experiment=rotation_smoke
defaults:
  - override /model: rotation

task:
  trials: 60
  targets: 2
