# @package _global_
# The ten networks of Figs 3 to 6: smtorch train experiment=rbm_paper
defaults:
  - override /model: rbm

runs: 10
