# @package _global_
# Figures 6 and 7, a switch of complexity: smtorch train experiment=lwpr_switch
defaults:
  - override /model: lwpr

task:
  trials: 933000
  complexity: 4.0
  switch_to: 1.0
