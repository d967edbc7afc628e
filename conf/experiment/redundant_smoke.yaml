# @package _global_
# A small noisy network that trains in a moment: smtorch train experiment=redundant_smoke
defaults:
  - override /model: redundant

model:
  neurons: 12
  activity_noise: 0.05
  plasticity_noise: 0.01
task:
  trials: 100
  baseline_trials: 40
