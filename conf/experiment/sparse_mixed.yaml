# @package _global_
# Thresholds that differ between units, Figs 2d and 2e: smtorch train -m experiment=sparse_mixed model.threshold=-3,-2.6,-2.2,-1.8,-1.4,-1,-0.6,-0.2,0.2,0.6,1,1.4,1.8,2.2,2.6,3,3.4,3.8
defaults:
  - override /model: sparse

runs: 10
model:
  threshold_sd: 0.1
