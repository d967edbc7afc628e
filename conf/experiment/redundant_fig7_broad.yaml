# @package _global_
# Fig 7A to C, broad generalisation: smtorch train experiment=redundant_fig7_broad -m model.neurons=4,10,100,1000
defaults:
  - override /model: redundant

runs: 1000
model:
  input_concentration: 2.0
