# @package _global_
# Tanaka et al. (2009). docs/papers/rotation.md gives each setting's meaning and source.
defaults:
  - override /task: visuomotor_rotation

model:
  _target_: smtorch.RotationNetwork
  neurons: 15
  tuning: narrow  # or cosine, bimodal, mixed
  tuning_width: 23.0
  tuning_offset: 0.0
  bimodal_width: 34.0
  bimodal_ratio: 1.7
  bimodal_peak: 1.0
  cosine_share: 0.2
  plasticity: weights  # or preferred_directions
  learning_fraction: 0.2
  retention: 1.0
  output_noise: 0.05
  noise_drives_learning: true
  recorded_trials: null
  dtype: float64
