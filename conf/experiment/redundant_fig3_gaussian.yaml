# @package _global_
# Fig 3A to C, tuning with a Gaussian decoder: smtorch train experiment=redundant_fig3_gaussian
defaults:
  - override /model: redundant

model:
  neurons: 20000
  decoder: gaussian
task:
  baseline_trials: 0
  perturbation: 0.0
