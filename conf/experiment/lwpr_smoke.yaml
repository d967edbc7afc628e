# @package _global_
# A few fields and trials, to check an installation: smtorch train experiment=lwpr_smoke
defaults:
  - override /model: lwpr

model:
  neurons: 16
  init_D: 3.0
  init_alpha: 1.0
  init_lambda: 0.9
  fixed_centres: false
  w_gen: 0.25
  max_fields: 60
task:
  trials: 200
  complexity: 0.5
