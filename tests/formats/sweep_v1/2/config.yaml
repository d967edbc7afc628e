model:
  _target_: smtorch.SparseNetwork
  neurons: 9
  code: threshold_linear
  threshold: 2.2
  threshold_sd: 0.1
  sigmoid_slope: 100.0
  trained: output
  learning_rate: 0.4
  effort_cost: 0.0
  mask: negative
  input_weight_sd: 1.0
  initial_weight_norm: 0.0
  initial_drive: 0.0
  lesion: none
  dtype: float64
task:
  _target_: smtorch.Wrist
  trials: 1200
  targets: 8
  test_targets: 40
  postures:
  - - 1.0
    - 3.0
  - - 2.0
    - 2.0
  - - 3.0
    - 1.0
  muscle_directions:
  - 0.0
  - 72.0
  - 144.0
  - 216.0
  - 288.0
  muscle_turns:
  - -35.0
  - 0.0
  - 35.0
hardware:
  device: auto
  backend: auto
  threads: null
seed: 0
runs: 1
output_dir: sweep
resume: null
checkpoint_seconds: 30.0
