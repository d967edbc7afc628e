"""The method `likelihood`: one person's mode, evidence and estimates under the Kalman filter."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from smtorch.fitting.behaviour.definition import WIDTH
from smtorch.fitting.behaviour.noise import NOISES
from smtorch.fitting.behaviour.schedule import Floats, wrap
from smtorch.fitting.estimation.chains import Chains, sample
from smtorch.fitting.estimation.coordinates import Coordinates
from smtorch.fitting.estimation.cross_validation import FOLDS, blocks
from smtorch.fitting.estimation.identifiability import (
    NARROWEST,
    WIDEST,
    WidthProfile,
    confounded,
    unidentified,
    with_generic_width,
)
from smtorch.fitting.estimation.kalman import MEAN, WEIGHT, Reaches, one_step, reaches_of
from smtorch.fitting.estimation.least_squares import Effort
from smtorch.fitting.estimation.model_fit import Filtered, ModelFit
from smtorch.fitting.estimation.scoring import ROUGH, Mode, best_mode, climb, starting_points
from smtorch.fitting.estimation.squared_error import Problem

PROFILE_POINTS = 17
# An estimate is mostly borrowed if the person's trials leave this share of the prior's variance.
BORROWED_SHARE = 0.5


@dataclass(frozen=True)
class Posterior:
    """One person under one model, as far as their highest mode tells."""

    problem: Problem
    coordinates: Coordinates
    reaches: Reaches
    mode: Mode
    starts_agreeing: int

    def climb(self, start: Floats, **changes: Any) -> Mode:
        given: dict[str, Any] = {"reaches": self.reaches, "prior": self.coordinates.prior} | changes
        return climb(self.coordinates.form, person=0, start=start, **given)

    def recorded(self, z: Floats) -> dict[str, Floats]:
        """The values as the person's trials were recorded, unmirrored."""
        values = self.coordinates.values(z)
        if "bias" in self.coordinates.names:
            values["bias"] = values["bias"] * self.reaches.signs[0]
        return values


def find_posterior(
    problem: Problem, coordinates: Coordinates, starts: int, seed: int, sign: float = 1.0
) -> Posterior:
    reaches = reaches_of([problem.schedule], [problem.hand], sign)
    points = starting_points(coordinates, problem.hand, starts, seed)
    return Posterior(problem, coordinates, reaches, *best_mode(coordinates, reaches, 0, points))


def joined(posteriors: Sequence[Posterior]) -> Reaches:
    parts = [
        (each.reaches.schedule, each.reaches.hand, each.reaches.signs[0]) for each in posteriors
    ]
    return reaches_of(*zip(*parts, strict=True))


def sample_alone(posterior: Posterior, most_sweeps: int, seed: Sequence[int]) -> Floats:
    """Draws of z as [chain, draw, coordinate]."""
    chains = Chains(posterior.coordinates, posterior.reaches, [posterior.mode], seed)
    return sample(chains, most_sweeps)["z"][:, :, 0]


def estimates(
    posterior: Posterior, draws: Floats, needs_own_width: bool, profiled: bool = True
) -> tuple[pd.DataFrame, WidthProfile | None]:
    """A row per parameter: the median, the 95% interval, and whether it is identified.

    A prior makes every interval finite, so that is judged from the design and the width's profile.
    """
    problem, model = posterior.problem, posterior.problem.model
    values = posterior.recorded(draws)
    # Quantiles that are draws themselves, since a held value may be infinite.
    quantiles = np.quantile(
        list(values.values()), [0.5, 0.025, 0.975], axis=(1, 2), method="nearest"
    )
    table = pd.DataFrame(quantiles.T, list(values), ["value", "lower", "upper"])
    unknown = unidentified(problem, table["value"][model.names].to_numpy())
    table.loc[table.index.isin([*unknown, *problem.fixed]), ["lower", "upper"]] = np.nan
    profile = None
    if profiled and problem.fits_width and problem.schedule.most_targets > 1:
        profile = _profile_width(posterior)
        open_ended = np.isnan(profile.interval())
        if needs_own_width and open_ended.any():
            table.loc["width", ["lower", "upper"]] = np.where(
                open_ended, np.nan, table.loc["width"][1:]
            )
            unknown.append("width")
    return table.assign(identified=~table.index.isin(unknown)), profile


def summarise(
    posterior: Posterior, draws: Floats, prior_variance: Floats, needs_own_width: bool, seed: int
) -> ModelFit:
    problem, coordinates, model = posterior.problem, posterior.coordinates, posterior.problem.model
    table, profile = estimates(posterior, draws, needs_own_width)
    vector = table["value"][model.names].to_numpy()
    trace = one_step(coordinates.form, posterior.reaches, 0, np.median(draws, axis=(0, 1)))[1]
    weak = draws.var(axis=(0, 1)) > BORROWED_SHARE * prior_variance
    return ModelFit(
        problem=problem,
        names=list(table.index),
        values=table["value"].to_numpy(),
        identified=table["identified"].to_numpy(),
        lower=table["lower"].to_numpy(),
        upper=table["upper"].to_numpy(),
        draws=draws,
        profile=profile,
        sse=float(np.nansum(problem.residuals(vector) ** 2)),
        size=confounded(problem, with_generic_width(problem, model.vector(problem.fixed)))[1],
        starts_agreeing=posterior.starts_agreeing,
        held_out=_held_out_errors(posterior),
        filtered=Filtered(
            log_likelihood=posterior.mode.log_likelihood,
            log_evidence=posterior.mode.log_evidence,
            noises=sum(name in NOISES for name in coordinates.names),
            one_step=trace[MEAN],
            stray=np.where(problem.used, 1.0 - trace[WEIGHT], np.nan),
            borrowed=[n for n in np.array(coordinates.names)[weak] if table.at[n, "identified"]],
            least_squares=problem.predict(problem.best(Effort().starts, seed)),
        ),
    )


def _profile_width(posterior: Posterior) -> WidthProfile:
    """Twice the fall in log density when the width is held, leaving out the width's own prior."""
    coordinates, z = posterior.coordinates, posterior.mode.z
    index, (mean, sd) = coordinates.names.index("width"), coordinates.prior
    prior = mean, np.where(np.arange(len(sd)) == index, 1e6, sd)
    best = coordinates.values(z)
    widths = np.unique(np.append(np.geomspace(NARROWEST, WIDEST, PROFILE_POINTS), best["width"]))
    held = coordinates.unbounded(best | {"width": widths})[:, index]
    heights, middle = np.empty(len(widths)), int(np.searchsorted(widths, best["width"]))
    for outwards in (range(middle, -1, -1), range(middle + 1, len(widths))):
        start = z.copy()
        for point in outwards:
            start[index] = held[point]
            mode = posterior.climb(start, prior=prior, tolerance=ROUGH, hold=index)
            start, heights[point] = mode.z.copy(), mode.log_posterior
    return WidthProfile(np.tile(widths[:, None], WIDTH + 1), 2.0 * (heights.max() - heights))


def _held_out_errors(posterior: Posterior) -> Floats:
    """One-step squared errors by block. The filter sees a held-out trial; the fit does not."""
    problem, reaches = posterior.problem, posterior.reaches
    block, squared = blocks(problem), np.zeros(len(problem.hand))
    for fold in range(FOLDS):
        held_out = problem.used & (block % FOLDS == fold)
        others = reaches._replace(counted=reaches.counted & ~held_out)
        z = posterior.climb(posterior.mode.z, reaches=others, tolerance=ROUGH).z
        predicted = one_step(posterior.coordinates.form, reaches, 0, z)[1][MEAN]
        squared[held_out] = wrap(problem.hand - predicted)[held_out] ** 2
    return np.bincount(block, squared).astype(float)


def evidence_of_drift(problem: Problem, seed: int) -> float:
    """The log Bayes factor for drift, beside motor noise, strays and a bias per target."""
    coordinates = partial(
        Coordinates, problem.model, problem.schedule.most_targets, hand_unit=problem.hand_unit
    )
    drifting, steady = (
        find_posterior(problem, coordinates({**problem.fixed, **held}), 2, seed).mode.log_evidence
        for held in ({}, {"process_noise": 0.0})
    )
    return drifting - steady
