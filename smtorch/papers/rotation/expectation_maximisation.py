"""The estimator that the paper tried and set aside: EM for the state-space model of Eq S1.

Given the errors that drove learning, the hands are Gaussian. Their mean is linear in the learning
fractions and the initial states, and their covariance is process variance times a fixed matrix plus
motor variance. In that matrix's eigenbasis, the Kalman smoother of the E step is a division.
"""

from collections.abc import Sequence

import numpy as np

_TARGETS = 8


def linear_form(targets: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The hands' slopes in the 16 parameters, and their covariance per unit of process variance."""
    slot, trial = np.rint(targets / 45).astype(int), np.arange(len(targets))
    separation = (slot[:, None] - slot) % _TARGETS
    earlier = np.tril(np.tile(errors, (len(errors), 1)), -1)
    by_fraction = [-(earlier * (separation == gap)).sum(axis=1) for gap in range(_TARGETS)]
    slopes = np.column_stack([*by_fraction, np.eye(_TARGETS)[slot]])
    return slopes, (np.minimum.outer(trial, trial) + 1.0) * (separation == 0)


def learning_fractions_by_em(
    targets: np.ndarray,
    errors: np.ndarray,
    perturbation: float,
    fractions: np.ndarray,
    variances: np.ndarray,
    iterations: Sequence[int],
) -> np.ndarray:
    """The estimates after each count of `iterations`, shaped (counts, starts, separations).

    Each row of `fractions` and of `variances` (process, motor) is one start.
    """
    slopes, drift = linear_form(targets, errors)
    scales, basis = np.linalg.eigh(drift)
    slopes, hands = basis.T @ slopes, basis.T @ (errors - perturbation)
    leverage = np.repeat([errors[:-1] @ errors[:-1], 1.0], _TARGETS)
    values = np.hstack([fractions, np.zeros_like(fractions)])
    process, motor = variances.T[:, :, None]
    estimates = []
    for done in range(1, max(iterations) + 1):
        precision = 1 / (process * scales + motor)
        surprise = precision * (hands - values @ slopes.T)
        step = process * (surprise @ slopes) / leverage
        excess = surprise**2 - precision
        explained = process**2 * (excess @ scales)[:, None] - (step**2 @ leverage)[:, None]
        values = values + step
        process = process + explained / (_TARGETS * len(hands))
        motor = motor + motor**2 * excess.mean(axis=1, keepdims=True)
        if done in iterations:
            estimates.append(values[:, :_TARGETS])
    return np.array(estimates)
