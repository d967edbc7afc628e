# @package _global_
# A sparsity cost, which gives clearer gain fields: smtorch train experiment=rbm_sparse
defaults:
  - override /model: rbm

model:
  sparsity_cost: 0.01
