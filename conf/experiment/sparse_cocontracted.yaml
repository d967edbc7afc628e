# @package _global_
# A control in which the dense code starts with every muscle active: smtorch train experiment=sparse_cocontracted
defaults:
  - override /model: sparse

runs: 10
model:
  threshold: -1.0
  initial_drive: 1.0
