# @package _global_
# A control whose widths cannot change: smtorch train experiment=lwpr_frozen
defaults:
  - override /model: lwpr

model:
  update_D: false
