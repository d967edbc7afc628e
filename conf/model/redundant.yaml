# @package _global_
# Takiyama and Okada (2012). docs/papers/redundant.md gives each setting's meaning and source.
defaults:
  - override /task: reaching

model:
  _target_: smtorch.RedundantNetwork
  neurons: 100
  learning_rate: 0.2
  decoder: homogeneous  # or gaussian, bimodal, adaptable, even
  decoder_variance: null
  decoder_learning_rate: 0.1
  bimodal_offset: 0.47
  initial_weight_sd: 0.0
  activity_noise: 0.0
  plasticity_noise: 0.0
  decay: 0.0
  input_concentration: null  # 2 generalises broadly, 100 narrowly
  input_units: 100
  recurrent_learning_rate: 0.0
  saturation: null
  muscles: 0
  rule: gradient  # or weight_perturbation, node_perturbation
  search_sd: 0.01
  dtype: float64
  # These matter only on task=visuomotor_rotation: see docs/reaching.md.
  output_noise: 0.0
  noise_drives_learning: true
  recorded_trials: null
  familiarisation_trials: 2000
