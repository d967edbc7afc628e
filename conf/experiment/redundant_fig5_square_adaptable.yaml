# @package _global_
# Fig 5E, as 5B with an adaptable decoder: smtorch train experiment=redundant_fig5_square_adaptable -m task.outputs=10,50,100
defaults:
  - override /model: redundant

runs: 1000
model:
  neurons: ${task.outputs}
  decoder: adaptable
  decoder_learning_rate: 0.05
task:
  outputs: 10
  targets: 1
  perturbation: 0.0
  baseline_trials: 0
