# @package _global_
# Fig 1, transfer under each tuning shape: smtorch train -m experiment=rotation_fig1 model.tuning=narrow,cosine,bimodal
defaults:
  - override /model: rotation

model:
  output_noise: 0.0
task:
  targets: 1
  trials: 200
