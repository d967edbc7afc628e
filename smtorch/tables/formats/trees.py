"""What MATLAB, R and JSON files have in common: arrays inside named and numbered containers.

A tree is an array, a record (a dict of trees) or a list of trees. A single value is an array
without dimensions. Readers build trees with `record` and `sequence`, which turn whatever is really
a table (a list of trials, a grid under a row of names) into a record of columns.
"""

import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from smtorch.errors import InputError
from smtorch.tables.lookup import MEASURED, SCHEDULE, Lookup
from smtorch.tables.sheet import as_objects, as_text
from smtorch.tables.spelling import squeeze, trim

Tree: TypeAlias = "NDArray[Any] | dict[str, Tree] | list[Tree]"
Record: TypeAlias = "dict[str, Tree]"

DEEPEST = 32
NOTHING = np.empty(0)
PER_TRIAL = (*MEASURED, *SCHEDULE, "trial")
_LARGEST_EXACT = 2**53


def too_deep(file: str) -> InputError:
    return InputError(
        f"{file} is nested more than {DEEPEST} levels deep, the limit. Save the trials alone."
    )


def single(value: object) -> NDArray[Any]:
    return vector([value]).reshape(())


def vector(values: Sequence[object]) -> NDArray[Any]:
    """Numbers as floats, and anything else as it is. A code too long for a float stays whole."""
    if set(map(type, values)) <= {int, float, bool, type(None)}:
        try:
            numbers = np.array(values, dtype=np.float64)
        except OverflowError:
            return as_objects(values)
        if not np.any(np.abs(numbers) >= _LARGEST_EXACT):
            return numbers
    return as_objects(values)


def is_single(tree: Tree) -> bool:
    return isinstance(tree, np.ndarray) and (tree.ndim == 0 or tree.size == 0)


def flat(fields: Record, prefix: str = "") -> Record:
    """The record with those inside it opened, under dotted names."""
    opened: Record = {}
    for name, value in fields.items():
        if isinstance(value, dict):
            opened |= flat(value, f"{prefix}{name}.")
        else:
            opened[prefix + name] = value
    return opened


def short_name(name: str, lookup: Lookup) -> str:
    """The longest end of a dotted name that means something: `rotation` in `schedule.rotation`."""
    parts = name.split(".")
    ends = (".".join(parts[at:]) for at in range(len(parts)))
    return next((end for end in ends if lookup.knows(end)), name)


def role_in(name: str, lookup: Lookup) -> str | None:
    return lookup.role(short_name(name, lookup))


def record(fields: Record, lookup: Lookup) -> Tree:
    """A record, unless its keys only number its values or name the columns of its matrix."""
    fields = {trim(name): value for name, value in fields.items()}
    values = list(fields.values())
    if len(fields) > 1 and not any(map(lookup.knows, list(fields)[:3])):
        numbered = all(re.fullmatch(r"\D{0,12}\d{1,15}", name) for name in fields)
        if numbered:
            values = [fields[name] for name in sorted(fields, key=_number_in)]
        if all(name.isdigit() for name in fields) and not any(isinstance(v, dict) for v in values):
            if all(map(is_single, values)) or not any(map(_is_flat_numbers, values)):
                return sequence(values, lookup)
        elif all(isinstance(value, dict) for value in values) and _are_trials(values, lookup):
            return _columns(values, lookup)
    return with_named_columns(fields, lookup)


def _number_in(name: str) -> tuple[str, int]:
    digits = re.sub(r"\D", "", name)
    return name.removesuffix(digits), int(digits)


def _is_flat_numbers(tree: Tree) -> bool:
    return isinstance(tree, np.ndarray) and tree.dtype != object


def _are_trials(items: list[Any], lookup: Lookup) -> bool:
    """Whether each record holds one trial's hand, or the trial's number."""
    names = [name for name, value in flat(items[0]).items() if is_single(value)]
    roles = {role_in(name, lookup) for name in names}
    alike = all(len(item.keys() & items[0].keys()) * 2 > len(items[0]) for item in items)
    return alike and bool(roles & {*MEASURED, "trial"}) and not _hold_tables(items, lookup)


def sequence(items: list[Tree], lookup: Lookup) -> Tree:
    """A list of values as a vector, and a list of trials or samples as a record of columns."""
    if all(map(is_single, items)):
        return vector([item.item() if item.size else None for item in items])  # type: ignore[union-attr]
    records: list[Any] = [item for item in items if isinstance(item, dict)]
    if records and all(isinstance(item, dict) or is_single(item) for item in items):
        return items if _hold_tables(records, lookup) else _columns(records, lookup)
    header = items[0]
    if _is_header(header, lookup):
        return with_named_columns({"names": header, "rows": items[1:]}, lookup)
    return items


def _hold_tables(records: list[Record], lookup: Lookup) -> bool:
    """Whether the records are people or blocks, and not single trials."""
    counters = []
    found = False
    for fields in map(flat, records):
        for name, value in fields.items():
            role = role_in(name, lookup)
            if isinstance(value, list) and any(isinstance(item, dict) for item in value):
                return True
            if role == "trial" and is_single(value) and np.size(value):  # type: ignore[arg-type]
                counters.append(value.item())  # type: ignore[union-attr]
            elif role in PER_TRIAL and isinstance(value, np.ndarray) and value.ndim == 1:
                # A target may also be given by its two or three coordinates.
                if role == "trial" and value.size:
                    return True
                found |= value.size > (3 if role == "target" else 0)
    # With a number of its own, a record is a trial, and its vectors are samples.
    numbered = len(counters) == len(records) > 1 and all(
        np.diff(vector(counters)) <= 1 if vector(counters).dtype != object else [False]
    )
    return found and not (numbered and len(set(counters)) > 1)


def _columns(records: list[Any], lookup: Lookup) -> Record:
    spellings: dict[str, str] = {}
    columns: dict[str, list[Tree]] = {}
    for row, fields in enumerate(map(flat, records)):
        for name, value in fields.items():
            if name not in columns:
                # Rows may spell a name differently. Within one row, these are two names.
                usual = spellings.setdefault(squeeze(name), name)
                name = name if usual in fields else usual
            if name not in columns:
                columns[name] = [NOTHING] * len(records)
            columns[name][row] = value
    return {
        name: sequence(cells, lookup) if all(map(is_single, cells)) else cells
        for name, cells in columns.items()
    }


def _is_header(tree: Tree, lookup: Lookup) -> bool:
    if not isinstance(tree, np.ndarray) or tree.ndim != 1 or tree.dtype != object:
        return False
    names = tree[:1000].tolist()
    texts = [name for name in names if isinstance(name, str)]
    distinct = len(tree) == len(set(texts)) + names.count(None)
    return distinct and lookup.vocabulary.count(texts) > 1


def with_named_columns(fields: Record, lookup: Lookup) -> Record:
    """A matrix beside the names of its columns, as from `importdata` or pandas' `split`."""
    key = next((name for name, value in fields.items() if _is_header(value, lookup)), None)
    if key is None:
        return fields
    names = [trim(as_text(name)) for name in fields[key]]
    grids = {name: grid for name, value in fields.items() if (grid := _grid(value, len(names)))}
    if len(grids) != 1:
        return fields
    ((grid_name, columns),) = grids.items()
    others = {name: value for name, value in fields.items() if name not in (key, grid_name)}
    named = {name: column for name, column in zip(names, columns, strict=True) if name}
    return others | {name: _column(cells, lookup) for name, cells in named.items()}


def _grid(tree: Tree, width: int) -> list[Any]:
    if isinstance(tree, np.ndarray) and tree.ndim == 2 and width in tree.shape:
        return list(tree.T if tree.shape[1] == width else tree)
    if isinstance(tree, list) and all(
        not isinstance(row, dict) and not is_single(row) and len(row) == width for row in tree
    ):
        return list(map(list, zip(*tree, strict=True)))
    return []


def _column(cells: Any, lookup: Lookup) -> Tree:
    if isinstance(cells, np.ndarray):
        return vector(cells.tolist())
    plain = [cell.item() if isinstance(cell, np.generic) else cell for cell in cells]
    return sequence(
        [c if isinstance(c, np.ndarray | list | dict) else single(c) for c in plain], lookup
    )
