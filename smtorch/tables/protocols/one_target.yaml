format_version: 1
description: Rotation, reversal, zero clamp and washout at one target, without probes.
blocks:
  - {name: baseline, trials: 40, target: 0}
  - {name: rotation, trials: 240, perturbation: 30}
  - {name: reversal, trials: 20, perturbation: -30}
  - {name: clamp, trials: 60, feedback: clamp}
  - {name: washout, trials: 40}
