"""Whether Markov chains have settled, by the rank-based measures that ArviZ and Stan use.

Draws are [chain, draw, ...]. Chains are split in two, and values replaced by their normal scores.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from smtorch.fitting.behaviour.schedule import Flags, Floats

LARGEST_R_HAT = 1.05
FEWEST_EFFECTIVE = 200


class Convergence(NamedTuple):
    r_hat: Floats
    effective_draws: Floats

    @property
    def settled(self) -> Flags:
        return (self.r_hat < LARGEST_R_HAT) & (self.effective_draws >= FEWEST_EFFECTIVE)


def convergence(draws: Floats) -> Convergence:
    halves = np.concatenate(np.split(draws, 2, axis=1))
    scores = _normal_scores(halves)
    distances = _normal_scores(np.abs(halves - np.median(halves, axis=(0, 1))))
    return Convergence(np.maximum(_r_hat(scores), _r_hat(distances)), _effective_draws(scores))


def _normal_scores(draws: Floats) -> Floats:
    count = draws.shape[0] * draws.shape[1]
    ranks = rankdata(draws.reshape(count, -1), axis=0)
    return np.asarray(ndtri((ranks - 0.375) / (count + 0.25)).reshape(draws.shape))


def _variances(draws: Floats) -> tuple[Floats, Floats]:
    """Within chains, and in all."""
    within = draws.var(axis=1, ddof=1).mean(axis=0) + 1e-12
    return within, within * (1 - 1 / draws.shape[1]) + draws.mean(axis=1).var(axis=0, ddof=1)


def _r_hat(draws: Floats) -> Floats:
    within, total = _variances(draws)
    return np.sqrt(total / within)


def _effective_draws(draws: Floats) -> Floats:
    """Autocorrelations are summed in pairs, for as long as the pairs are positive and falling."""
    chains, length = draws.shape[:2]
    spectrum = np.fft.rfft(draws - draws.mean(axis=1, keepdims=True), 2 * length, axis=1)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2, axis=1)[:, :length].mean(axis=0) / length
    within, total = _variances(draws)
    correlation = 1 - (within - covariance) / total
    correlation[0] = 1.0
    pairs = np.minimum.accumulate(correlation[:-1:2] + correlation[1::2]).clip(0)
    return np.asarray(chains * length / np.maximum(2 * pairs.sum(axis=0) - 1, 0.5))
