# @package _global_
# The sparse code of Figs 2a, 3 and 5a: smtorch train experiment=sparse_paper
defaults:
  - override /model: sparse

runs: 10
