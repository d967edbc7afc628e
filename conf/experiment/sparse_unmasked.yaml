# @package _global_
# A control in which the dense code's silent muscles learn too: smtorch train experiment=sparse_unmasked
defaults:
  - override /model: sparse

runs: 10
model:
  threshold: -1.0
  mask: none
