format_version: 1
description: A 45 degree rotation with assumed reports of an aim that changes, for aim_weight.
blocks:
  - {name: baseline, trials: 40, target: 90}
  - {name: onset, trials: 10, perturbation: 45}
  - {name: aiming, trials: 60, perturbation: 45, aim: -35}
  - {name: aiming, trials: 60, perturbation: 45, aim: -25}
  - {name: aiming, trials: 60, perturbation: 45, aim: -15}
  - {name: aftereffect, trials: 30, feedback: none}
  - {name: washout, trials: 40}
