format_version: 1
description: Rotation, reversal, zero clamp and washout at eight targets, with a tenth of probes.
blocks:
  - {name: baseline, trials: 40, targets: 8, probes: 0.1}
  - {name: rotation, trials: 240, perturbation: 30, probes: 0.1}
  - {name: reversal, trials: 20, perturbation: -30, probes: 0.1}
  - {name: clamp, trials: 60, feedback: clamp}
  - {name: washout, trials: 40, probes: 0.1}
