# @package _global_
# Fig 6b from J = 0, as the paper prints it: smtorch train experiment=sparse_tanh_zero
defaults:
  - override /model: sparse

runs: 10
model:
  neurons: 200
  code: tanh
  initial_weight_norm: 1.0
  trained: both
  input_weight_sd: 0.0
