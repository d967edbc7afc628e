"""Locally Weighted Projection Regression: the algorithm and its estimator, without torch."""
