format_version: 1
description: A 30 degree rotation that is washed out and learnt twice more, for practice_exponent.
blocks:
  - {name: baseline, trials: 30, target: 90}
  - {name: learning, trials: 60, perturbation: 30}
  - {name: washout, trials: 60}
  - {name: relearning, trials: 60, perturbation: 30}
  - {name: washout, trials: 60}
  - {name: relearning, trials: 60, perturbation: 30}
  - {name: aftereffect, trials: 30, feedback: none}
