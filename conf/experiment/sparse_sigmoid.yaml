# @package _global_
# The sigmoid code of Figs 2f and 2g: smtorch train -m experiment=sparse_sigmoid model.threshold=-3,-2.6,-2.2,-1.8,-1.4,-1,-0.6,-0.2,0.2,0.6,1,1.4,1.8,2.2,2.6,3,3.4,3.8
defaults:
  - override /model: sparse

runs: 10
model:
  code: sigmoid
