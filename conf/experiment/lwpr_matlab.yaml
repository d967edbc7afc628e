# @package _global_
# The defaults of the paper's MATLAB software, on a grid with gaps: smtorch train experiment=lwpr_matlab
defaults:
  - override /model: lwpr

model:
  final_lambda: 0.9999
  tau_lambda: 0.99999
  init_S2: 1.0
  penalty: 1.0e-4
task:
  amplitude: 10.0  # Chosen by fit to the paper's radii. After a switch, some fields run away.
  extent: 3.141592653589793
