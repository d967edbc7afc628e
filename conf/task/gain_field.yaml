# Retinal target, eye and hand in; a hand-centred motor map out. Positions are in degrees.
_target_: smtorch.GainField
epochs: 3000
patterns: 520
heldout_patterns: 2080
retina_extent: 24.0
retina_width: 6.0
posture_scale: 4.0
motor_width: 6.0
