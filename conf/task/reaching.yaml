# Reaches to radial targets: a baseline, then `trials` reaches rotated by `perturbation` degrees.
_target_: smtorch.Reaching
trials: 100
baseline_trials: 100
outputs: 2
targets: 8
perturbation: 60.0
target_seed: null
