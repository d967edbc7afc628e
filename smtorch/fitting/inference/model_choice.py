"""The choice between models, for one person or over people."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from smtorch.fitting.behaviour.catalogue import find_model, simplest_first
from smtorch.fitting.behaviour.schedule import Floats
from smtorch.fitting.estimation.model_fit import ModelFit
from smtorch.fitting.estimation.squared_error import Problem

# Assumed: a larger model must win by this much log evidence, and these paired standard errors.
LEAST_EVIDENCE = 1.0
EVIDENCE_STANDARD_ERRORS = 2.0
DECISIVE_EVIDENCE = 10.0


@dataclass(frozen=True)
class Choice:
    chosen: str
    excess: dict[str, float]  # summed loss above the lowest model's: held-out error, or -evidence
    excess_se: dict[str, float]


def choose_model(*people: Mapping[str, ModelFit]) -> Choice:
    """From one person's fits, paired by block, or from several people's, paired by person."""
    if all(fit.filtered for fit in people[0].values()):
        filtered = {name: [fits[name].filtered for fits in people] for name in people[0]}
        return choose_by_evidence(
            {n: [f.log_evidence for f in own if f] for n, own in filtered.items()}
        )
    errors = [_held_out_alike(fits) for fits in people]
    totals = {name: np.array([own[name].sum() for own in errors]) for name in errors[0]}
    sizes = {name: max(fits[name].size for fits in people) for name in totals}
    losses = totals if len(people) > 1 else errors[0]
    sound = {
        name: own for name, own in losses.items() if not mistakes_drift(people[0][name].problem)
    }
    return replace(choose(losses, sizes), chosen=choose(sound or losses, sizes).chosen)


def mistakes_drift(problem: Problem) -> bool:
    """In one person's least-squares fit, drift passes for savings."""
    fitted = "practice_exponent" in problem.model.terms and "practice_exponent" not in problem.fixed
    return fitted and problem.schedule.people == 1


def choose_by_evidence(evidence: Mapping[str, ArrayLike]) -> Choice:
    """From each model's log evidence, person by person.

    One person's huge gain inflates the standard error, and could save a model that loses for
    everyone. So a model must also stay close with each difference cut off where it is decisive.
    """
    losses = {name: -np.asarray(evidence[name], dtype=float) for name in simplest_first(evidence)}
    sizes = {name: len(find_model(name).parameters) for name in losses}
    lowest, standing = min(losses.values(), key=np.sum), {}
    for name, own in losses.items():
        gaps = np.clip(own - lowest, -DECISIVE_EVIDENCE, DECISIVE_EVIDENCE)
        if gaps.sum() <= max(EVIDENCE_STANDARD_ERRORS * _error_of_sum(gaps), LEAST_EVIDENCE):
            standing[name] = own
    rule = partial(
        choose, sizes=sizes, standard_errors=EVIDENCE_STANDARD_ERRORS, least=LEAST_EVIDENCE
    )
    return replace(rule(losses), chosen=rule(standing).chosen)


def _error_of_sum(gaps: Floats) -> float:
    return float(gaps.std(ddof=1) * np.sqrt(len(gaps))) if len(gaps) > 1 else 0.0


def _held_out_alike(fits: Mapping[str, ModelFit]) -> dict[str, Floats]:
    """A design can make models coincide. They then share the errors of the plainest, since their
    own differ only by where the solver stopped."""
    plainest_first = [fits[name] for name in simplest_first(fits)]
    return {
        fit.model.name: next(
            other.held_out
            for other in plainest_first
            if other.size == fit.size and math.isclose(other.sse, fit.sse, rel_tol=1e-7)
        )
        for fit in plainest_first
    }


def choose(
    errors: Mapping[str, Floats],
    sizes: Mapping[str, int],
    standard_errors: float = 1.0,
    least: float = 0.0,
) -> Choice:
    """The model with fewest parameters within `standard_errors`, or `least`, of the lowest error.

    `errors` are paired between models, by block or by person.
    """
    lowest = min(errors.values(), key=np.sum)
    gaps = {name: own - lowest for name, own in errors.items()}
    excess = {name: float(gap.sum()) for name, gap in gaps.items()}
    excess_se = {name: _error_of_sum(gap) for name, gap in gaps.items()}
    rounding = (
        1e-6 if least else 1e-5 * float(lowest.sum()) + 1e-6
    )  # exact fits differ by this much
    close = [
        name
        for name in errors
        if excess[name] <= max(standard_errors * excess_se[name], least) + rounding
    ]
    fewest = min(sizes[name] for name in close)
    simplest = [name for name in close if sizes[name] == fewest]
    best = min(excess[name] for name in simplest)
    return Choice(next(n for n in simplest if excess[n] <= best + rounding), excess, excess_se)
