# @package _global_
# A small RBM that trains in a moment: smtorch train experiment=rbm_smoke
defaults:
  - override /model: rbm

model:
  neurons: 24
  learning_rate: 0.02  # Faster, this small network is chaotic, and rounding errors grow.
  batch_size: 40
  readout: iterated
  readout_steps: 120
task:
  epochs: 120
  patterns: 91
  heldout_patterns: 100
