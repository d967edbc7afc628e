# @package _global_
# Fig 4, an adaptable decoder: smtorch train experiment=redundant_fig4 -m model.neurons=4,10,100,1000
defaults:
  - override /model: redundant

runs: 1000
model:
  decoder: adaptable
