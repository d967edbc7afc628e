"""From a sheet's samples to its new columns, with the checks that the samples are reaches."""

from dataclasses import replace

import numpy as np
import pandas as pd

from smtorch.errors import InputError
from smtorch.tables.codes import joined_codes
from smtorch.tables.lookup import Lookup
from smtorch.tables.sheet import HandPath, Sheet
from smtorch.tables.spelling import to_number
from smtorch.tables.trajectories import lists
from smtorch.tables.trajectories.directions import (
    Floats,
    Indices,
    Paths,
    Reaches,
    find_reaches,
    first_samples,
    usual,
)
from smtorch.tables.trajectories.drawing import spread
from smtorch.tables.trajectories.names import PathColumns, pairs
from smtorch.tables.trajectories.orientation import ask_about_screen
from smtorch.tables.trajectories.samples import Samples

DEFAULT_SHARE = 0.5
_MOST_DRAWN_SAMPLES = 500
_LEAST_DIRECTNESS = 0.4
# Trackers mark a hidden marker with a huge number.
_LARGEST_POSITION = 1e9


def _positions(sheet: Sheet, owner: str) -> Floats | None:
    """The start's or the target's x and y on each trial, if columns hold them."""
    for pair in pairs(list(sheet.cells)):
        if pair.owner == owner and pair.y and not lists.holds_lists(sheet.cells[pair.x]):
            return np.column_stack([lists.read_numbers(sheet, axis) for axis in (pair.x, pair.y)])
    return None


def given_start(sheet: Sheet, lookup: Lookup) -> Floats | None:
    start = lookup.layout.start
    if isinstance(start, list):
        return np.tile(start, (len(sheet.rows), 1))
    return None if start else _positions(sheet, "start")


def measure(
    sheet: Sheet, samples: Samples, path: PathColumns, lookup: Lookup, at: float | None = None
) -> tuple[dict[str, Floats], Indices, Indices]:
    """The columns to add to a sheet of trials, and the samples at the chosen point and far end."""
    layout, count = lookup.layout, len(sheet.rows)
    kept = np.flatnonzero(_are_recorded(samples, lookup))
    if not len(kept):
        raise InputError(f"{sheet.name}: there are no positions in {path.label}.")
    first = np.flatnonzero(np.diff(samples.trial[kept], prepend=-1))
    trials = samples.trial[kept[first]]
    pick = kept if len(kept) < len(samples.x) else slice(None)
    time = None if samples.time is None else samples.time[pick]
    paths = Paths(samples.x[pick], samples.y[pick], time, first)
    if time is not None and np.mean(time[paths.last] > time[first]) < 0.5:
        time = paths.time = None  # It says when each trial was, and is no clock for its samples.
    if samples.z is not None:
        _refuse_other_plane(sheet, paths, samples.z[pick], path)
    person = joined_codes(sheet, lookup.columns("participant", sheet.cells))[trials]
    start, origin = _starts(sheet, paths, trials, person, lookup)
    where = at or layout.at_distance or DEFAULT_SHARE
    reaches = find_reaches(paths, start, person, where)
    found = np.isfinite(reaches.point[:, 0])
    _refuse_other_than_reaches(sheet, reaches, found, path)
    up = -1.0 if layout.y_axis == "down" else 1.0
    sheet.paths = [
        _drawn(paths, reaches, np.flatnonzero(found)[at], up) for at in spread(found.sum())
    ]
    name = path.x if lookup.is_named_as(path.x, "cursor") else _traced_name(path)
    columns = {name: np.full(count, np.nan)}
    columns[name][trials] = np.degrees(np.arctan2(up * reaches.point[:, 1], reaches.point[:, 0]))
    sheet.notes.append(_method(path, where, origin, timed=time is not None, ends=bool(at)))
    if found.sum() < count:
        row = int(np.argmax(np.isnan(columns[name])))
        sheet.notes.append(
            f"The hand is missing on {count - found.sum():,} of {count:,} trials, whose path is "
            f"empty, far too short or long, or never at the start (first: {sheet.place(row)})."
        )
    columns |= _targets(sheet, reaches, trials, person, lookup)
    rows = np.full((2, count), -1)
    rows[:, trials] = kept[reaches.chosen], kept[reaches.peak]
    return columns, rows[0], rows[1]


def _traced_name(path: PathColumns) -> str:
    return f"direction of {', '.join(filter(None, (path.x, path.y)))}"


def _are_recorded(samples: Samples, lookup: Lookup) -> np.ndarray:
    """False for lost samples, and for the zeros of a dropout or of an array allocated too long."""
    recorded = (np.abs(samples.x) < _LARGEST_POSITION) & (np.abs(samples.y) < _LARGEST_POSITION)
    for value in lookup.layout.missing:
        try:
            code = to_number(value)
        except ValueError:
            continue
        recorded &= (samples.x != code) & (samples.y != code)
    real = recorded & ((samples.x != 0) | (samples.y != 0))
    backwards = np.flatnonzero(real)[::-1]
    first_real = np.full(samples.trial.max(initial=0) + 1, -1)
    first_real[samples.trial[backwards]] = backwards
    return real | (recorded & (np.arange(len(real)) < first_real[samples.trial]))


def _refuse_other_plane(sheet: Sheet, paths: Paths, z: Floats, path: PathColumns) -> None:
    """In Unity and many trackers y is the height, and the table lies in x and z."""

    def extent(values: Floats) -> float:
        spans = np.fmax.reduceat(values, paths.first) - np.fmin.reduceat(values, paths.first)
        return float(np.mean(np.nan_to_num(spans)))

    if extent(z) > extent(paths.y) / 2:
        fix = "Save the two coordinates of the table's plane in columns of their own."
        if path.y and path.z:
            other = replace(path, y=path.z)
            fix = f"Name the plane of the reaches: {other.options}, or {path.options}."
        raise InputError(
            f"{sheet.name}: the paths move in three dimensions, much of it in z. {fix}"
        )


def _starts(
    sheet: Sheet, paths: Paths, trials: Indices, person: Indices, lookup: Lookup
) -> tuple[Floats, str]:
    own, home, apart = first_samples(paths, person)
    given = given_start(sheet, lookup)
    if given is not None:
        return np.where(np.isfinite(given[trials]), given[trials], own), "the given start"
    if lookup.layout.start:
        return own, "each path's first sample"
    if apart.mean() > 0.2:
        raise InputError(
            f"{sheet.name}: the paths do not begin in one place ({apart.sum():,} of {len(apart):,} "
            "begin far from the others). If they include the way back to the start, give it with "
            "--start X,Y. If each reach has its own start, use --start first."
        )
    return np.where(apart[:, np.newaxis], home, own), "each path's first sample"


def _refuse_other_than_reaches(
    sheet: Sheet, reaches: Reaches, found: np.ndarray, path: PathColumns
) -> None:
    if found.mean() < 0.5 or np.median(reaches.directness[found]) < _LEAST_DIRECTNESS:
        raise InputError(
            f"{sheet.name}: most paths in {path.label} are no reach away from the start. Check "
            "--start X,Y, declare a code for lost samples with --missing VALUE, or name other "
            "columns with --column x=NAME --column y=NAME."
        )


def _drawn(paths: Paths, reaches: Reaches, index: int, up: float) -> HandPath:
    step = 1 + paths.lengths[index] // _MOST_DRAWN_SAMPLES
    part = slice(paths.first[index], paths.first[index] + paths.lengths[index], step)
    (left, low), (x, y) = reaches.start[index].tolist(), reaches.point[index].tolist()
    return HandPath(paths.x[part] - left, up * (paths.y[part] - low), (x, up * y), (left, low))


def _method(path: PathColumns, at: float | str, origin: str, timed: bool, ends: bool) -> str:
    if ends:
        return f"The hand is the direction of {path.label} from the start."
    if isinstance(at, str):
        place = "peak outward speed" + ("" if timed else " (with no times, samples count as even)")
    else:
        place = f"{at:.0%} of the reach"
    return (
        f"The hand is the direction of the trajectory in {path.label} at {place}, seen from "
        f"{origin}. --at-distance chooses a share of the reach, or peak_speed."
    )


def _targets(
    sheet: Sheet, reaches: Reaches, trials: Indices, person: Indices, lookup: Lookup
) -> dict[str, Floats]:
    """The targets' directions, where only their positions were saved."""
    layout = lookup.layout
    if lookup.columns("target", sheet.cells) or layout.target is not None:
        return {}
    positions = None if layout.columns.get("target") == [] else _positions(sheet, "target")
    if positions is None:
        return {}
    ask_about_screen(sheet, layout)
    start = reaches.start
    if not layout.start and given_start(sheet, lookup) is None:
        # First samples scatter round the true start, which is often the origin.
        start = np.column_stack([usual(axis, person) for axis in start.T])
        start[np.hypot(*start.T) < 0.1 * reaches.usual] = 0.0
    # A trial without a path has the start of the one before.
    starts = pd.DataFrame(start, trials).reindex(range(len(positions))).ffill().bfill()
    x, y = (positions - starts.to_numpy()).T
    angles = np.degrees(np.arctan2(-y if layout.y_axis == "down" else y, x))
    sheet.notes.append("Each target's direction was worked out from its x and y, to half a degree.")
    return {"target": np.round(2 * angles) / 2}
