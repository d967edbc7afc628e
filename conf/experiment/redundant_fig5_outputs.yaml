# @package _global_
# Fig 5C and D, 500 neurons and more outputs: smtorch train experiment=redundant_fig5_outputs -m task.outputs=10,50,100
defaults:
  - override /model: redundant

runs: 1000
model:
  neurons: 500
  decoder: gaussian
task:
  outputs: 10
  targets: 1
  perturbation: 0.0
  baseline_trials: 0
