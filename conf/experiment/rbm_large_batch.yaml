# @package _global_
# Two small updates an epoch, which modulate half the units: smtorch train experiment=rbm_large_batch
defaults:
  - override /model: rbm

model:
  learning_rate: 0.05
  batch_size: 260
  readout_steps: 3000
  saturation: training
