# @package _global_
# Fig S2, saturating neurons: smtorch train experiment=redundant_figs2 -m model.neurons=10,50,100,1000
defaults:
  - override /model: redundant

runs: 1000
model:
  saturation: 3.0
