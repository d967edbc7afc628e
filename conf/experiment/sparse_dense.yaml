# @package _global_
# The dense code of Figs 2a, 3 and 5b: smtorch train experiment=sparse_dense
defaults:
  - override /model: sparse

runs: 10
model:
  threshold: -1.0
