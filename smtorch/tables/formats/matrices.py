"""Named values, vectors and matrices of trials by people, unrolled to one row per trial."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from smtorch.errors import InputError
from smtorch.tables.formats.trees import PER_TRIAL, Record, Tree, is_single
from smtorch.tables.lookup import MEASURED, PERSONAL, SCHEDULE, TRIAL_TYPE, Lookup, is_for_protocol
from smtorch.tables.names import role_of
from smtorch.tables.sheet import MOST_ROWS, Sheet, as_cells, as_objects, as_text
from smtorch.tables.spelling import quote
from smtorch.tables.trajectories.names import argument, may_hold_points, pairs, time_column

Arrays = dict[str, NDArray[Any]]

_LOOP = re.compile(r"(?i)[ijkt]{1,2}|tr|i_?trial|(?:cur|current|this)_?trial")


def sheet_from_fields(
    name: str, fields: Record, borrowed: set[str], lookup: Lookup, nested: bool
) -> tuple[Sheet, set[str]]:
    """The fields that fit the trials as a sheet, and which of them were single values.

    `borrowed` fields lie beside the trials' own record. A `nested` record is one of several.
    """
    paths = _path_fields(fields, lookup)
    arrays = {key: _as_array(value) for key, value in fields.items() if key not in paths}
    arrays = {key: array for key, array in arrays.items() if array.size or array.ndim > 1}
    lead = _lead(arrays, lookup)
    shape = arrays[lead].shape if lead and arrays[lead].ndim else (_count_paths(fields, paths),)
    if len(shape) > 2 or np.prod(shape) > MOST_ROWS:
        raise InputError(
            f"{name}: {lead} is {_size(shape)}. Give a vector, or a matrix of trials by "
            f"people with at most {MOST_ROWS:,} values."
        )
    notes: list[str] = []
    personal = {key for key in arrays if _is_personal(key, lookup)}
    if len(shape) == 1:
        trials, people = _trial_count(arrays, lead, shape[0], lookup), 1
    else:
        used = {key: array for key, array in arrays.items() if lookup.knows(key)}
        along, notes = _orientation(shape, used, personal, lookup, name)
        if along == "columns":
            arrays = {key: array.T for key, array in arrays.items()}
        trials, people = arrays[lead].shape
    notes += _cut_to_trials(arrays, trials, lead, lookup, name)
    grids = {key: _grid(array, (trials, people), key in personal) for key, array in arrays.items()}
    singles = {key for key, array in arrays.items() if not array.ndim}
    lost = _outranked(grids, singles, lookup, name) if trials > 1 else set()
    _refuse_misfits(arrays, grids, lost | borrowed, (trials, people), lookup, name)
    grids |= {key: _path_grid(fields[key], (trials, people), key) for key in paths}
    fitting = {key: grid for key, grid in grids.items() if grid is not None and key not in lost}
    _refuse_unfitting_paths(paths, fitting, lead, (trials, people), lookup, name)
    cells = {key: _unroll(fitting[key], (trials, people)) for key in fields if key in fitting}
    # What does not fit is listed, but under a role's name it would be taken for that role.
    listed = [key for key in fields if key not in borrowed | lost and not lookup.knows(key)]
    headers = [key for key in fields if key in cells or key in listed]
    sheet = Sheet(name, headers, cells, np.arange(1, trials + 1), notes=notes)
    if len(shape) == 2:
        _number_people(sheet, (trials, people), nested, lookup)
    if len(shape) == 2 or (nested and not lookup.layout.blank_perturbation):
        own = [key for key in fitting if lookup.role(key) in (*MEASURED, *SCHEDULE)]
        sheet.keep(_before_padding([fitting[key] for key in own], (trials, people)))
    return sheet, singles - lost


def _size(shape: tuple[int, ...]) -> str:
    return " by ".join(map(str, shape))


def _is_personal(key: str, lookup: Lookup) -> bool:
    role = lookup.role(key)
    return role in PERSONAL or (role is None and lookup.is_named(key))


def _path_fields(fields: Record, lookup: Lookup) -> list[str]:
    """The fields that may hold a path, or other samples, for each trial."""
    found = [header for pair in pairs(list(fields)) for header in pair.headers]
    found += [
        key for key in fields if may_hold_points(key) and _are_points(fields[key], key, lookup)
    ]
    found += [key for key in fields if lookup.role(key) in ("x", "y", "time")]
    found += filter(None, [time_column(list(fields))] if found else [])
    # As many vectors as there are numbered trials are not one vector for each person.
    counts = [getattr(fields[key], "shape", None) for key in lookup.columns("trial", fields)]
    found += [
        key for key, value in fields.items() if isinstance(value, list) and (len(value),) in counts
    ]
    return [key for key in dict.fromkeys(found) if not is_single(fields[key])]


def _are_points(tree: Tree, key: str, lookup: Lookup) -> bool:
    if isinstance(tree, list):
        return any(
            getattr(item, "ndim", 0) == 2 or _are_points(item, key, lookup) for item in tree[:20]
        )
    is_stack = isinstance(tree, np.ndarray) and tree.ndim == 3 and min(tree.shape) <= 3
    return is_stack and lookup.role(key) not in MEASURED


def _count_paths(fields: Record, paths: list[str]) -> int:
    """Without any vector of the schedule, the paths say how many trials there are."""
    lengths = [len(fields[key]) for key in paths] or [
        len(value) for value in fields.values() if not is_single(value)
    ]
    return max(lengths, key=lengths.count, default=1)


def _as_array(tree: Tree) -> NDArray[Any]:
    """A list of vectors, one for each person, as a matrix padded where they end early."""
    if isinstance(tree, np.ndarray):
        return tree
    vectors = [item.reshape(-1) for item in tree if isinstance(item, np.ndarray) and item.ndim < 2]
    longest = max(map(len, vectors), default=0)
    if len(vectors) < len(tree) or longest * len(vectors) > MOST_ROWS:
        return np.empty((0, 0, len(tree)))
    if len(vectors) == 1:
        return vectors[0]
    numeric = all(vector.dtype.kind == "f" for vector in vectors)
    matrix = np.full((longest, len(vectors)), np.nan, dtype=float if numeric else object)
    for person, vector in enumerate(vectors):
        matrix[: len(vector), person] = vector
    return matrix


def _lead(arrays: Arrays, lookup: Lookup) -> str:
    """The field whose shape is that of the trials."""
    series = [key for key, array in arrays.items() if array.ndim]
    for roles in (MEASURED, PER_TRIAL):
        if found := [key for role in roles for key in lookup.columns(role, series)]:
            return max(found, key=lambda key: arrays[key].size)
    return ""


def _trial_count(arrays: Arrays, lead: str, length: int, lookup: Lookup) -> int:
    """The lead's length, unless it was allocated longer than the trials that were counted."""
    for key in lookup.columns("trial", [key for key in arrays if arrays[key].ndim == 1]):
        rest = arrays[lead][len(arrays[key]) :]
        if len(rest) and all(as_text(value) in ("", "0") for value in rest):
            return len(arrays[key])
    return length


def _orientation(
    shape: tuple[int, ...], arrays: Arrays, personal: set[str], lookup: Lookup, name: str
) -> tuple[str, list[str]]:
    """Whether trials run down rows or along columns; a vector's length settles it."""
    if lookup.layout.trials_along:
        return lookup.layout.trials_along, []
    vectors = [(h, array.size) for h, array in arrays.items() if array.ndim == 1]
    vectors.sort(key=lambda vector: (vector[0] not in personal, -vector[1]))
    for header, length in vectors:
        if (
            shape[0] != shape[1]
            and length in shape
            and (header in personal or length == max(shape))
        ):
            return ("rows" if (length == shape[1]) == (header in personal) else "columns"), []
    for header in lookup.columns("perturbation", arrays):
        sizes = set(map(as_text, arrays[header].flat))
        if arrays[header].shape == (min(shape),) != (max(shape),) and sizes > {"0"}:
            raise InputError(
                f"{name}: the matrices are {_size(shape)}, and {quote(header)} has {min(shape)} "
                "values, which could be the people's or the trials'. Say which way the trials run "
                "with --trials-along rows or columns. The hand needs one angle for each trial."
            )
    along = "rows" if shape[0] >= shape[1] else "columns"
    note = (
        f"{name}: the matrices are {_size(shape)}, read as {max(shape)} trials of {min(shape)} "
        "people. If it is the other way round, use --trials-along."
    )
    return along, [note]


def _cut_to_trials(arrays: Arrays, trials: int, lead: str, lookup: Lookup, name: str) -> list[str]:
    """Shorten a schedule that was planned longer than it ran.

    The trials' numbers must show that the end is missing, and not trials here and there. Without
    numbers, only one spare value is believed.
    """
    series = [key for key, array in arrays.items() if array.ndim == 1]
    counters = [arrays[key] for key in lookup.columns("trial", series)]
    counted = [as_text(number) for number in counters[-1][: trials + 1]] if counters else []
    in_turn = [[str(start + step) for step in range(trials)] for start in (0, 1)]
    if counters and counted not in in_turn:
        return []
    notes = []
    for key in list(arrays):
        array = arrays[key]
        if not array.ndim or (key != lead and lookup.role(key) in (*PERSONAL, *MEASURED)):
            continue
        spare = len(array) - trials
        known = lookup.role(key) in PER_TRIAL
        if spare > 0 and (spare == 1 or (counters and known)) and array.ndim < 3:
            arrays[key] = array[:trials]
            if known:
                notes.append(
                    f"{name}: {quote(key)} has {len(array):,} values for {trials:,} trials, and "
                    "was cut at the end."
                )
    return notes


def _grid(array: NDArray[Any], shape: tuple[int, int], personal: bool) -> NDArray[Any] | None:
    """The array with trials down its rows, ready to broadcast, or None if it does not fit."""
    trials, people = shape
    if array.ndim == 1 and array.size == people and (personal or people != trials):
        return array[np.newaxis, :]
    if array.ndim == 1 and array.size == trials:
        return array[:, np.newaxis]
    if array.ndim == 2 and array.shape == (people, trials) != shape:
        return array.T
    return array if not array.ndim or array.shape == shape else None


def _outranked(
    grids: dict[str, NDArray[Any] | None], singles: set[str], lookup: Lookup, name: str
) -> set[str]:
    """Single values that lose to a vector, and whatever else a trial loop left behind."""
    fitting = {key: grid for key, grid in grids.items() if grid is not None}
    filled = {lookup.role(key) for key in fitting.keys() - singles} | {"trial"}
    if "feedback" in filled:
        filled |= set(TRIAL_TYPE)
    # By their names alone, so that naming the right field does not bring these back.
    roles = {key: (role_of(key) or [""])[0] for key in grids if not lookup.is_named(key)}
    lost = {key for key in roles if roles[key] in filled and (key in singles or key not in fitting)}
    values = {key: as_text(fitting[key].item()) for key in sorted(singles & roles.keys())}
    trials = str(max((len(grid) for grid in fitting.values() if grid.ndim), default=0))
    counters = [
        key for key in values if roles[key] == "trial" and values[key] not in ("", "0", "1")
    ]
    counters += [key for key in values if _LOOP.fullmatch(key) and values[key] == trials]
    if not counters:
        return lost
    for key in values:
        role = lookup.role(key)
        given = role == "target" and lookup.layout.target is not None
        if role in SCHEDULE and key not in lost and not given:
            raise InputError(
                f"{name}: {quote(key)} is one value ({values[key]}), perhaps only the last "
                f"trial's, as {quote(counters[0])} is. If it holds for all trials, use --column "
                f"{role}={argument(key)}. Otherwise name the vector with --column {role}=NAME, "
                f"or none with --column {role}="
            )
    return lost | {key for key in values if roles[key] not in PERSONAL}


def _refuse_misfits(
    arrays: Arrays,
    grids: dict[str, NDArray[Any] | None],
    excused: set[str],
    shape: tuple[int, int],
    lookup: Lookup,
    name: str,
) -> None:
    for key, grid in grids.items():
        role = lookup.role(key)
        needed = role in (*PER_TRIAL, *PERSONAL) and (key not in excused or role in SCHEDULE)
        rivals = [
            other for other in grids if lookup.role(other) == role and grids[other] is not None
        ]
        if grid is None and (lookup.is_named(key) or (needed and not rivals)):
            people = f" by {shape[1]} people" if shape[1] > 1 else ""
            size = _size(arrays[key].shape) if arrays[key].size else "a list of tables"
            fix = f"Name the right field with --column {role}=NAME, or none with --column {role}="
            fix = fix if role else "Name another field."
            turn = " If the matrices lie the other way round, use --trials-along." if people else ""
            raise InputError(
                f"{name}: {key} is {size}, which does not fit {shape[0]} trials{people}."
                f"{turn} {fix}"
            )


def _path_grid(tree: Tree, shape: tuple[int, int], key: str) -> NDArray[Any] | None:
    """Like `_grid`, with a whole path in each cell."""
    trials, people = shape
    if isinstance(tree, list):
        if people == 1:
            return as_objects(tree)[:, np.newaxis] if len(tree) == trials else None
        if len(tree) == trials != people and all(len(row) == people for row in tree):
            tree = list(map(list, zip(*tree, strict=True)))
        if len(tree) != people or any(is_single(own) or len(own) > trials for own in tree):
            return None
        grid = np.full(shape, "", dtype=object)
        for person, own in enumerate(tree):
            grid[: len(own), person] = as_objects(list(own))
        return grid
    assert isinstance(tree, np.ndarray)
    if (positions := _grid(tree, shape, False)) is not None:
        return positions
    sides = list(tree.shape)
    axes = []
    for length in shape[: 1 + (people > 1)]:
        if length not in sides:
            return None
        axes.append(sides.index(length))
        sides[axes[-1]] = -1
    turned = np.moveaxis(tree, axes, range(len(axes)))
    if turned.ndim - len(axes) != (
        2 if may_hold_points(key) and tree.ndim == 3 and people == 1 else 1
    ):
        return None
    return as_objects(list(turned.reshape(-1, *turned.shape[len(axes) :]))).reshape(shape)


def _refuse_unfitting_paths(
    paths: list[str], fitting: Arrays, lead: str, shape: tuple[int, int], lookup: Lookup, name: str
) -> None:
    wanted = lookup.layout.at_distance or lookup.role(lead) not in MEASURED
    if paths and wanted and not is_for_protocol(lookup.layout) and not fitting.keys() & set(paths):
        raise InputError(
            f"{name}: the trajectories in {quote(paths[0])} are not one for each of the "
            f"{shape[0]} trials. Save a path for each trial, or name a field of angles with "
            "--column hand=NAME."
        )


def _unroll(grid: NDArray[Any], shape: tuple[int, int]) -> NDArray[Any]:
    """One value per trial, person after person, repeating what people or trials share."""
    return np.broadcast_to(as_cells(grid.ravel()).reshape(grid.shape), shape).flatten(order="F")


def _number_people(sheet: Sheet, shape: tuple[int, int], nested: bool, lookup: Lookup) -> None:
    """Without a field of codes, a matrix's people go by their position in it."""
    trials, people = shape
    places = [f"{t + 1} of person {p + 1}" for p in range(people) for t in range(trials)]
    sheet.rows, sheet.row_word = as_objects(places), "trial"
    coded = lookup.columns("participant", sheet.cells)
    positions = np.repeat(np.arange(1.0, people + 1), trials)
    if lookup.is_named("level_1") and not nested:
        sheet.add("level_1", positions)
    elif not coded and lookup.role("participant"):
        sheet.add("participant", positions)
        sheet.by_position = True
    elif coded and not lookup.is_named(coded[0]) and set(sheet.cells[coded[0]]) == {people}:
        raise InputError(
            f"{sheet.name}: {quote(coded[0])} is {people}, which may be a loop's last count, as "
            f"the matrices have {people} columns. If those are people, use --column "
            f"participant=level_1. If they are one person's, --column participant={coded[0]}."
        )


def _before_padding(grids: list[NDArray[Any]], shape: tuple[int, int]) -> NDArray[np.bool_]:
    """False for the NaN that fills up the columns of people with fewer trials.

    A missing hand alone is a missed reach; it is padding only if the schedule is missing too.
    """
    matrices = [grid for grid in grids if grid.shape == shape]
    if len(matrices) < 2:
        return np.ones(shape[0] * shape[1], dtype=bool)
    filled = np.any([pd.notna(matrix) for matrix in matrices], axis=0)
    any_later = np.logical_or.accumulate(filled[::-1], axis=0)[::-1]
    return np.asarray(any_later.ravel(order="F"))
