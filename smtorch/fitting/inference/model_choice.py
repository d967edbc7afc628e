"""The choice between models, for one person or over people."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from smtorch.fitting.behaviour.catalogue import MODELS
from smtorch.fitting.behaviour.schedule import Floats
from smtorch.fitting.estimation.least_squares import ModelFit


@dataclass(frozen=True)
class Choice:
    chosen: str
    excess: dict[str, float]  # summed held-out squared error above the lowest model's
    excess_se: dict[str, float]


def choose_model(*people: Mapping[str, ModelFit]) -> Choice:
    """From one person's fits, paired by block, or from several people's, paired by person."""
    errors = [_held_out_alike(fits) for fits in people]
    totals = {name: np.array([own[name].sum() for own in errors]) for name in errors[0]}
    sizes = {name: max(fits[name].size for fits in people) for name in totals}
    return choose(totals if len(people) > 1 else errors[0], sizes)


def _held_out_alike(fits: Mapping[str, ModelFit]) -> dict[str, Floats]:
    """A design can make models coincide. They then share the errors of the plainest, since their
    own differ only by where the solver stopped."""
    plainest_first = [fits[name] for name in MODELS if name in fits]
    return {
        fit.model.name: next(
            other.held_out
            for other in plainest_first
            if other.size == fit.size and math.isclose(other.sse, fit.sse, rel_tol=1e-7)
        )
        for fit in plainest_first
    }


def choose(errors: Mapping[str, Floats], sizes: Mapping[str, int]) -> Choice:
    """The model with fewest parameters within one standard error of the lowest error.

    `errors` are paired between models, by block or by person.
    """
    lowest = min(errors.values(), key=np.sum)
    gaps = {name: own - lowest for name, own in errors.items()}
    excess = {name: float(gap.sum()) for name, gap in gaps.items()}
    excess_se = {
        name: float(gap.std(ddof=1) * np.sqrt(len(gap))) if len(gap) > 1 else 0.0
        for name, gap in gaps.items()
    }
    rounding = 1e-5 * float(lowest.sum()) + 1e-6  # exact fits differ by this much
    close = [name for name in errors if excess[name] <= excess_se[name] + rounding]
    fewest = min(sizes[name] for name in close)
    simplest = [name for name in close if sizes[name] == fewest]
    least = min(excess[name] for name in simplest)
    return Choice(next(n for n in simplest if excess[n] <= least + rounding), excess, excess_se)
