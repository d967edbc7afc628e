format_version: 1
columns:
  participant: participant
  trial: trial
  target: target
  perturbation: perturbation
  feedback: feedback
  hand: hand
