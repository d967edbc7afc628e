model:
  _target_: smtorch.RotationNetwork
  neurons: 9
  tuning: narrow
  tuning_width: 23.0
  tuning_offset: 0.0
  bimodal_width: 34.0
  bimodal_ratio: 1.7
  bimodal_peak: 1.0
  cosine_share: 0.2
  plasticity: weights
  learning_fraction: 0.2
  retention: 0.96
  output_noise: 0.05
  noise_drives_learning: true
  recorded_trials: null
  dtype: float64
task:
  _target_: smtorch.VisuomotorRotation
  trials: 264
  targets: 8
  order: random
  shared_order: true
  perturbation: 30.0
  feedback: cursor
  baseline_trials: 0
  washout_trials: 0
  protocol: clamp
hardware:
  device: auto
  backend: auto
  threads: null
seed: 0
runs: 1
output_dir: sweep
resume: null
checkpoint_seconds: 30.0
