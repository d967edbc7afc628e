# @package _global_
# De Filippo De Grazia et al. (2012). docs/papers/rbm.md gives each setting's meaning and source.
defaults:
  - override /task: gain_field

model:
  _target_: smtorch.RBM
  neurons: 250
  learning_rate: 0.2
  batch_size: 40
  momentum: 0.9
  initial_momentum: 0.5
  weight_decay: 2.0e-4
  initial_weight_sd: 0.1
  sample_visible: false
  sparsity_cost: 0.0
  sparsity_target: 0.1
  readout: closed_form  # or iterated
  readout_steps: 30000
  saturation: best_posture  # or training
  dtype: float32
  # These matter only on task=visuomotor_rotation: see docs/reaching.md.
  output_noise: 0.0
  noise_drives_learning: true
  recorded_trials: null
  familiarisation_trials: 2000
  learning_fraction: 0.2
  code_epochs: 3000
  shared_code: true
