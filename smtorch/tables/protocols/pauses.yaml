format_version: 1
description: Rotation and reversal, broken by pauses of 10 to 90 seconds, for fast_time_constant.
blocks:
  - {name: baseline, trials: 30, target: 90}
  - {trials: 15, perturbation: 45}
  - {trials: 15, perturbation: 45, pause: 60}
  - {trials: 15, perturbation: 45, pause: 15}
  - {trials: 15, perturbation: 45, pause: 30}
  - {trials: 15, perturbation: 45, pause: 90}
  - {trials: 15, perturbation: 45, pause: 10}
  - {trials: 15, perturbation: 45, pause: 30}
  - {trials: 15, perturbation: -45}
  - {trials: 15, perturbation: -45, pause: 30}
  - {trials: 15, perturbation: -45, pause: 60}
  - {trials: 15, perturbation: -45, pause: 15}
  - {trials: 15, perturbation: -45, pause: 90}
  - {trials: 15, perturbation: -45, pause: 10}
  - {trials: 15, perturbation: -45, pause: 30}
  - {name: clamp, trials: 40, feedback: clamp}
