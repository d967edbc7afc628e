"""Where each path is heading at a share of the reach, or at peak speed.

All paths lie end to end in one array, so the work grows with the samples and not with the trials.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

# As shares of a person's usual reach: the start's surroundings, which a reach must leave.
NEAR_START = 0.25
# No reach is this many times the usual one. Such a path has jumped to a code for a lost sample.
_LONGEST = 4.0
# As shares of each reach: the part whose speed is judged. Nearer the start, direction is noise.
_MOVING = (0.1, 0.9)
# Speed is taken over this share of the moving samples to either side, which calms tremor.
_SPEED_WINDOW = 0.1


@dataclass
class Paths:
    """Samples of many paths. `first` gives each path's first sample; none is empty."""

    x: Floats
    y: Floats
    time: Floats | None
    first: Indices

    @cached_property
    def lengths(self) -> Indices:
        return np.diff(self.first, append=len(self.x))

    @property
    def last(self) -> Indices:
        return self.first + self.lengths - 1

    def each(self, per_path: NDArray[Any]) -> NDArray[Any]:
        """A path's value for each of its samples."""
        return np.repeat(per_path, self.lengths)

    def largest(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.maximum.reduceat(values, self.first)

    def earliest(self, wanted: NDArray[np.bool_], otherwise: Indices) -> Indices:
        """Each path's first wanted sample."""
        found = np.append(np.flatnonzero(wanted), len(wanted))
        index = found[np.searchsorted(found, self.first)]
        return np.where(index <= self.last, index, otherwise)

    def between(self, begin: Indices, end: Indices) -> NDArray[np.bool_]:
        index = np.arange(len(self.x))
        return (index >= self.each(begin)) & (index <= self.each(end))

    def distances(self, start: Floats) -> Floats:
        return np.hypot(self.x - self.each(start[:, 0]), self.y - self.each(start[:, 1]))


@dataclass(frozen=True)
class Reaches:
    """For each path: its start, the chosen point measured from there, and where these fall.

    `point` is NaN for a path that holds no reach. `chosen` and `peak` are the samples at the
    chosen point and at the far end. `directness` is the reach's length over the way travelled.
    """

    start: Floats
    point: Floats
    chosen: Indices
    peak: Indices
    usual: Floats
    directness: Floats


def usual(values: Floats, person: Indices) -> Floats:
    """For each path, the median of its person's. Screens, and so pixels, differ between people."""
    return pd.Series(values).groupby(person).transform("median").to_numpy()


def first_samples(paths: Paths, person: Indices) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """Each path's first sample, its person's usual one, and whether the two are far apart."""
    own = np.column_stack([paths.x[paths.first], paths.y[paths.first]])
    home = np.column_stack([usual(own[:, 0], person), usual(own[:, 1], person)])
    reach = _usual_reach(paths.largest(paths.distances(own)), person)
    return own, home, np.hypot(*(own - home).T) > NEAR_START * reach


def _usual_reach(farthest: Floats, person: Indices) -> Floats:
    return usual(np.where(farthest > 0, farthest, np.nan), person)


def find_reaches(paths: Paths, start: Floats, person: Indices, at: float | str) -> Reaches:
    """Follow each path's first excursion from its start. What comes before or after is no reach."""
    distance = paths.distances(start)
    reach = _usual_reach(paths.largest(distance), person)
    begin = paths.earliest(distance <= paths.each(2 * NEAR_START * reach), paths.last)
    begin = paths.earliest(distance <= paths.each(NEAR_START * reach), begin)
    distance *= paths.between(begin, paths.last)
    end = _turning_back(paths, distance, reach)
    distance *= paths.between(begin, end)
    length = paths.largest(distance)
    peak = paths.earliest(distance >= paths.each(length), end)
    if isinstance(at, str):
        chosen = _fastest(paths, distance / paths.each(np.maximum(length, 1e-300)), begin, peak)
        point = np.column_stack([paths.x[chosen], paths.y[chosen]]) - start
    else:
        chosen = paths.earliest(distance >= paths.each(at * length), peak)
        point = _crossing(paths, start, np.maximum(chosen - 1, begin), chosen, at * length)
    point[~(length > NEAR_START * reach) | (length > _LONGEST * reach) | (peak == begin)] = np.nan
    steps = np.hypot(np.diff(paths.x, prepend=0), np.diff(paths.y, prepend=0))
    moving = paths.earliest(distance >= paths.each(_MOVING[0] * length), peak)
    arrived = paths.earliest(distance >= paths.each(_MOVING[1] * length), peak)
    travelled = np.add.reduceat(steps * paths.between(moving, arrived), paths.first)
    return Reaches(start, point, chosen, peak, reach, length / np.maximum(travelled, 1e-300))


def _turning_back(paths: Paths, distance: Floats, reach: Floats) -> Indices:
    """The first sample at which the hand, after a real reach, is half way home."""
    # One running maximum serves all paths, if each is lifted above the one before.
    scale = paths.each(np.maximum(paths.largest(distance), 1e-300))
    lift = paths.each(2.0 * np.arange(len(paths.first)))
    farthest = (np.maximum.accumulate(distance / scale + lift) - lift) * scale
    back = (farthest > paths.each(reach / 2)) & (distance < farthest / 2)
    return paths.earliest(back, paths.last)


def _crossing(
    paths: Paths, start: Floats, inside: Indices, outside: Indices, radius: Floats
) -> Floats:
    """Where the straight line between two samples meets a circle round the start."""
    before = np.column_stack([paths.x[inside], paths.y[inside]]) - start
    step = np.column_stack([paths.x[outside], paths.y[outside]]) - start - before
    square, along = (step**2).sum(axis=1), (before * step).sum(axis=1)
    root = np.sqrt(np.maximum(along**2 + square * (radius**2 - (before**2).sum(axis=1)), 0))
    share = np.divide(root - along, square, out=np.ones_like(square), where=square > 0)
    return before + np.clip(share, 0, 1)[:, np.newaxis] * step


def _fastest(paths: Paths, progress: Floats, begin: Indices, peak: Indices) -> Indices:
    outward = paths.between(begin, peak) & (progress >= _MOVING[0])
    moving = np.add.reduceat(outward & (progress <= _MOVING[1]), paths.first)
    window = paths.each(np.maximum(1, np.round(_SPEED_WINDOW * moving)).astype(np.intp))
    index = np.arange(len(progress))
    before = np.maximum(index - window, paths.each(paths.first))
    after = np.minimum(index + window, paths.each(peak))
    del index, window
    way = np.hypot(paths.x[after] - paths.x[before], paths.y[after] - paths.y[before])
    elapsed = after - before if paths.time is None else paths.time[after] - paths.time[before]
    speed = np.divide(way, elapsed, out=np.zeros_like(way), where=outward & (elapsed > 0))
    return paths.earliest(outward & (speed >= paths.each(paths.largest(speed))), peak)
