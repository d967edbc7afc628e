"""The chance that `smtorch fit --group` detects a difference, by resampling two pools."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri, softmax

from smtorch.fitting.behaviour.schedule import Floats
from smtorch.planning.group_tests import GroupTest
from smtorch.planning.recovery import share_error

WANTED_POWER = 0.8
GROUP_SIZES = (3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192)
_SURE_POWER = 0.97
_POOL_RESAMPLES = 200


class Needed(NamedTuple):
    """People per group for the wanted power; NaN if no size that was tried reaches it."""

    people: float
    error: float


class Doubt(NamedTuple):
    """A pilot's uncertainty about one trait. The pool spans all that it leaves possible."""

    scores: Floats  # each person's normal score in the pool
    error: float  # of the mean, in such scores
    people: int

    def chances(self, random: np.random.Generator) -> Floats:
        """Of picking each person, so as to get one population that the pilot allows."""
        freedom = max(self.people - 1, 3)
        sd = math.sqrt((1 - self.error**2) * (freedom - 2) / random.chisquare(freedom)) + 1e-3
        own = (self.scores - self.error * random.standard_normal()) / sd
        return np.asarray(softmax(0.5 * (self.scores**2 - own**2)))


def power_curve(
    test: GroupTest, participants: int, studies: int, seed: int, doubt: Doubt | None = None
) -> pd.DataFrame:
    """Power by group size. With a pilot's `doubt`, each study has a population of its own."""
    first, second = np.split(test.scores, 2)
    effect_error = _effect_size_error(first, second, np.random.default_rng(seed))
    rows: list[dict[str, float]] = []
    for size in sorted({*GROUP_SIZES, participants}):
        if rows and rows[-1]["power"] > _SURE_POWER and size != participants:
            continue
        power = _detected(test, len(first), size, studies, [seed, size, 0], doubt)
        false = _detected(test, 0, size, studies, [seed, size, 1], doubt)
        # Power is about Phi(effect size * sqrt(n / 2) - 1.96), and a pool has only so many people.
        slope = math.exp(-(ndtri(power) ** 2) / 2) / math.sqrt(2 * math.pi)
        from_pool = slope * math.sqrt(size / 2) * effect_error
        rows.append(
            {
                "participants": size,
                "power": power,
                "power_error": math.hypot(share_error(power, studies), from_pool),
                "false_positive_rate": false,
                "false_positive_rate_error": share_error(false, studies),
            }
        )
    return pd.DataFrame(rows)


def _detected(
    test: GroupTest, offset: int, size: int, studies: int, seed: Sequence[int], doubt: Doubt | None
) -> float:
    """The share of studies whose interval on the difference excludes zero."""
    random, pool, found = np.random.default_rng(seed), len(test.scores) // 2, 0
    for _ in range(studies):
        chances = doubt.chances(random) if doubt else None
        one, other = (random.choice(pool, size, p=chances) for _ in range(2))
        found += test.detects(one, offset + other, random)
    return found / studies


def _effect_size_error(first: Floats, second: Floats, random: np.random.Generator) -> float:
    """How much the standardised difference would vary from one pool to the next."""
    people = random.integers(len(first), size=(_POOL_RESAMPLES, len(first)))
    before, after = pd.DataFrame(first[people].T), pd.DataFrame(second[people].T)
    effects = (after.mean() - before.mean()) / np.sqrt((before.var() + after.var()) / 2)
    finite = effects[np.isfinite(effects)]
    return float(finite.std()) if len(finite) > 1 else 0.0


def people_needed(curve: pd.DataFrame) -> Needed:
    """Where the curve reaches the wanted power, interpolated on the scale where it is straight."""
    reached = np.flatnonzero(curve["power"] >= WANTED_POWER)
    if not reached.size:
        return Needed(np.nan, np.nan)
    if reached[0] == 0:
        return Needed(float(curve["participants"].iloc[0]), 0.0)
    around = curve.iloc[reached[0] - 1 : reached[0] + 1]
    scores = ndtri(around["power"].clip(0.001, 0.999))
    roots = np.sqrt(around["participants"])
    people = float(np.interp(ndtri(WANTED_POWER), scores, roots) ** 2)
    # Near 80% power, a change of one point takes 2.55% more people.
    error = 2.55 * people * float(np.interp(WANTED_POWER, around["power"], around["power_error"]))
    return Needed(math.ceil(people - 1e-9), error)
