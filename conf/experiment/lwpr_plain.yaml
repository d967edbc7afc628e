# @package _global_
# The plain reading of the field, with nothing fitted: smtorch train experiment=lwpr_plain
defaults:
  - override /model: lwpr

task:
  amplitude: 1.0
  extent: 3.141592653589793
