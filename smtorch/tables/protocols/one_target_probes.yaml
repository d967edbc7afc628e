format_version: 1
description: Training at one target, with no-feedback probes around it on 30% of trials.
blocks:
  - name: baseline
    trials: 40
    target: 0
    probes: 0.3
    probe_targets: &around [-90, -45, -30, -15, 15, 30, 45, 90, 180]
  - {name: rotation, trials: 240, perturbation: 30, probes: 0.3, probe_targets: *around}
  - {name: reversal, trials: 20, perturbation: -30, probes: 0.3, probe_targets: *around}
  - {name: clamp, trials: 60, feedback: clamp, probes: 0.3, probe_targets: *around}
  - {name: washout, trials: 40, probes: 0.3, probe_targets: *around}
