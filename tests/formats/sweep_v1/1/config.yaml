model:
  _target_: smtorch.RBM
  neurons: 9
  learning_rate: 0.02
  batch_size: 40
  momentum: 0.9
  initial_momentum: 0.5
  weight_decay: 0.0002
  initial_weight_sd: 0.1
  sample_visible: false
  sparsity_cost: 0.0
  sparsity_target: 0.1
  readout: iterated
  readout_steps: 120
  dtype: float64
task:
  _target_: smtorch.GainField
  epochs: 120
  patterns: 91
  heldout_patterns: 100
  retina_extent: 24.0
  retina_width: 6.0
  posture_scale: 4.0
  motor_width: 6.0
hardware:
  device: auto
  backend: auto
  threads: null
seed: 0
runs: 1
output_dir: sweep
resume: null
checkpoint_seconds: 30.0
