"""The state-space analysis of Tanaka, Sejnowski and Krakauer (2009), Eqs 1-4 and S1.

Eight targets lie 45 degrees apart. Each error changes the hand at every target by a learning
fraction that depends on the signed separation; the eight fractions and the eight initial states
are fitted to the errors. Arrays over separations follow `SEPARATIONS`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtrc

from smtorch.errors import InputError
from smtorch.exponential import fit_decay
from smtorch.fitting.behaviour.catalogue import MODELS, simulate_person
from smtorch.fitting.behaviour.schedule import Floats, Schedule, make_schedule
from smtorch.fitting.behaviour.state_space import SEPARATIONS, TARGETS, on_eight_even_targets
from smtorch.fitting.estimation.squared_error import Problem

MODEL = MODELS["state_space"]
PARAMETERS = len(MODEL.parameters)
DECAY_RATES = (1e-6, 10)


@dataclass(frozen=True)
class StateSpaceFit:
    problem: Problem
    values: Floats
    errors: Floats  # as fitted: NaN where missing or beyond the outlier limit
    predicted: Floats  # the model's error on every trial
    sse: float
    start_sse: Floats  # where each start ended

    @property
    def generalisation(self) -> Floats:
        return self.values[:TARGETS]

    @property
    def initial_states(self) -> Floats:
        return self.values[TARGETS:]

    @property
    def trials_used(self) -> int:
        return int(self.problem.used.sum())

    @property
    def r_squared(self) -> float:
        return r_squared(self.errors, self.sse)


@dataclass(frozen=True)
class ExponentialFit:
    """error = amplitude * exp(-trial / time_constant), with trials counted from 0."""

    amplitude: float
    time_constant: float
    predicted: Floats
    sse: float
    r_squared: float


@dataclass(frozen=True)
class FTest:
    statistic: float
    degrees_of_freedom: tuple[int, int]
    p_value: float
    exponential: ExponentialFit


@dataclass(frozen=True)
class Pooled:
    """Inverse-variance means with their 95% intervals."""

    estimate: Floats
    sd: Floats

    @property
    def lower(self) -> Floats:
        return self.estimate - 1.96 * self.sd

    @property
    def upper(self) -> Floats:
        return self.estimate + 1.96 * self.sd


def r_squared(observed: Floats, sse: float) -> float:
    """The share of variance explained; NaN entries do not count, and no variance gives NaN."""
    known = observed[~np.isnan(observed)]
    total = float(np.sum((known - known.mean()) ** 2)) if known.size else 0.0
    return 1.0 - sse / total if total > 0 else np.nan


def fit_state_space(
    targets: ArrayLike,
    errors: ArrayLike,
    perturbation: ArrayLike,
    *,
    outlier_limit: float | None = None,
    starts: int = 1,
    seed: int = 0,
) -> StateSpaceFit:
    """Fit one learner's errors (cursor minus target, NaN where missing).

    Errors beyond `outlier_limit` (the paper's is 35) are masked, never dropped.
    """
    schedule = _eight_target_schedule(targets, perturbation)
    kept = np.array(errors, dtype=float)
    if outlier_limit is not None:
        kept[np.abs(kept) > outlier_limit] = np.nan
    if np.isfinite(kept).sum() <= PARAMETERS:
        raise InputError(f"The state-space model needs more than {PARAMETERS} usable trials.")
    problem = Problem(MODEL, schedule, kept - schedule.perturbation)
    solutions, start_sse = problem.solve(problem.starts(starts, seed))
    best = solutions[start_sse.argmin()]
    predicted = schedule.perturbation + problem.predict(best)
    return StateSpaceFit(problem, best, kept, predicted, float(start_sse.min()), start_sse)


def bootstrap_generalisation(fit: StateSpaceFit, draws: int = 200, seed: int = 0) -> Floats:
    """The learning fractions refitted on reweighted trials, as [draw, separation]."""
    return fit.problem.bootstrap(fit.values, draws, seed)[:, :TARGETS]


def pool_estimates(estimates: ArrayLike, sds: ArrayLike) -> Pooled:
    """Pool [person, separation] estimates over people, weighted by their bootstrap precision.

    NaN estimates are left out.
    """
    values = np.asarray(estimates, dtype=float)
    precision = np.where(np.isnan(values), 0.0, np.maximum(np.asarray(sds), 1e-12) ** -2.0)
    total = np.where(precision.any(axis=0), precision.sum(axis=0), np.nan)
    return Pooled(np.nansum(precision * values, axis=0) / total, total**-0.5)


def fit_exponential(errors: ArrayLike) -> ExponentialFit:
    """The paper's baseline, which ignores the targets. NaN errors do not count."""
    observed = np.asarray(errors, dtype=float)
    (amplitude,), (rate,), _ = fit_decay(observed[None], DECAY_RATES)
    predicted = amplitude * np.exp(-rate * np.arange(len(observed)))
    sse = float(np.nansum((observed - predicted) ** 2))
    return ExponentialFit(amplitude, 1 / rate, predicted, sse, r_squared(observed, sse))


def f_test(fit: StateSpaceFit) -> FTest:
    """Whether the 16 parameters explain more than the exponential's 2, on the same trials."""
    exponential = fit_exponential(fit.errors)
    extra, left = PARAMETERS - 2, fit.trials_used - PARAMETERS
    statistic = ((exponential.sse - fit.sse) / extra) / max(fit.sse / left, 1e-300)
    p_value = float(fdtrc(extra, left, max(statistic, 0.0)))
    return FTest(statistic, (extra, left), p_value, exponential)


def gaussian_generalisation(width: float, peak: float = 0.2) -> Floats:
    """The supplement's learning fractions."""
    return np.asarray(peak * np.exp(-(SEPARATIONS**2) / (2.0 * width**2)))


def simulate_learner(
    targets: ArrayLike,
    perturbation: ArrayLike,
    generalisation: ArrayLike,
    *,
    motor_noise: float = 0.0,
    process_noise: float = 0.0,
    initial_states: ArrayLike = (0.0,) * TARGETS,
    seed: int | Sequence[int] = 0,
) -> Floats:
    """The errors of the supplement's learner, whose observation noise is `motor_noise`."""
    schedule = _eight_target_schedule(targets, perturbation)
    values = np.concatenate([np.asarray(generalisation), np.asarray(initial_states)])
    return schedule.perturbation + simulate_person(
        MODEL.name,
        schedule,
        dict(zip(MODEL.names, values, strict=True)),
        motor_noise=motor_noise,
        process_noise=process_noise,
        seed=seed,
    )


def _eight_target_schedule(targets: ArrayLike, perturbation: ArrayLike) -> Schedule:
    schedule = make_schedule(targets, perturbation)
    if not on_eight_even_targets(schedule):
        raise InputError("The state-space model needs targets that are 45 degrees apart.")
    return schedule
