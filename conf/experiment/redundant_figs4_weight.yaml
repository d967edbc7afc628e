# @package _global_
# Fig S4A and B, weight perturbation: smtorch train experiment=redundant_figs4_weight -m model.neurons=4,10,100,1000
defaults:
  - override /model: redundant

runs: 1000
model:
  rule: weight_perturbation
