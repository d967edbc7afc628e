# @package _global_
# What LWPR needs on this task: docs/reaching.md gives the reasons.
model:
  neurons: 24  # On the circle of targets, so any number will do.
  init_lambda: 0.95
  final_lambda: 0.95
