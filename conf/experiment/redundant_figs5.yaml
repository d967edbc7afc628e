# @package _global_
# Fig S5, decaying weights: smtorch train experiment=redundant_figs5 -m model.neurons=4,10,100,1000 model.decay=0.005,0.01,0.05
defaults:
  - override /model: redundant

runs: 1000
model:
  decay: 0.01
