# @package _global_
# Fig S3, muscles that only pull: smtorch train experiment=redundant_figs3 -m model.neurons=4,10,100,1000
defaults:
  - override /model: redundant

runs: 1000
model:
  decoder: gaussian
  muscles: 6
