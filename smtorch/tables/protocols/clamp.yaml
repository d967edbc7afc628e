format_version: 1
description: A 15 degree error clamp at four targets, then aftereffect and washout.
blocks:
  - {name: baseline, trials: 40, targets: [45, 135, 225, 315]}
  - {name: clamp, trials: 240, perturbation: 15, feedback: clamp}
  - {name: aftereffect, trials: 40, feedback: none}
  - {name: washout, trials: 40}
