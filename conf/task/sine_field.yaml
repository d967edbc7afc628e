# A sine field over a square, one point per trial. Its complexity may switch once.
_target_: smtorch.SineField
trials: 33000
complexity: 2.0
switch_to: null
switch_after: 33000
form: product  # or sum
amplitude: 3.0
extent: 2.0
lattice: 64
