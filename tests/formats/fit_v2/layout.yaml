format_version: 2
columns:
  participant: participant
  trial: trial
  target: target
  perturbation: perturbation
  feedback: feedback
  hand: hand
