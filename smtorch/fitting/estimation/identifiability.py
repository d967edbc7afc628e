"""Which parameters the trials can pin down: the width profile and the rank of the Jacobian."""

from dataclasses import dataclass

import numpy as np

from smtorch.fitting.behaviour.catalogue import predict_with_slopes
from smtorch.fitting.behaviour.definition import WIDTH
from smtorch.fitting.behaviour.schedule import Flags, Floats
from smtorch.fitting.estimation.squared_error import REFIT_TOLERANCE, Problem

NARROWEST, WIDEST = 3.0, 120.0
PROFILE_THRESHOLD = 3.84  # the 95th percentile of chi-squared with one degree of freedom
GENERIC_WIDTH = 45.0  # wide enough to reach the nearest target of any design
RANK_CUTOFF = 1e-6


@dataclass(frozen=True)
class WidthProfile:
    """The best fit at each width, in rising order of width."""

    values: Floats
    statistic: Floats  # n ln(SSE at this width / best SSE)

    @property
    def widths(self) -> Floats:
        return self.values[:, WIDTH]

    def interval(self) -> tuple[float, float]:
        """The span of acceptable widths; NaN on a side where it reaches the end of the grid."""
        inside = np.flatnonzero(self.statistic < PROFILE_THRESHOLD)
        first, last = inside[0], inside[-1]
        return (
            self._crossing(first, first - 1) if self.widths[first] > NARROWEST else np.nan,
            self._crossing(last, last + 1) if self.widths[last] < WIDEST else np.nan,
        )

    def _crossing(self, inside: int, outside: int) -> float:
        # Near the minimum the statistic is a parabola, so its root is the thing to interpolate.
        roots = np.sqrt(self.statistic[[inside, outside]])
        logs = np.log(self.widths[[inside, outside]])
        return float(np.exp(np.interp(np.sqrt(PROFILE_THRESHOLD), roots, logs)))


def profile_width(problem: Problem, estimate: Floats, points: int) -> WidthProfile:
    """Hold the width at each point of a grid and refit the rest, outwards from the estimate."""
    held = problem.holding(problem.model.names[WIDTH], estimate[WIDTH])
    grid = np.geomspace(NARROWEST, WIDEST, points)

    def sweep(widths: Floats) -> tuple[Floats, Floats]:
        starts = np.tile(estimate, (len(widths) + 1, 1))
        starts[1:, WIDTH] = widths
        return held.solve(starts, chained=True, tolerance=REFIT_TOLERANCE)

    below, below_sse = sweep(grid[grid < estimate[WIDTH]][::-1])
    above, above_sse = sweep(grid[grid > estimate[WIDTH]])
    sse = problem.above_rounding(np.concatenate([below_sse[:0:-1], above_sse]))
    statistic = problem.used.sum() * np.log(sse / sse.min())
    return WidthProfile(np.concatenate([below[:0:-1], above]), statistic)


def confounded(problem: Problem, values: Floats) -> tuple[Flags, int]:
    """The free parameters whose effect others can mimic exactly, and the rank of the rest."""
    flags, free = np.zeros(len(values), dtype=bool), problem.free
    if not free.size:
        return flags, 0
    slopes = predict_with_slopes(problem.model, problem.schedule, values)[1][free][:, problem.used]
    lengths = np.linalg.norm(slopes, axis=1, keepdims=True)
    slopes = np.where(lengths > 1e-9, slopes / np.maximum(lengths, 1e-9), 0.0)
    strengths, directions = np.linalg.eigh(np.einsum("it,jt->ij", slopes, slopes))
    flat = strengths < RANK_CUTOFF**2
    flags[free] = np.linalg.norm(directions[:, flat], axis=1) > 1e-3
    return flags, int((~flat).sum())


def with_generic_width(problem: Problem, values: Floats) -> Floats:
    """A very small width hides what it is confounded with, so rank is judged at a moderate one."""
    generic = values.copy()
    if problem.fits_width:
        generic[WIDTH] = GENERIC_WIDTH
    return generic


def unidentified(problem: Problem, values: Floats) -> list[str]:
    flags = confounded(problem, with_generic_width(problem, values))[0]
    return [name for name, flag in zip(problem.model.names, flags, strict=True) if flag]
