# Reaches with a rotated, clamped or hidden cursor. Angles are degrees, counter-clockwise positive.
_target_: smtorch.VisuomotorRotation
trials: 264
targets: 8  # or directions, such as [0,45]
order: random  # or shuffled, fixed, blocked
shared_order: true
perturbation: 30.0
feedback: cursor  # or clamp, none
baseline_trials: 0
washout_trials: 0
protocol: null  # A file or a shipped protocol, in place of all the above.
