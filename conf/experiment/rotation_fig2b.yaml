# @package _global_
# Fig 2B, cosine tuning with an offset: smtorch train -m experiment=rotation_fig2b model.tuning_offset=0,0.3,0.6,0.9,1.2
defaults:
  - override /model: rotation

model:
  tuning: cosine
  tuning_offset: 0.6
  output_noise: 0.0
task:
  targets: 1
  trials: 200
