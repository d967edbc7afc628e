# @package _global_
# Fig 7D to F, narrow generalisation: smtorch train experiment=redundant_fig7_narrow -m model.neurons=4,10,100,1000
defaults:
  - override /model: redundant

runs: 1000
model:
  input_concentration: 100.0
