"""MATLAB files: tables old and new, struct arrays, and matrices of trials by people."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import issparse

from smtorch.errors import InputError
from smtorch.tables.formats.matrices import sheet_from_matrices
from smtorch.tables.layout import Layout
from smtorch.tables.names import Vocabulary
from smtorch.tables.sheet import Sheet
from smtorch.tables.spelling import quote

Fields = dict[str, Any]
_DEEPEST_STRUCT = 3


def read_matlab(path: Path, vocabulary: Vocabulary, layout: Layout) -> Sheet:
    variable, value = _choose(_load(path), layout.variable, vocabulary, path.name)
    name = f"{path.name}, variable {variable}" if variable else path.name
    if _is_struct(value) and value.size > 1:
        return sheet_from_matrices(name, _join_elements(value, vocabulary), layout)
    fields = {
        header: _plain(field) if vocabulary.knows(header) else np.empty(0)
        for header, field in _fields(value).items()
    }
    return sheet_from_matrices(name, fields, layout)


def _load(path: Path) -> Fields:
    with warnings.catch_warnings():
        # mat-io warns on import, and when it leaves an old table unconverted; _fields reads those.
        warnings.simplefilter("ignore")
        import matio

        try:
            variables = matio.load_from_mat(str(path))
        except Exception as error:  # A damaged file can fail anywhere in the parser.
            raise InputError(
                f"{path.name} cannot be read as a MATLAB file. "
                "Save it again from MATLAB, or export the table with writetable."
            ) from error
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _choose(
    variables: Fields, wanted: str | None, vocabulary: Vocabulary, file: str
) -> tuple[str, Any]:
    tables = dict(_tables(variables))
    if wanted in tables:
        return wanted, tables[wanted]
    names = ", ".join(list(tables or variables)[:20]) or "none"
    if wanted:
        raise InputError(
            f"{file} has no table or struct {quote(wanted)}. Give --variable one of: {names}."
        )
    tables[""] = variables
    likely = [name for name, table in tables.items() if vocabulary.count(list(_fields(table))) > 1]
    if len(likely) > 1:
        likely = [name for name in likely if name]
    if len(likely) > 1:
        raise InputError(
            f"{file} holds several tables: {', '.join(likely[:20])}. Choose with --variable NAME."
        )
    chosen = likely[0] if likely else max(tables, key=lambda name: len(_fields(tables[name])))
    return chosen, tables[chosen]


def _tables(fields: Fields, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Everything with named fields, by its dotted name."""
    for name, value in fields.items():
        if inner := _fields(value):
            yield prefix + name, value
            if _is_struct(value) and value.size == 1 and prefix.count(".") < _DEEPEST_STRUCT:
                yield from _tables(inner, f"{prefix}{name}.")


def _is_struct(value: Any) -> bool:
    return isinstance(value, np.ndarray) and bool(value.dtype.names) and value.size > 0


def _fields(value: Any) -> Fields:
    """The named parts of a table or struct (of a struct array's first element)."""
    if isinstance(value, dict):
        return value
    if isinstance(value, pd.DataFrame):
        return {str(name): column.to_numpy() for name, column in value.items()}
    if _is_struct(value):
        return {name: value.flat[0][name] for name in value.dtype.names}
    if getattr(value, "classname", None) == "table":
        stored = value.properties
        if "varnames" in stored and "data" in stored:
            names = map(str, _plain(stored["varnames"]).ravel())
            return dict(zip(names, stored["data"].ravel(), strict=False))
    return {}


def _plain(value: Any) -> NDArray[Any]:
    """An array without MATLAB's wrapping, in which each cell of a cell array is an array."""
    array = np.asarray(value.toarray() if issparse(value) else value)
    if array.dtype != object:
        return array
    cells = [np.asarray(cell) if isinstance(cell, np.ndarray) else cell for cell in array.flat]
    if any(np.size(cell) > 1 for cell in cells):
        return _side_by_side([_plain(cell).ravel() for cell in cells])
    items = [np.ravel(cell)[0] if np.size(cell) else None for cell in cells]
    return np.array(items, dtype=object).reshape(array.shape)


def _side_by_side(vectors: list[NDArray[Any]]) -> NDArray[Any]:
    """One vector per person as a matrix of trials by people, padded where they end early."""
    matrix = np.full((max(map(len, vectors)), len(vectors)), None, dtype=object)
    for person, vector in enumerate(vectors):
        matrix[: len(vector), person] = vector
    return matrix


def _join_elements(struct: NDArray[Any], vocabulary: Vocabulary) -> Fields:
    """A struct array, whose elements are people or single trials, as one struct."""
    return {
        header: _plain(struct[header].ravel()) if vocabulary.knows(header) else np.empty(0)
        for header in struct.dtype.names or ()
    }
