# @package _global_
# Fig 2A, cosine and bimodal units mixed: smtorch train -m experiment=rotation_fig2a model.cosine_share=0,0.2,0.4,0.6,0.8,1
defaults:
  - override /model: rotation

model:
  tuning: mixed
  output_noise: 0.0
task:
  targets: 1
  trials: 200
