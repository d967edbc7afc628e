"""Progress bars and small tables for the terminal."""

import math
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

from tqdm import tqdm


def progress(items: Iterable[Any] | None = None, *, show: bool = True, **options: Any) -> tqdm:
    """A tqdm bar on standard error. It moves at most twice a second, to keep log files short."""
    return tqdm(items, disable=not show, dynamic_ncols=True, mininterval=0.5, **options)


def format_cell(value: object) -> str:
    """Four significant digits; a missing value is empty."""
    if value is None or str(value) == "<NA>":
        return ""
    if isinstance(value, Integral) or not isinstance(value, Real):
        return str(value)
    number = float(value)
    if math.isnan(number):
        return ""
    return f"{number:.0f}" if 1e4 <= abs(number) < 1e9 else f"{number + 0.0:.4g}"


def print_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    lines = [[format_cell(value) for value in row] for row in [header, *rows]]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (cell.ljust(width) for cell, width in zip(line, widths, strict=True))
        print(("  " + "  ".join(cells)).rstrip())
