"""A sheet of paths becomes a sheet of trials, with the hand's direction as a column."""

from dataclasses import replace

import numpy as np
import pandas as pd

from smtorch.errors import InputError
from smtorch.tables.codes import codes_of
from smtorch.tables.layout import Layout
from smtorch.tables.lookup import MEASURED, Lookup, is_for_protocol
from smtorch.tables.names import list_columns
from smtorch.tables.sheet import Sheet, as_cells
from smtorch.tables.spelling import quote
from smtorch.tables.trajectories import lists, sample_rows
from smtorch.tables.trajectories.directions import (
    Floats,
    Indices,
)
from smtorch.tables.trajectories.measuring import given_start, measure
from smtorch.tables.trajectories.names import PathColumns, argument, find_path, pairs
from smtorch.tables.trajectories.samples import MOST_SAMPLES, Samples, join_coordinates, join_points


def trace(sheet: Sheet, lookup: Lookup) -> None:
    """Leave one row for each trial, and no array in any cell."""
    if not len(sheet.rows):
        return
    if lookup.layout.at_distance or not _has_angles(sheet, lookup):
        lists.gather_sample_columns(sheet)
    points = [header for header, cells in sheet.cells.items() if lists.holds_points(cells)]
    path = find_path(list(sheet.cells), points, lookup, sheet.name)
    if path and (path.x in points or lists.holds_lists(sheet.cells[path.x])):
        _from_lists(sheet, path, lookup)
        path = None
    _drop_arrays(sheet, lookup)
    if not path:
        return
    # Beside angles, a trial number that comes back later is another block's or person's.
    wanted = _is_wanted(sheet, lookup)
    if (sample_rows.are_samples if wanted else sample_rows.are_in_runs)(sheet, lookup):
        _from_rows(sheet, lists.with_usable_clock(sheet, path, lookup), lookup)
    elif wanted:
        _from_end_points(sheet, path, lookup)


def refuse_idle_distance(sheets: list[Sheet], layout: Layout) -> None:
    """Saved angles must not pass for ones taken where the user asked."""
    if layout.at_distance and not is_for_protocol(layout) and not any(s.traced for s in sheets):
        raise InputError(
            f"{sheets[0].name} has no trajectories that smtorch recognises. Name them with "
            "--column x=NAME --column y=NAME, or leave out --at-distance.\n"
            + list_columns(sheets[0].headers)
        )


def _is_wanted(sheet: Sheet, lookup: Lookup, first: Indices | None = None) -> bool:
    """A saved angle comes first, unless the layout asks for the paths."""
    layout = lookup.layout
    if is_for_protocol(layout) or layout.people_columns:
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
        if lookup.is_named(header) or codes_of(cells).max() > 1:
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
        for header in lookup.columns("hand", sheet.cells) + lookup.columns("cursor", sheet.cells):
            if not sample_rows.is_steady(sheet.cells[header], first):
                raise InputError(
                    f"{sheet.name}: {quote(header)} has several values for one trial. If the rows "
                    f"are samples, take the hand from the trajectory with {path.options} instead. "
                    "If they are different people's, use --column participant=NAME."
                )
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
    columns, chosen, peak = measure(per_trial, Samples(x, y, z, time, trial), path, lookup)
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
    samples = join_coordinates(sheet, path) if path.y else join_points(sheet, path)
    if len(samples.x) > MOST_SAMPLES:
        raise InputError(f"{sheet.name} has over {MOST_SAMPLES:,} samples, the limit. Split it.")
    sheet.drop(path.headers)
    _add(sheet, measure(sheet, samples, path, lookup)[0], lookup)


def _from_end_points(sheet: Sheet, path: PathColumns, lookup: Lookup) -> None:
    """One position for each trial is a path of two samples, if the start is known."""
    layout = lookup.layout
    if path.owner not in ("hand", "plain") and not lookup.is_named(path.x):
        return
    start = given_start(sheet, lookup)
    x, y = (lists.read_numbers(sheet, header or "") for header in (path.x, path.y))
    if (
        start is None
        or layout.at_distance
        or not _are_equally_far(x - start[:, 0], y - start[:, 1])
    ):
        raise InputError(
            f"{sheet.name} has no hand angle, and {path.label} hold one position in each row. "
            "If the rows are the samples of trajectories, name their trial with --column "
            "trial=NAME. If they are the ends of reaches, give the start with --start X,Y. Or name "
            f"a column of angles with --column hand=NAME.\n{list_columns(sheet.headers)}"
        )
    x, y = (np.column_stack([start[:, axis], ends]).ravel() for axis, ends in enumerate((x, y)))
    samples = Samples(x, y, None, None, np.arange(len(x)) // 2)
    sheet.drop([path.x, path.y or ""])
    _add(sheet, measure(sheet, samples, path, lookup, at=1.0)[0], lookup)


def _are_equally_far(x: Floats, y: Floats) -> bool:
    """Reaches end at about one distance, while samples lie all along the way."""
    distances = np.hypot(x, y)
    distances = distances[np.isfinite(distances)]
    near, far = np.quantile(distances, [0.1, 0.9]) if len(distances) else (0, 0)
    return bool(near > 0.4 * far)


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
    """A list of one value is that value, and a target's pair its position. Others are dropped."""
    for header, cells in list(sheet.cells.items()):
        if cells.dtype != object or np.ndarray not in set(map(type, cells)):
            continue
        values = [pd.unique(np.ravel(cell)) for cell in cells]
        several = [row for row, distinct in enumerate(values) if len(distinct) > 1]
        role = lookup.role(header)
        if not several:
            sheet.cells[header] = as_cells([next(iter(distinct), None) for distinct in values])
        elif role == "target" and all(np.size(cell) == 2 for cell in cells):
            sheet.cells[header] = as_cells([str(np.ravel(cell).tolist()) for cell in cells])
        elif role:
            raise InputError(
                f"{sheet.place(several[0], header)} holds several values, but a trial has one "
                f"{role}. Name another column with --column {role}=NAME, or none with --column "
                f"{role}=\n{list_columns(sheet.headers)}"
            )
        else:
            sheet.drop([header])
