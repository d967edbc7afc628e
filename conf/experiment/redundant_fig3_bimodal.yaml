# @package _global_
# Fig 3D to F, tuning with a bimodal decoder: smtorch train experiment=redundant_fig3_bimodal
defaults:
  - override /model: redundant

model:
  neurons: 20000
  decoder: bimodal
task:
  baseline_trials: 0
  perturbation: 0.0
