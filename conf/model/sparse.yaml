# @package _global_
# Takiyama (2015). docs/papers/sparse.md gives each setting's meaning and source.
defaults:
  - override /task: wrist

model:
  _target_: smtorch.SparseNetwork
  neurons: 2000
  code: threshold_linear  # or sigmoid, tanh
  threshold: 3.0
  threshold_sd: 0.0
  sigmoid_slope: 100.0
  trained: output  # or, with the tanh code, input or both
  learning_rate: 0.4
  effort_cost: 0.0
  mask: negative  # or inactive (as printed), none (unmasked)
  input_weight_sd: 1.0
  initial_weight_norm: 0.0
  initial_drive: 0.0
  lesion: none  # or product_tuned, multi_posture, every_posture, posture_and_target
  dtype: float64
  # These matter only on task=visuomotor_rotation: see docs/reaching.md.
  output_noise: 0.0
  noise_drives_learning: true
  recorded_trials: null
  familiarisation_trials: 5000
