# @package _global_
# Marongelli and Thoroughman (2013). docs/papers/lwpr.md gives each setting's meaning and source.
defaults:
  - override /task: sine_field

model:
  _target_: smtorch.LWPRNetwork
  neurons: 100  # A square number; 0 needs fixed_centres: false.
  fixed_centres: true
  init_D: 15.0
  init_alpha: 10.0
  update_D: true
  diag_only: false
  transient_multiplier: false
  kernel: Gaussian  # or Bisquare
  penalty: 1.0e-6
  meta: false
  meta_rate: 250.0
  init_lambda: 0.999
  final_lambda: 0.99999
  tau_lambda: 0.9999
  init_S2: 1.0e-10
  w_gen: 0.1  # This and the next two matter only with fixed_centres: false.
  w_prune: 1.0
  max_fields: 500
  dtype: float64
  # These matter only on task=visuomotor_rotation: see docs/reaching.md.
  output_noise: 0.0
  noise_drives_learning: true
  recorded_trials: null
  familiarisation_trials: 2000
