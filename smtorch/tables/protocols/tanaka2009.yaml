format_version: 1
description: A 30 degree rotation at eight targets in random order, as in Tanaka et al. (2009).
blocks:
  - {name: rotation, trials: 264, targets: 8, order: random, perturbation: 30}
