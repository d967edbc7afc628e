# @package _global_
# Fig S4C and D, node perturbation: smtorch train experiment=redundant_figs4_node -m model.neurons=4,10,100,1000
defaults:
  - override /model: redundant

runs: 1000
model:
  rule: node_perturbation
