"""A sheet of paths becomes a sheet of trials, with the hand's direction as a column."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from smtorch.errors import InputError
from smtorch.tables.lookup import MEASURED, Lookup
from smtorch.tables.names import list_columns
from smtorch.tables.sheet import HandPath, Sheet, as_cells
from smtorch.tables.spelling import quote, to_number
from smtorch.tables.trajectories import lists, sample_rows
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
from smtorch.tables.trajectories.names import PathColumns, argument, find_path, pairs
from smtorch.tables.trajectories.orientation import ask_about_screen

DEFAULT_SHARE = 0.5
MOST_SAMPLES = 10_000_000
_MOST_DRAWN_SAMPLES = 500
_LEAST_DIRECTNESS = 0.4
# Trackers mark a hidden marker with a huge number.
_LARGEST_POSITION = 1e9


@dataclass
class _Samples:
    """Every sample as saved, with the trial that it belongs to."""

    x: Floats
    y: Floats
    z: Floats | None
    time: Floats | None
    trial: Indices


def trace(sheet: Sheet, lookup: Lookup) -> None:
    """Leave one row for each trial, and no list in any cell."""
    if len(sheet.rows):
        if not _has_angles(sheet, lookup) or lookup.layout.at_distance:
            lists.gather_sample_columns(sheet)
        points = [header for header, cells in sheet.cells.items() if lists.holds_points(cells)]
        path = find_path(list(sheet.cells), points, lookup, sheet.name)
        if path and (path.x in points or lists.holds_lists(sheet.cells[path.x])):
            _from_lists(sheet, path, lookup)
            path = None
        _drop_arrays(sheet, lookup)
        if path and sample_rows.are_samples(sheet, lookup):
            _from_rows(sheet, path, lookup)
        elif path and _is_wanted(sheet, lookup):
            _from_end_points(sheet, path, lookup)


def _is_wanted(sheet: Sheet, lookup: Lookup, first: Indices | None = None) -> bool:
    """A saved angle comes first, unless the layout asks for the paths."""
    layout = lookup.layout
    if layout.columns.get("hand") == [] == layout.columns.get("cursor") or layout.people_columns:
        return False
    asked = layout.at_distance or layout.columns.get("x") or layout.columns.get("y")
    if asked and layout.columns.get("hand"):
        raise InputError(
            f"The hand is to come from the column {quote(layout.columns['hand'][0])} and from the "
            "paths. Leave out --column hand=NAME, or the options about paths."
        )
    return bool(asked or not (layout.columns.get("hand") or _has_angles(sheet, lookup, first)))


def _has_angles(sheet: Sheet, lookup: Lookup, first: Indices | None = None) -> bool:
    """Whether a column holds one angle for each trial. One that names the arm used does not."""
    coordinates = [path.x for path in pairs(list(sheet.cells))]
    for header, cells in sheet.cells.items():
        if lookup.role(header) not in MEASURED or header in coordinates:
            continue
        if lists.holds_lists(cells) or (
            first is not None and not sample_rows.is_steady(cells, first)
        ):
            continue
        if lookup.is_named(header) or sample_rows.codes_of(cells).max() > 1:
            return True
    return False


def _refuse_doubtful_owner(sheet: Sheet, path: PathColumns, lookup: Lookup) -> None:
    if path.owner in ("hand", "plain") or lookup.is_named_as(path.x, "cursor"):
        return
    other = "Or name a column of angles with --column hand=NAME."
    if path.owner == "cursor":
        other = f"If it is the perturbed cursor, use --column cursor={argument(path.x)}."
    elif path.owner == "one of several":
        other = "The file has other such columns, which can be named likewise."
    raise InputError(
        f"{sheet.name} has no hand angle, but a trajectory in {path.label}. If that is the "
        f"hand's, use {path.options}. {other}\n{list_columns(sheet.headers)}"
    )


def _from_rows(sheet: Sheet, path: PathColumns, lookup: Lookup) -> None:
    first = sample_rows.group_samples(sheet, path, lookup)
    if not _is_wanted(sheet, lookup, first):
        middle = (first + np.append(first[1:], len(sheet.rows))) // 2
        sheet.drop(path.headers)
        sample_rows.to_trials(sheet, first, middle, middle, lookup)
        sheet.notes.append(f"{sheet.name} has a row for each sample; one was kept for each trial.")
        return
    _refuse_doubtful_owner(sheet, path, lookup)
    x, y, z, time = (
        lists.read_numbers(sheet, header) if header else None
        for header in (path.x, path.y, path.z, path.time)
    )
    assert x is not None and y is not None
    trial = np.repeat(np.arange(len(first)), np.diff(first, append=len(x)))
    sheet.drop(path.headers)
    per_trial = replace(
        sheet,
        cells={header: np.asarray(cells[first]) for header, cells in sheet.cells.items()},
        rows=sheet.rows[first],
    )
    columns, chosen, peak = _measure(per_trial, _Samples(x, y, z, time, trial), path, lookup)
    sheet.paths = per_trial.paths
    chosen, peak = (np.where(rows < 0, first, rows) for rows in (chosen, peak))
    sample_rows.to_trials(sheet, first, chosen, peak, lookup)
    _add(sheet, columns, lookup)


def _from_lists(sheet: Sheet, path: PathColumns, lookup: Lookup) -> None:
    if not _is_wanted(sheet, lookup):
        return
    _refuse_doubtful_owner(sheet, path, lookup)
    if path.time and not lists.holds_lists(sheet.cells[path.time]):
        path = replace(path, time=None)
    samples = _join_coordinates(sheet, path) if path.y else _join_points(sheet, path)
    if len(samples.x) > MOST_SAMPLES:
        raise InputError(f"{sheet.name} has over {MOST_SAMPLES:,} samples, the limit. Split it.")
    sheet.drop(path.headers)
    _add(sheet, _measure(sheet, samples, path, lookup)[0], lookup)


def _join_coordinates(sheet: Sheet, path: PathColumns) -> _Samples:
    parts = {header: lists.read_lists(sheet, header) for header in path.headers}
    lengths = np.array([len(part) for part in parts[path.x]])
    joined: dict[str | None, Floats] = {}
    for header, cells in parts.items():
        unequal = np.flatnonzero(lengths != [len(part) for part in cells])
        if not len(unequal):
            joined[header] = np.concatenate(cells)
        elif header != path.z:
            row = unequal[0]
            ignore = ", or ignore the times with --column time=" if header == path.time else "."
            raise InputError(
                f"{sheet.place(row, header)}: the list has {len(cells[row])} values, but that in "
                f"{quote(path.x)} has {lengths[row]}. Correct the cell{ignore}"
            )
    trial = np.repeat(np.arange(len(lengths)), lengths)
    return _Samples(
        joined[path.x], joined[path.y], joined.get(path.z), joined.get(path.time), trial
    )


def _join_points(sheet: Sheet, path: PathColumns) -> _Samples:
    cells = lists.read_lists(sheet, path.x, points=True)
    trial = np.repeat(np.arange(len(cells)), [len(cell) for cell in cells])
    widths = {cell.shape[1] for cell in cells if len(cell)}
    if widths not in ({2}, {3}):
        raise InputError(
            f"{sheet.name}, column {path.x!r}: each point of a path should be x and y, with at "
            "most a time or a height beside them. Save x and y in columns of their own."
        )
    axes = list(np.concatenate([cell for cell in cells if len(cell)]).T)
    time = None
    if len(axes) == 3:
        within = np.diff(trial) == 0
        clocks = [at for at in (0, 2) if np.mean(np.diff(axes[at])[within] > 0) > 0.98]
        if len(clocks) == 2:
            raise InputError(
                f"{sheet.name}, column {path.x!r}: the first or the last number of each point "
                "could be its time. Save x and y in columns of their own."
            )
        time = axes.pop(clocks[0]) if clocks else None
    elif path.time:
        times = lists.read_lists(sheet, path.time)
        if list(map(len, times)) == list(map(len, cells)):
            time = np.concatenate(times)
    return _Samples(axes[0], axes[1], axes[2] if len(axes) == 3 else None, time, trial)


def _from_end_points(sheet: Sheet, path: PathColumns, lookup: Lookup) -> None:
    """One position for each trial is a path of two samples, if the start is known."""
    layout = lookup.layout
    if path.owner not in ("hand", "plain") and not lookup.is_named(path.x):
        return
    start = _given_start(sheet, lookup)
    x, y = (lists.read_numbers(sheet, header or "") for header in (path.x, path.y))
    steps = np.hypot(np.diff(x), np.diff(y))
    flows = np.nanmedian(np.append(steps, 0)) < 0.02 * np.hypot(np.ptp(x), np.ptp(y))
    if start is None or layout.at_distance or (flows and not lookup.columns("trial", sheet.cells)):
        raise InputError(
            f"{sheet.name} has no hand angle, and {path.label} hold one position in each row. "
            "If the rows are the samples of trajectories, name their trial with --column "
            "trial=NAME. If they are the ends of reaches, give the start with --start X,Y. Or name "
            f"a column of angles with --column hand=NAME.\n{list_columns(sheet.headers)}"
        )
    x, y = (np.column_stack([start[:, axis], ends]).ravel() for axis, ends in enumerate((x, y)))
    samples = _Samples(x, y, None, None, np.arange(len(x)) // 2)
    sheet.drop([path.x, path.y or ""])
    _add(sheet, _measure(sheet, samples, path, lookup, at=1.0)[0], lookup)


def _positions(sheet: Sheet, owner: str) -> Floats | None:
    """The start's or the target's x and y on each trial, if columns hold them."""
    for pair in pairs(list(sheet.cells)):
        if pair.owner == owner and pair.y and not lists.holds_lists(sheet.cells[pair.x]):
            return np.column_stack([lists.read_numbers(sheet, axis) for axis in (pair.x, pair.y)])
    return None


def _given_start(sheet: Sheet, lookup: Lookup) -> Floats | None:
    start = lookup.layout.start
    if isinstance(start, list):
        return np.tile(start, (len(sheet.rows), 1))
    return None if start else _positions(sheet, "start")


def _measure(
    sheet: Sheet, samples: _Samples, path: PathColumns, lookup: Lookup, at: float | None = None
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
    if samples.z is not None:
        _refuse_other_plane(sheet, paths, samples.z[pick], path)
    person = sample_rows.joined_codes(sheet, lookup.columns("participant", sheet.cells))[trials]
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


def _are_recorded(samples: _Samples, lookup: Lookup) -> np.ndarray:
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
    given = _given_start(sheet, lookup)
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
    if not layout.start and _given_start(sheet, lookup) is None:
        # First samples scatter round the true start, which is often the origin.
        start = np.column_stack([usual(axis, person) for axis in start.T])
        start[np.hypot(*start.T) < 0.1 * reaches.usual] = 0.0
    # A trial without a path has the start of the one before.
    starts = pd.DataFrame(start, trials).reindex(range(len(positions))).ffill().bfill()
    x, y = (positions - starts.to_numpy()).T
    angles = np.degrees(np.arctan2(-y if layout.y_axis == "down" else y, x))
    sheet.notes.append("Each target's direction was worked out from its x and y, to half a degree.")
    return {"target": np.round(2 * angles) / 2}


def _add(sheet: Sheet, columns: dict[str, Floats], lookup: Lookup) -> None:
    sheet.drop([header for header in sheet.cells if lookup.role(header) in MEASURED])
    if "target" in columns:
        places = [pair for pair in pairs(list(sheet.cells)) if pair.owner == "target"]
        sheet.drop([header for pair in places for header in (pair.x, pair.y or "")])
    for header, values in columns.items():
        sheet.add(header, values)
        sheet.units[header] = "degrees"
    sheet.traced = next(iter(columns))


def _drop_arrays(sheet: Sheet, lookup: Lookup) -> None:
    """A list that repeats one value stands for that value. Others are of no further use."""
    for header, cells in list(sheet.cells.items()):
        if cells.dtype != object or np.ndarray not in set(map(type, cells)):
            continue
        values = [pd.unique(np.ravel(cell)) for cell in cells]
        several = [row for row, distinct in enumerate(values) if len(distinct) > 1]
        role = lookup.role(header)
        if not several:
            sheet.cells[header] = as_cells([next(iter(distinct), None) for distinct in values])
        elif role:
            raise InputError(
                f"{sheet.place(several[0], header)} holds several values, but a trial has one "
                f"{role}. Name another column with --column {role}=NAME, or none with --column "
                f"{role}=\n{list_columns(sheet.headers)}"
            )
        else:
            sheet.drop([header])
