"""Columns as whole numbers, for telling quickly which rows belong together."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from smtorch.tables.sheet import Sheet, as_text
from smtorch.tables.spelling import fold

_BLANKS = ("", "na", "nan", "n/a", "#n/a", "null")


def codes_of(cells: Any) -> NDArray[np.intp]:
    """A number for each distinct value, whatever its case and spacing, and -1 for a blank."""
    positions, distinct = pd.factorize(cells)
    if cells.dtype == float:
        return positions
    keys = [fold(as_text(cell)) for cell in distinct]
    known = np.array([None if key in _BLANKS else key for key in keys], dtype=object)
    return np.append(pd.factorize(known)[0], -1)[positions]


def joined(first: NDArray[np.intp], *others: NDArray[np.intp]) -> NDArray[np.intp]:
    """A number for each distinct combination of codes, counting from 0."""
    for codes in others:
        first = pd.factorize(first * (codes.max(initial=0) + 2) + codes + 1)[0]
    return first


def joined_codes(sheet: Sheet, headers: Sequence[str]) -> NDArray[np.intp]:
    start = np.zeros(len(sheet.rows), dtype=np.intp)
    return joined(start, *(codes_of(sheet.cells[header]) for header in headers))
