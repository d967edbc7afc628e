format_version: 1
description: Rotation and reversal with no-aim probes at the trained target, for probe_share.
blocks:
  - {name: baseline, trials: 40, target: 90, probes: 0.25}
  - {name: rotation, trials: 200, perturbation: 45, probes: 0.25}
  - {name: reversal, trials: 40, perturbation: -45, probes: 0.25}
  - {name: washout, trials: 80, probes: 0.25}
