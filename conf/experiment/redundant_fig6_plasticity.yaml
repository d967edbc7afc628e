# @package _global_
# Fig 6D to F, noise in the weights: smtorch train experiment=redundant_fig6_plasticity -m model.neurons=4,10,100,1000
defaults:
  - override /model: redundant

runs: 1000
model:
  plasticity_noise: 0.1
