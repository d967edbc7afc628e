format_version: 1
description: Rotation, reversal, zero clamp and washout at eight targets in random order.
blocks:
  - {name: baseline, trials: 40, targets: 8, order: random, probes: 0.1}
  - {name: rotation, trials: 240, order: random, perturbation: 30, probes: 0.1}
  - {name: reversal, trials: 20, order: random, perturbation: -30, probes: 0.1}
  - {name: clamp, trials: 60, order: random, feedback: clamp}
  - {name: washout, trials: 40, order: random, probes: 0.1}
