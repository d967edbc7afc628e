# Minimum-jerk reaches through a velocity-dependent force field, one instant per trial. SI units.
_target_: smtorch.ForceField
trials: 33000
complexity: 2.0
switch_to: null
switch_after: 33000
targets: 16
viscosity: 15.0
distance: 0.1
duration: 0.5
samples_per_reach: 50
