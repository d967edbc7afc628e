model:
  _target_: smtorch.RedundantNetwork
  neurons: 9
  learning_rate: 0.2
  decoder: homogeneous
  decoder_variance: null
  decoder_learning_rate: 0.1
  bimodal_offset: 0.47
  initial_weight_sd: 0.0
  activity_noise: 0.05
  plasticity_noise: 0.01
  decay: 0.0
  input_concentration: null
  input_units: 100
  recurrent_learning_rate: 0.0
  saturation: null
  muscles: 0
  rule: gradient
  search_sd: 0.01
  dtype: float64
task:
  _target_: smtorch.Reaching
  trials: 100
  baseline_trials: 40
  outputs: 2
  targets: 8
  perturbation: 60.0
  target_seed: null
hardware:
  device: auto
  backend: auto
  threads: null
seed: 0
runs: 1
output_dir: sweep
resume: null
checkpoint_seconds: 30.0
