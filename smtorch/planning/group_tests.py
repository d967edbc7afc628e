"""For each method, the test of a group difference, on people who are picked from two pools.

Person i of both pools is one person, without and with the difference, and the second pool follows
the first. What a test needs of each person is worked out once, so that a study is only a sum.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, softmax

from smtorch.fitting.behaviour.schedule import Floats, Integers
from smtorch.fitting.estimation.chains import diagonal, times
from smtorch.fitting.inference.group_means import difference_interval
from smtorch.fitting.inference.population import SPREAD_PRIOR_SD, approximate, marginal_likelihood
from smtorch.planning.pool import Design, simulated_people
from smtorch.planning.population import Population
from smtorch.planning.sampled_pool import find_posteriors

INTERVAL_DRAWS = 400
# The test of a population samples nothing, so it can afford a larger pool.
LARGER_POOL = 4
_SPREAD_SCORES = np.linspace(-2.5, 3.0, 12)  # in SDs of the spread's prior
_TAIL = 0.025


class GroupTest(NamedTuple):
    scores: Floats  # per person, on a scale whose spread and shift set the power
    detects: Callable[[Integers, Integers, np.random.Generator], bool]


def least_squares_test(first: Floats, second: Floats) -> GroupTest:
    values = np.concatenate([first, second])

    def detects(one: Integers, other: Integers, random: np.random.Generator) -> bool:
        return difference_interval(values[one], values[other], INTERVAL_DRAWS, random).excludes_zero

    return GroupTest(values, detects)


def population_test(design: Design, groups: Sequence[Population], name: str) -> GroupTest:
    """Each person's likelihood is taken as normal around their mode in the pools' population.

    A study then integrates over all its means and over this parameter's spread, in closed form.
    """
    count = LARGER_POOL * design.people
    hands: list[Floats] = []
    for population in groups:
        hands += map(simulated_people(design, population, count)[1], range(count))
    posteriors = find_posteriors(design, groups[0].model.name, hands)
    coordinates, group = posteriors[0].coordinates, np.repeat([0, 1], count)
    (mean, sd), index = coordinates.prior, coordinates.names.index(name)
    found = approximate(posteriors, group)
    information = np.array([mode.information for mode in found.modes])
    pull = np.array([mode.gradient + mode.information @ mode.z for mode in found.modes])
    spreads = np.tile(found.spreads, (len(_SPREAD_SCORES), 1))
    spreads[:, index] = coordinates.between[index] * np.exp(SPREAD_PRIOR_SD * _SPREAD_SCORES)
    parts = marginal_likelihood(information[:, None], pull[:, None], spreads)
    centre = found.means.mean(axis=0)
    nudged = coordinates.values(centre + 1e-5 * np.eye(len(centre)))[name]
    contrast = (nudged - coordinates.values(centre)[name]) / 1e-5

    def detects(one: Integers, other: Integers, _: object) -> bool:
        precision, towards, height = (
            np.array([part[one].sum(0), part[other].sum(0)]) for part in parts
        )
        precision, towards = precision + diagonal(sd**-2), towards + mean / sd**2
        covariance = np.linalg.inv(precision)
        means = times(covariance, towards)
        height += 0.5 * (np.sum(means * towards, -1) - np.linalg.slogdet(precision)[1])
        error = np.sqrt((covariance @ contrast @ contrast).sum(axis=0))
        of_spread = softmax(height.sum(axis=0) - 0.5 * _SPREAD_SCORES**2)
        return not _TAIL < of_spread @ ndtr((means[1] - means[0]) @ contrast / error) < 1 - _TAIL

    precision, towards, _ = marginal_likelihood(information, pull, found.spreads)
    influence = np.linalg.solve(precision.mean(axis=0) + diagonal(sd**-2) / count, contrast)
    return GroupTest((towards - times(precision, centre)) @ influence, detects)
