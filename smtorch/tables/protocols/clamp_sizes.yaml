format_version: 1
description: Clamps of 2, 6, 15 and 45 degrees to either side in random order, for error_limit.
blocks:
  - {name: baseline, trials: 30, target: 90}
  - name: clamps
    trials: 320
    feedback: clamp
    perturbation: [-45, -15, -6, -2, 2, 6, 15, 45]
  - {name: aftereffect, trials: 20, feedback: none}
  - {name: washout, trials: 30}
