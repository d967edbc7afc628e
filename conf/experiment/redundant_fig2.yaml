# @package _global_
# Fig 2, speed against the number of neurons: smtorch train experiment=redundant_fig2 -m model.neurons=4,10,100,1000
defaults:
  - override /model: redundant

runs: 1000
