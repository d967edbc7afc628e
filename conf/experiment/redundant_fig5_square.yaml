# @package _global_
# Fig 5A and B, as many neurons as outputs: smtorch train experiment=redundant_fig5_square -m task.outputs=10,50,100
defaults:
  - override /model: redundant

runs: 1000
model:
  neurons: ${task.outputs}
  decoder: gaussian
task:
  outputs: 10
  targets: 1
  perturbation: 0.0
  baseline_trials: 0
