"""Named vectors and matrices of trials by people, unrolled to one row per trial."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from smtorch.errors import InputError
from smtorch.tables.layout import Layout
from smtorch.tables.names import assign_roles, find_columns, role_of
from smtorch.tables.sheet import MOST_ROWS, Sheet, as_cells

_PER_PERSON = ("participant", "group")


def sheet_from_matrices(name: str, fields: dict[str, NDArray[Any]], layout: Layout) -> Sheet:
    headers = list(fields)
    # Without a field of codes, a matrix's people go by their position in it.
    coded = any(found and found[0] == "participant" for found in map(role_of, headers))
    implied = headers if coded else [*headers, "participant"]
    roles, _ = assign_roles(implied, layout, name)
    filters = [find_columns(column, implied, name)[0] for column in layout.where]
    used = [*(column for columns in roles.values() for column in columns), *filters]
    arrays = {header: np.squeeze(fields[header]) for header in used if header in fields}
    personal = {column for role in _PER_PERSON for column in roles.get(role, [])} | set(filters)
    largest = max(arrays, key=lambda header: arrays[header].size, default="")
    shape = arrays[largest].shape if largest else (0,)
    if len(shape) > 2 or np.prod(shape) > MOST_ROWS:
        raise InputError(
            f"{name}: {largest} is {_size(shape)}. Give a vector, or a matrix of trials by "
            f"people with at most {MOST_ROWS:,} values."
        )
    if len(shape) < 2:
        count = int(np.prod(shape))
        cells = {key: _unroll(key, array, (count, 1), False, name) for key, array in arrays.items()}
        return Sheet(name, headers, cells, np.arange(1, count + 1))
    along, notes = _orientation(shape, arrays, personal, layout, name)
    if along == "columns":
        arrays = {header: array.T for header, array in arrays.items()}
    trials, people = arrays[largest].shape
    cells = {
        header: _unroll(header, array, (trials, people), header in personal, name)
        for header, array in arrays.items()
    }
    if not coded and "participant" in used:
        headers = implied
        cells["participant"] = np.repeat(np.arange(1.0, people + 1), trials)
    places = [f"{t + 1} of person {p + 1}" for p in range(people) for t in range(trials)]
    sheet = Sheet(name, headers, cells, np.array(places), notes=notes, row_word="trial")
    sheet.keep(_before_padding(arrays, (trials, people), personal | set(roles.get("trial", []))))
    return sheet


def _size(shape: tuple[int, ...]) -> str:
    return " by ".join(map(str, shape))


def _orientation(
    shape: tuple[int, ...],
    arrays: dict[str, NDArray[Any]],
    personal: set[str],
    layout: Layout,
    name: str,
) -> tuple[str, list[str]]:
    """Whether trials run down rows or along columns; a vector's length settles it."""
    if layout.trials_along:
        return layout.trials_along, []
    vectors = [(h, array.size) for h, array in arrays.items() if array.ndim == 1]
    vectors.sort(key=lambda vector: (vector[0] not in personal, -vector[1]))
    for header, length in vectors:
        if (
            shape[0] != shape[1]
            and length in shape
            and (header in personal or length == max(shape))
        ):
            return ("rows" if (length == shape[1]) == (header in personal) else "columns"), []
    along = "rows" if shape[0] >= shape[1] else "columns"
    note = (
        f"{name}: the matrices are {_size(shape)}, read as {max(shape)} trials of {min(shape)} "
        "people. If it is the other way round, use --trials-along."
    )
    return along, [note]


def _unroll(
    header: str, array: NDArray[Any], shape: tuple[int, int], personal: bool, name: str
) -> NDArray[Any]:
    """One value per trial, person after person, repeating what people or trials share."""
    trials, people = shape
    if array.ndim == 1 and array.size == people and (personal or people != trials):
        array = array[np.newaxis, :]
    elif array.ndim == 1 and array.size == trials:
        array = array[:, np.newaxis]
    elif array.ndim == 2 and array.shape == (people, trials) != shape:
        array = array.T
    elif array.ndim and array.shape != shape:
        raise InputError(
            f"{name}: {header} is {_size(array.shape)}, which does not fit {trials} trials by "
            f"{people} people. Name the right field with --column, or use --trials-along."
        )
    return as_cells(np.broadcast_to(array, shape).ravel(order="F"))


def _before_padding(
    arrays: dict[str, NDArray[Any]], shape: tuple[int, int], labels: set[str]
) -> NDArray[np.bool_]:
    """False for the NaN that fills up the columns of people with fewer trials.

    A missing hand alone is a missed reach; it is padding only if the schedule is missing too.
    """
    matrices = [a for header, a in arrays.items() if a.shape == shape and header not in labels]
    if len(matrices) < 2:
        return np.ones(shape[0] * shape[1], dtype=bool)
    filled = np.any([pd.notna(matrix) for matrix in matrices], axis=0)
    any_later = np.logical_or.accumulate(filled[::-1], axis=0)[::-1]
    return np.asarray(any_later.ravel(order="F"))
