format_version: 1
description: A long rotation, a brief reversal and a zero clamp, which shows spontaneous recovery.
blocks:
  - {name: baseline, trials: 32, target: 90}
  - {name: rotation, trials: 120, perturbation: 30}
  - {name: reversal, trials: 12, perturbation: -30}
  - {name: clamp, trials: 60, feedback: clamp}
