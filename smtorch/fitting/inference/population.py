"""A population: each coordinate of a person is normal around their group's mean, with one SD."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smtorch.fitting.behaviour.schedule import Floats, Integers
from smtorch.fitting.estimation.chains import diagonal, times
from smtorch.fitting.estimation.coordinates import Coordinates
from smtorch.fitting.estimation.likelihood import Posterior
from smtorch.fitting.estimation.scoring import Mode
from smtorch.parallel import map_threads

SPREAD_PRIOR_SD = 0.75  # assumed: of the logarithm of each SD between people
_REFITS, _STEPS_BETWEEN = 4, 10


@dataclass(frozen=True)
class Population:
    """Posterior draws: `means` is [chain, draw, group, coordinate], and `spreads` has no group."""

    coordinates: Coordinates
    groups: list[str]
    sizes: Integers
    means: Floats
    spreads: Floats

    def centre(self, group: str | None) -> Floats:
        """Of a group, or of everyone."""
        if group is None:
            return np.asarray(np.average(self.means, axis=2, weights=self.sizes))
        return self.means[:, :, self.groups.index(group)]

    def medians(self, group: str | None) -> dict[str, Floats]:
        """Each value for the person in the middle, as [chain, draw]."""
        return self.coordinates.values(self.centre(group))


@dataclass(frozen=True)
class Approximation:
    """The population at its mode, with each person's likelihood taken as normal."""

    means: Floats  # [group, coordinate]
    spreads: Floats
    modes: list[Mode]  # of the people, under that population
    log_evidence: Floats  # per person, with a share of the cost of fitting the means


def members(group: Integers) -> Floats:
    """[group, person], to sum over each group's people."""
    return np.asarray(np.arange(group.max() + 1)[:, None] == group, dtype=float)


def marginal_likelihood(information: Floats, pull: Floats, spreads: Floats) -> tuple[Floats, ...]:
    """A person's normal likelihood, as one of their group's mean.

    Returns its information, its pull, and the logarithm of its height at a mean of 0.
    """
    precision = spreads**-2.0
    whole = information + diagonal(precision)
    covariance = np.linalg.inv(whole)
    own = times(covariance, pull)
    height = 0.5 * (np.sum(own * pull, -1) - np.linalg.slogdet(whole)[1]) - np.log(spreads).sum(-1)
    return precision[..., None] * (covariance @ information), precision * own, height


def approximate(posteriors: Sequence[Posterior], group: Integers) -> Approximation:
    """Expectation maximisation, with the people refitted as the population settles."""
    coordinates, modes = posteriors[0].coordinates, [each.mode for each in posteriors]
    (mean, sd), spreads = coordinates.prior, coordinates.between
    for _ in range(_REFITS):
        information = np.array([mode.information for mode in modes])
        pull = np.array([mode.gradient + mode.information @ mode.z for mode in modes])
        for _ in range(_STEPS_BETWEEN):
            parts = marginal_likelihood(information, pull, spreads)
            precision, towards = (np.tensordot(members(group), part, 1) for part in parts[:2])
            precision = precision + diagonal(sd**-2)
            means = times(np.linalg.inv(precision), towards + mean / sd**2)
            covariance = np.linalg.inv(information + diagonal(spreads**-2))
            offsets = times(covariance, pull + means[group] / spreads**2) - means[group]
            squares = np.sum(offsets**2 + np.diagonal(covariance, 0, 1, 2), axis=0)
            spreads = _likeliest_spreads(squares, len(modes), coordinates.between)

        def refit(own: tuple[Posterior, Mode, Floats], spreads: Floats = spreads) -> Mode:
            return own[0].climb(own[1].z, prior=(own[2], spreads))

        modes = list(map_threads(refit, zip(posteriors, modes, means[group], strict=True)))
    scaled = precision * np.outer(sd, sd)
    cost = 0.5 * (np.sum(((means - mean) / sd) ** 2) + np.linalg.slogdet(scaled)[1].sum())
    evidence = np.array([mode.log_evidence for mode in modes]) - cost / len(modes)
    return Approximation(means, spreads, modes, evidence)


def _likeliest_spreads(squares: Floats, people: int, typical: Floats) -> Floats:
    """Newton's method on their logarithms."""
    logs, prior = 0.5 * np.log(squares / people), SPREAD_PRIOR_SD**-2
    for _ in range(5):
        fit = squares * np.exp(-2 * logs)
        logs += (fit - people - prior * (logs - np.log(typical))) / (2 * fit + prior)
    return np.exp(logs)
