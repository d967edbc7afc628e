# @package _global_
# The control for the switch, as long but with one field: smtorch train experiment=lwpr_no_switch
defaults:
  - override /model: lwpr

task:
  trials: 933000
  complexity: 4.0
