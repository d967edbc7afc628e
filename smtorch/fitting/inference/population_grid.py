"""A population from people who were fitted alone, one coordinate at a time.

A mean of their estimates would lean to the prior, and the more so in a noisier group. So the prior
is divided out of each person's draws, and a normal population is fitted to what is left.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtr, softmax

from smtorch.fitting.behaviour.schedule import Floats, Integers
from smtorch.fitting.estimation.coordinates import Coordinates
from smtorch.fitting.inference.population import SPREAD_PRIOR_SD, members

_BINS = 200
_SPREAD_SCORES = np.linspace(-2.7, 3.6, 22)  # in SDs of the spread's prior


@dataclass(frozen=True)
class Grid:
    means: Floats
    spreads: Floats
    log_likelihood: Floats  # [person, spread, mean]
    log_prior: Floats  # of the means

    def posterior(self, counts: Floats) -> tuple[Floats, Floats]:
        """From how often each person is in each group, as [..., group, person].

        Returns the probabilities [..., spread], and given the spread [..., group, spread, mean].
        """
        heights = np.tensordot(counts, self.log_likelihood, 1) + self.log_prior
        totals = logsumexp(heights, axis=-1, keepdims=True)
        of_spread = totals[..., 0].sum(axis=-2) - 0.5 * _SPREAD_SCORES**2
        return softmax(of_spread, axis=-1), np.exp(heights - totals)


def grid_of(coordinates: Coordinates, index: int, draws: Floats) -> Grid:
    """From one coordinate's draws, as [person, draw]."""
    mean, sd = (part[index] for part in coordinates.prior)
    margin = 2 * coordinates.between[index]
    edges = np.linspace(draws.min() - margin, draws.max() + margin, _BINS + 1)
    means = (edges[1:] + edges[:-1]) / 2
    spreads = coordinates.between[index] * np.exp(SPREAD_PRIOR_SD * _SPREAD_SCORES)
    log_prior = -0.5 * ((means - mean) / sd) ** 2
    own = np.array([np.histogram(each, edges)[0] for each in draws]) * np.exp(-log_prior.clip(-200))
    # By distance, so that both tails keep their digits.
    distance = np.abs(means[:, None] - means) / spreads[:, None, None]
    half = (edges[1] - edges[0]) / 2 / spreads[:, None, None]
    shares = ndtr(half - distance) - ndtr(-half - distance)
    return Grid(means, spreads, np.log(np.tensordot(own, shares, (1, 2)) + 1e-300), log_prior)


def draw_population(
    coordinates: Coordinates, draws: Floats, group: Integers, seed: Sequence[int]
) -> tuple[Floats, Floats]:
    """From draws as [person, chain, draw, coordinate], the means and spreads of a `Population`."""
    random, shape, groups = np.random.default_rng(seed), draws.shape[1:3], members(group)
    means, spreads = np.empty((*shape, len(groups), draws.shape[-1])), np.empty(draws.shape[1:])
    for index in range(draws.shape[-1]):
        grid = grid_of(coordinates, index, draws[..., index].reshape(len(draws), -1))
        of_spread, of_means = grid.posterior(groups)
        chosen = random.choice(len(of_spread), shape, p=of_spread)
        spreads[..., index], width = grid.spreads[chosen], grid.means[1] - grid.means[0]
        for place, own in enumerate(of_means):
            bins = (own.cumsum(axis=1)[chosen, :-1] < random.random((*shape, 1))).sum(axis=-1)
            means[..., place, index] = grid.means[bins] + width * (random.random(shape) - 0.5)
    return means, spreads
