"""MATLAB files: tables old and new, structs, cell arrays and whole workspaces."""

import re
import warnings
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from smtorch.errors import InputError
from smtorch.tables.formats import trees
from smtorch.tables.formats.matlab_limits import check_limits
from smtorch.tables.formats.nested import sheet_from_tree
from smtorch.tables.formats.trees import Tree
from smtorch.tables.lookup import Lookup
from smtorch.tables.sheet import MOST_ROWS, Sheet

# More numbered columns than this are the samples of a path, or a person's trials.
_MOST_SPLIT_COLUMNS = 20


def read_matlab(path: Path, lookup: Lookup) -> Sheet:
    variables = _load(path)
    converter = _Converter(path.name, lookup)
    tree = {name: converter.tree(value, 1) for name, value in variables.items()}
    return sheet_from_tree(
        path.name, trees.with_named_columns(tree, lookup), lookup, workspace=True
    )


def _load(path: Path) -> dict[str, Any]:
    with warnings.catch_warnings(), ExitStack() as stack:
        # mat-io warns on import, and when it leaves an old table unconverted.
        warnings.simplefilter("ignore")
        # On import it also switches this option on for the whole program. pandas 4 drops it.
        with suppress(KeyError):
            stack.enter_context(pd.option_context("future.infer_string", True))
        import matio

        try:
            check_limits(path)
            variables = matio.load_from_mat(str(path))
        except InputError:
            raise
        except Exception as error:  # A damaged file can fail anywhere in the parser.
            raise InputError(
                f"{path.name} cannot be read as a MATLAB file. "
                "Save it again from MATLAB, or export the table with writetable."
            ) from error
    for name, value in variables.items():
        if isinstance(value, str) and value.startswith("Read error"):
            raise InputError(f"{path.name}: the variable {name} is damaged. Save the file again.")
    return {name: value for name, value in variables.items() if not name.startswith("__")}


class _Converter:
    """From mat-io's values, where everything is a matrix, to a tree."""

    def __init__(self, file: str, lookup: Lookup) -> None:
        self.file = file
        self.lookup = lookup

    def tree(self, value: Any, depth: int) -> Tree:
        if depth > trees.DEEPEST:
            raise trees.too_deep(self.file)
        if isinstance(value, pd.DataFrame):
            return self._table(
                {str(name): column.to_numpy() for name, column in value.items()}, depth
            )
        if getattr(value, "classname", None) == "table":
            return self._old_table(value.properties, depth)
        if issparse(value):
            value = value.toarray() if np.prod(value.shape, dtype=float) <= MOST_ROWS else None
        if isinstance(value, str | int | float | np.generic | pd.Categorical):
            value = np.asarray(value)
        if not isinstance(value, np.ndarray) or not value.size:
            return trees.NOTHING
        array = np.squeeze(np.asarray(value))
        if array.dtype.names or array.dtype == object:
            return self._cells(array, depth)
        if array.dtype.kind in "biuf":
            exact = array.dtype.kind == "f" or array.dtype.itemsize < 8 or array.max() < 2**53
            return array.astype(np.float64, copy=False) if exact else array.astype(object)
        return array.astype(str).astype(object) if array.dtype.kind != "T" else array.astype(object)

    def _cells(self, array: Any, depth: int) -> Tree:
        """A cell array or a struct array, whose sides become lists within lists."""
        if array.ndim == 0:
            if not array.dtype.names:
                return self.tree(array.item(), depth + 1)
            return self._struct(array[()], depth)
        if array.ndim == 1:
            convert = self._struct if array.dtype.names else self.tree
            return trees.sequence([convert(item, depth + 1) for item in array], self.lookup)
        rows: Any = trees.sequence([self._cells(row, depth) for row in array], self.lookup)
        even = all(getattr(row, "shape", None) == array.shape[1:] for row in rows)
        return np.stack(rows) if even and isinstance(rows, list) else rows

    def _struct(self, element: Any, depth: int) -> Tree:
        fields = {name: self.tree(element[name], depth + 1) for name in element.dtype.names}
        return trees.record(fields, self.lookup)

    def _table(self, columns: dict[str, Any], depth: int) -> Tree:
        converted: dict[str, Any] = {
            name: self.tree(column, depth + 1) for name, column in columns.items()
        }
        # mat-io splits a column that holds a matrix into `name_1`, `name_2` and so on.
        for stem in [name[:-2] for name in converted if name.endswith("_1")]:
            parts = [name for name in converted if re.fullmatch(rf"{re.escape(stem)}_\d+", name)]
            named = self.lookup.layout.people_columns or any(map(self.lookup.is_named, parts))
            if len(parts) > _MOST_SPLIT_COLUMNS and stem not in converted and not named:
                converted[stem] = np.column_stack([converted.pop(name) for name in parts])
        return converted

    def _old_table(self, stored: Any, depth: int) -> Tree:
        if "varnames" not in stored or "data" not in stored:
            return trees.NOTHING
        names = [str(np.ravel(name)[0]) for name in stored["varnames"].ravel()]
        return self._table(dict(zip(names, stored["data"].ravel(), strict=False)), depth)
