"""The least-squares exponential through a learning curve."""

from typing import NamedTuple

import numpy as np

_GRID_STEP = 0.1  # in the log of the rate
_REFINING_STEPS = (1e-2, 5e-4)
# Beyond this exponent a decay counts as over. Subnormal numbers would slow the products down.
_OVER = 200


class Decay(NamedTuple):
    """value = scale * exp(-rate * time) + asymptote, with an entry for each curve."""

    scale: np.ndarray
    rate: np.ndarray
    asymptote: np.ndarray


def fit_decay(
    curves: np.ndarray,
    rates: tuple[float, float],
    times: np.ndarray | None = None,
    *,
    widths: np.ndarray | int = 1,
    asymptote: bool = False,
    falling: bool = False,
) -> Decay:
    """Fit each row of `curves` with a rate between `rates`. NaN does not count.

    A column is the mean of `widths` trials from its time on. `falling` asks for a positive scale.
    Given the rate the rest is linear. The rate is scanned, as a fast and a slow phase each make a
    minimum, and then refined by parabolas.
    """
    times = np.arange(curves.shape[1]) if times is None else times
    weights = ~np.isnan(curves) * widths
    total = weights.sum(axis=1, keepdims=True)
    level = asymptote * np.nansum(weights * curves, axis=1, keepdims=True) / total
    weighted = weights * np.nan_to_num(curves - level)

    def project(log_rates: np.ndarray, shared: bool = False) -> tuple[np.ndarray, ...]:
        """The score, the scale and the shape's mean, for rates that all rows share or one each."""
        rate = np.exp(log_rates)[:, None]
        exponent = np.log(np.expm1(-rate * widths) / np.expm1(-rate) / widths) - rate * times
        # A slow decay differs from a constant only in digits that exp would lose.
        shapes = (np.expm1 if asymptote else np.exp)(exponent.clip(-_OVER)) * (
            asymptote | (exponent > -_OVER)
        )
        sums = "ct,rt->cr" if shared else "ct,ct->c"
        overlap, mean, square = (
            np.einsum(sums, left, right, optimize=shared).reshape(len(curves), -1)
            for left, right in ((weighted, shapes), (weights, shapes), (weights, shapes**2))
        )
        spread = np.maximum(square - asymptote * mean**2 / total, 1e-300)
        score = overlap / np.sqrt(spread)
        return score if falling else np.abs(score), overlap / spread, mean / total + 1

    lowest, highest = np.log(rates)
    grid = np.linspace(lowest, highest, int((highest - lowest) / _GRID_STEP) + 2)
    best = grid[project(grid, shared=True)[0].argmax(axis=1)]
    reach = grid[1] - grid[0]
    for step in (reach, *_REFINING_STEPS):
        before, at, after = (project(best + side * step)[0][:, 0] for side in (-1, 0, 1))
        bend = 2 * at - before - after
        shift = np.divide(after - before, 2 * bend, out=np.sign(after - before), where=bend > 0)
        best = (best + (step * shift).clip(-reach, reach)).clip(lowest, highest)
        reach = step
    _, scale, mean = project(best)
    return Decay(scale[:, 0], np.exp(best), asymptote * (level - scale * mean)[:, 0])
