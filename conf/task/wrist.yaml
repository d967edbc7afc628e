# Wrist movements to targets on a circle, in postures that turn the muscles' pull.
_target_: smtorch.Wrist
trials: 1000000
targets: 8
test_targets: 500
postures: [[1.0, 3.0], [2.0, 2.0], [3.0, 1.0]]  # Pronated, midrange, supinated.
muscle_directions: [0.0, 72.0, 144.0, 216.0, 288.0]
muscle_turns: [-35.0, 0.0, 35.0]  # For each posture: a number, or a list with one per muscle.
