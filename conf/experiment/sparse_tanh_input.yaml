# @package _global_
# A tanh network that trains J alone, Fig 6a: smtorch train experiment=sparse_tanh_input
defaults:
  - override /model: sparse

runs: 10
model:
  neurons: 200
  code: tanh
  initial_weight_norm: 1.0
  trained: input
task:
  trials: 100000
