"""Paths that are saved whole: a list in a cell, or a column for each sample."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smtorch.errors import InputError
from smtorch.tables.lookup import Lookup
from smtorch.tables.sheet import Sheet, as_objects, as_text
from smtorch.tables.spelling import quote, squeeze, to_number, trim
from smtorch.tables.trajectories.names import PathColumns, pairs

Floats = NDArray[np.float64]

_FEWEST_COLUMNS = 5
_CELLS_TO_JUDGE = 50
_WRAPPING = re.compile(r"(?i)(?:np\.\w+|array|list|c)(?=\()|dtype=\w+")
_PUNCTUATION = str.maketrans(dict.fromkeys("[](){},;|'\"", " "))
_SEVERAL_NUMBERS = re.compile(
    r"\d[\])]?\s*(?:[;| ]|, )\s*[\[(]?[-\u2212.]?\d|\d,-?[\d.]+,|\.\d*,-?\d"
)
_POINTS = re.compile(r"(?i)[\[(]\s*(?:array|np\.array)?[\[({]|[^,;]+,[^,;]*\.[^,;]*;")


def _some_cells(cells: NDArray[Any]) -> list[Any]:
    if cells.dtype != object:
        return []
    some = cells[:: max(1, len(cells) // _CELLS_TO_JUDGE)]
    return [cell for cell in some if (cell.size if isinstance(cell, np.ndarray) else trim(cell))]


def holds_lists(cells: NDArray[Any]) -> bool:
    return any(
        cell.size > 1 if isinstance(cell, np.ndarray) else _SEVERAL_NUMBERS.search(cell[:200])
        for cell in _some_cells(cells)
    )


def holds_points(cells: NDArray[Any]) -> bool:
    return any(
        cell.ndim == 2 if isinstance(cell, np.ndarray) else _POINTS.match(trim(cell[:200]))
        for cell in _some_cells(cells)
    )


def with_usable_clock(sheet: Sheet, path: PathColumns, lookup: Lookup) -> PathColumns:
    """The path without a column of times that is only recognised, and holds dates or words."""
    if path.time and not lookup.is_named(path.time) and not holds_lists(sheet.cells[path.x]):
        texts = [as_text(cell) for cell in _some_cells(sheet.cells[path.time])]
        if texts and all(re.search(r"\d[:/]\d|\d-\d|[a-df-z]", text.lower()) for text in texts):
            return replace(path, time=None)
    return path


def read_lists(sheet: Sheet, header: str, points: bool = False) -> list[Floats]:
    """Each cell's numbers: a vector, or with `points` a row for each point."""
    lists = []
    for index, cell in enumerate(sheet.cells[header]):
        try:
            lists.append(_points(cell) if points else _numbers(cell))
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            text = as_text(cell)
            cause = f"is not a list of {'points' if points else 'numbers'}. Correct it."
            if isinstance(cell, str) and ("..." in text or "\u2026" in text):
                cause = "was shortened with dots when it was saved. Save the whole list."
            elif isinstance(cell, str) and _is_unclosed(text):
                cause = "is cut off, as spreadsheets do to long cells. Use the original file."
            raise InputError(f"{sheet.place(index, header)}: {quote(text)} {cause}") from None
    return lists


def _is_unclosed(text: str) -> bool:
    return text.count("[") != text.count("]") or text.count("(") != text.count(")")


def _numbers(cell: Any, decimal_commas: bool = True) -> Floats:
    if isinstance(cell, np.ndarray):
        if cell.dtype.kind in "OUT":
            return np.array([to_number(as_text(item)) for item in cell.flat])
        return cell.astype(np.float64).ravel()
    text = trim(as_text(cell))
    if _is_unclosed(text) or "..." in text:
        raise ValueError
    if "(" in text:
        text = _WRAPPING.sub("", text)
    # A comma is a decimal mark only where something else parts the numbers.
    if decimal_commas and "." not in text and re.search(r"\d(?:[;| ]|, )\s*\S?\d", text):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    words = text.translate(_PUNCTUATION).split()
    try:
        return np.array(words, dtype=np.float64)
    except ValueError:
        return np.array([to_number(word) for word in words])


def _points(cell: Any) -> Floats:
    if isinstance(cell, np.ndarray) and cell.ndim == 2:
        return (cell if cell.shape[1] <= 3 else cell.T).astype(np.float64)
    text = trim(as_text(cell))
    if re.match(r"\[\s*\{", text):
        points = [
            {squeeze(key): value for key, value in point.items()}
            for point in json.loads(text.replace("'", '"'))
        ]
        axes = ["x", "y", *[key for key in ("t", "time") if key in points[0]][:1]]
        return np.array([[point[axis] for axis in axes] for point in points], dtype=np.float64)
    numbers = _numbers(cell, decimal_commas=False)
    if len(numbers) < 4:
        return np.empty((0, 2))
    first, *others = re.split(r"[\]);]", _WRAPPING.sub("", text))
    width = len(first.translate(_PUNCTUATION).split())
    if width * (1 + sum(bool(re.search(r"\w", other)) for other in others)) != len(numbers):
        raise ValueError
    return _points(numbers.reshape(-1, width))


def gather_sample_columns(sheet: Sheet) -> None:
    """Turn `x_1, x_2, ...` and `y_1, y_2, ...` into the two columns of lists `x` and `y`."""
    series: dict[str, dict[int, str]] = {}
    for header in sheet.cells:
        if match := re.fullmatch(r"(.*?)[\W_]*(\d{1,6})\W*", header):
            series.setdefault(match[1], {})[int(match[2])] = header
    long = [stem for stem in series if len(series[stem]) >= _FEWEST_COLUMNS]
    for path in pairs([stem for stem in long if stem not in sheet.cells]):
        for stem in path.headers:
            headers = [series[stem][number] for number in sorted(series[stem])]
            matrix = np.column_stack([read_numbers(sheet, header) for header in headers])
            sheet.drop(headers)
            sheet.add(stem, as_objects(list(matrix)))


def read_numbers(sheet: Sheet, header: str) -> Floats:
    """A column with one number in each cell."""
    cells = sheet.cells[header]
    try:
        return np.asarray(cells, dtype=np.float64)
    except (ValueError, TypeError):
        numbers = np.empty(len(cells))
    for index, cell in enumerate(cells):
        try:
            numbers[index] = to_number(as_text(cell).strip("[] "))
        except ValueError:
            raise InputError(
                f"{sheet.place(index, header)}: {quote(as_text(cell))} is not a number. "
                "Correct it, or leave the cell empty."
            ) from None
    return numbers
