"""The method `least_squares`: one model fitted to one person, or to one pool of people."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from smtorch.fitting.behaviour.catalogue import find_model
from smtorch.fitting.behaviour.definition import (
    FAST_LEARNING,
    FAST_RETENTION,
    LEARNING,
    RETENTION,
    WIDTH,
    Parameter,
)
from smtorch.fitting.behaviour.schedule import Flags, Floats, Schedule
from smtorch.fitting.behaviour.terms import TERMS, derived_values
from smtorch.fitting.estimation.cross_validation import held_out_errors
from smtorch.fitting.estimation.identifiability import (
    NARROWEST,
    WIDEST,
    WidthProfile,
    confounded,
    profile_width,
    with_generic_width,
)
from smtorch.fitting.estimation.intervals import Resampled, widened_interval
from smtorch.fitting.estimation.model_fit import ModelFit
from smtorch.fitting.estimation.squared_error import Problem

# An interval that spans this share of a parameter's whole range says nothing about it.
UNINFORMATIVE_SPAN = 0.9
# Within this factor of its ceiling, a value cannot be told from an infinite one.
PLATEAU = 50.0
# Starts agree when n ln(SSE / best SSE) is below this: about one standard error.
AGREEMENT = 1.0


@dataclass(frozen=True)
class Effort:
    """How much work a fit gets. A zero skips that part; the profile needs at least two points."""

    starts: int = 8
    bootstrap: int = 200
    profile_points: int = 161
    fold_starts: int = 3


def fit_person(
    schedule: Schedule,
    hand: Floats,
    models: Iterable[str],
    *,
    fixed: Mapping[str, float] | None = None,
    effort: Effort = Effort(),
    seed: int = 0,
) -> dict[str, ModelFit]:
    """Each model's fit to `hand`, which is NaN on missing trials."""
    problems = {name: Problem(find_model(name), schedule, hand, fixed or {}) for name in models}
    return {name: fit_model(problem, effort, seed) for name, problem in problems.items()}


def fit_model(problem: Problem, effort: Effort, seed: int) -> ModelFit:
    starts = problem.starts(max(effort.starts, effort.fold_starts), seed)
    solutions, start_sse = problem.solve(starts[: effort.starts])
    values, profile = solutions[start_sse.argmin()], None
    if problem.fits_width and effort.profile_points:
        profile = profile_width(problem, values, effort.profile_points)
        # The profile searches more widely than the starts, and now and then does better.
        values = problem.solve(profile.values[profile.statistic.argmin()])[0][0]
    values = _slow_process_first(problem, values)
    sse = float(np.nansum(problem.residuals(values) ** 2))
    draws = _slow_process_first(problem, problem.bootstrap(values, effort.bootstrap, seed))
    identified, lower, upper = _intervals(problem, values, draws, profile)
    ratios = problem.above_rounding(start_sse) / problem.above_rounding(np.array(sse))
    fold_starts = np.vstack([values, starts[1 : effort.fold_starts]])
    fit = ModelFit(
        problem=problem,
        names=problem.model.names,
        values=values,
        identified=identified,
        lower=lower,
        upper=upper,
        draws=draws,
        profile=profile,
        sse=sse,
        size=confounded(problem, with_generic_width(problem, starts[0]))[1],
        starts_agreeing=int(np.sum(problem.used.sum() * np.log(ratios) < AGREEMENT)),
        held_out=held_out_errors(problem, fold_starts) if effort.fold_starts else np.empty(0),
    )
    return _with_derived_values(fit)


def _with_derived_values(fit: ModelFit) -> ModelFit:
    columns = np.vstack([fit.values, fit.draws]).T
    for name, own in derived_values(fit.model, dict(zip(fit.names, columns, strict=True))).items():
        value, draws = own[0], own[1:]
        low = high = np.nan
        if len(draws) and np.isfinite(own).all():
            low, high = _bounds(fit.problem, value, draws, 0.0, np.inf)
        # It means nothing unless some error comes near the limit.
        reached = fit.values[fit.names.index("error_limit")] < _plateau(
            TERMS["error_limit"].parameter
        )
        fit = replace(
            fit,
            names=[*fit.names, name],
            values=np.append(fit.values, value),
            identified=np.append(fit.identified, reached),
            lower=np.append(fit.lower, low),
            upper=np.append(fit.upper, high),
            draws=np.column_stack([fit.draws, draws]),
        )
    return fit


def _plateau(parameter: Parameter) -> float:
    return parameter.ceiling / PLATEAU


def _slow_process_first(problem: Problem, values: Floats) -> Floats:
    """The two processes are interchangeable, unless a fixed value tells them apart."""
    order = [RETENTION, LEARNING, FAST_RETENTION, FAST_LEARNING]
    if not problem.model.exchangeable or not np.isin(order, problem.free).all():
        return values
    swapped = values.copy()
    swapped[..., order] = values[..., order[2:] + order[:2]]
    return np.where(values[..., [FAST_RETENTION]] > values[..., [RETENTION]], swapped, values)


def _intervals(
    problem: Problem, values: Floats, draws: Floats, profile: WidthProfile | None
) -> tuple[Flags, Floats, Floats]:
    """Which parameters are identified, and the bounds that are known."""
    lower, upper = _bootstrap_bounds(problem, values, draws)
    span = np.array([each.upper - each.lower for each in problem.model.parameters])
    unknown = confounded(problem, with_generic_width(problem, values))[0]
    unknown |= upper - lower > UNINFORMATIVE_SPAN * span
    endless = np.fmax(values, upper) > [_plateau(each) for each in problem.model.parameters]
    endless &= np.isin(np.arange(len(values)), problem.free)
    width_bounds = None if profile is None else _width_bounds(problem, profile, lower, upper)
    lower[unknown] = upper[unknown] = np.nan
    if width_bounds is not None:
        lower[WIDTH], upper[WIDTH] = width_bounds
        unknown[WIDTH] = np.isnan(width_bounds).any()
    upper[endless] = np.nan
    return ~(unknown | endless), lower, upper


def _bootstrap_bounds(problem: Problem, values: Floats, draws: Floats) -> tuple[Floats, Floats]:
    lower, upper = np.full((2, len(values)), np.nan)
    for index in problem.free if len(draws) else ():
        each = problem.model.parameters[index]
        lower[index], upper[index] = _bounds(
            problem, values[index], draws[:, index], each.lower, each.upper
        )
    return lower, upper


def _bounds(
    problem: Problem, value: float, draws: Floats, least: float, most: float
) -> tuple[float, float]:
    if problem.schedule.people > 1:
        _, low, high = widened_interval(Resampled(value, draws, problem.schedule.people))
    else:
        # This rule keeps 95% between the two ends even when the draws are few.
        low, high = np.quantile(draws, [0.025, 0.975], method="weibull")
    return np.clip(low, least, value), np.clip(high, value, most)


def _width_bounds(
    problem: Problem, profile: WidthProfile, lower: Floats, upper: Floats
) -> tuple[float, float]:
    low, high = profile.interval()
    if problem.schedule.people > 1 and not np.isnan(lower[WIDTH]):
        # The profile knows nothing of differences between people, which resampling them shows.
        low = np.minimum(low, lower[WIDTH]) if lower[WIDTH] > NARROWEST else np.nan
        high = np.maximum(high, upper[WIDTH]) if upper[WIDTH] < WIDEST else np.nan
    return low, high
