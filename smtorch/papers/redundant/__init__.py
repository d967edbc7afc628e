"""The claims, experiments and figures of the paper behind `model=redundant`."""
