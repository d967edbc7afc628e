# @package _global_
# Fig S1, recurrent connections: smtorch train experiment=redundant_figs1 -m model.neurons=4,10,50,100
defaults:
  - override /model: redundant

runs: 1000
model:
  recurrent_learning_rate: 0.1
