# @package _global_
# A small sparse network that trains in a moment: smtorch train experiment=sparse_smoke
defaults:
  - override /model: sparse

model:
  neurons: 300
  threshold: 2.2
  threshold_sd: 0.1
task:
  trials: 1200
  test_targets: 40
