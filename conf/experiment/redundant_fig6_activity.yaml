# @package _global_
# Fig 6A to C, noise in the activity: smtorch train experiment=redundant_fig6_activity -m model.neurons=4,10,100,1000
defaults:
  - override /model: redundant

runs: 1000
model:
  activity_noise: 0.5
