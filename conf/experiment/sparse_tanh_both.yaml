# @package _global_
# A tanh network that trains J and W, Figs 6b and 6c: smtorch train experiment=sparse_tanh_both
defaults:
  - override /model: sparse

runs: 10
model:
  neurons: 200
  code: tanh
  initial_weight_norm: 1.0
  trained: both
task:
  trials: 100000
