format_version: 1
description: Every key of the first format.
blocks:
  - {name: baseline, trials: 4, targets: 4, order: fixed}
  - {trials: 2, target: 045, ramp: 30}
  - {trials: 3, ramp: [-10, 10]}
  - {trials: 2, targets: [-90, 10], order: fixed, perturbation: [5, -5], feedback: clamp}
  - {trials: 1, probes: 1, probe_targets: [15]}
