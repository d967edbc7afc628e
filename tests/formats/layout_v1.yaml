format_version: 1
columns:
  participant: [site, id]
  hand: theta
  target: []
where:
  session: ['1']
recode:
  feedback: {'2': clamp}
missing: ['999']
units: {hand: radians}
hand_direction: relative
flip: [hand]
blank_perturbation: zero
feedback: {3-: none}
perturbation: {1-2: 30.0}
interleave: true
encoding: cp1250
sheets: [all]
variable: T
trials_along: rows
