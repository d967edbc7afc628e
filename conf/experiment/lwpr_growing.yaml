# @package _global_
# The full algorithm, which adds and prunes fields: smtorch train experiment=lwpr_growing
defaults:
  - override /model: lwpr

model:
  neurons: 0
  fixed_centres: false
  transient_multiplier: true
  w_gen: 0.2
  w_prune: 0.7
  max_fields: 150
task:
  trials: 4000
  complexity: 1.0
