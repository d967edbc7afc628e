"""A table as its file holds it, and how to find one among titles, blanks and footers."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from smtorch.errors import InputError
from smtorch.tables.names import Vocabulary, is_length, unit_of
from smtorch.tables.spelling import fold, trim

MOST_ROWS = 5_000_000
HEADER_SEARCH_ROWS = 100
_CELLS_AT_ONCE = 500_000
_LONGEST_NAME = 200
_MANY = 8
_SUMMARY_WORDS = ("total", "totals", "sum", "mean", "average")

Row = tuple[int, Sequence[str]]


@dataclass(frozen=True, eq=False)
class HandPath:
    """One reach, measured from its start, with y upwards.

    Attributes:
        x: The samples, in the file's unit.
        y: Likewise.
        point: Where the direction was taken.
        start: Where the start lies in the file's own coordinates.
    """

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    point: tuple[float, float]
    start: tuple[float, float] = (0.0, 0.0)


@dataclass
class Sheet:
    """One table from a file, with cells not yet interpreted.

    Attributes:
        name: How messages refer to it.
        headers: Every column's name, in order.
        cells: The named columns: floats where the file stores numbers, else text.
        rows: For each row, its number as the user sees it.
        origin: The values of the implied columns, `file` and `sheet`.
        units: Units stated in a row under the header.
        remarks: What the file says beside the table: titles, comments, settings.
        lengths: The columns that a row of units gives a unit of length.
        row_word: What a message calls a row.
        escaped: Whether text may carry the escape that keeps spreadsheets from running it.
        by_position: Whether its people have no codes, and were numbered from 1.
        traced: The column of absolute hand directions, in degrees, worked out from paths.
        paths: A few of those paths, to draw.
    """

    name: str
    headers: list[str]
    cells: dict[str, NDArray[Any]]
    rows: NDArray[Any]
    origin: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    lengths: set[str] = field(default_factory=set)
    row_word: str = "row"
    escaped: bool = False
    by_position: bool = False
    traced: str | None = None
    paths: list[HandPath] = field(default_factory=list)

    def column(self, header: str) -> NDArray[Any]:
        if header in self.cells:
            return self.cells[header]
        return np.full(len(self.rows), self.origin.get(header, self.name), dtype=object)

    def add(self, header: str, cells: NDArray[Any]) -> None:
        self.headers = [*self.headers, header]
        self.cells[header] = cells

    def drop(self, headers: Sequence[str]) -> None:
        gone = set(headers)
        self.headers = [header for header in self.headers if header not in gone]
        self.cells = {header: cells for header, cells in self.cells.items() if header not in gone}

    def keep(self, chosen: NDArray[Any]) -> None:
        self.cells = {header: cells[chosen] for header, cells in self.cells.items()}
        self.rows = self.rows[chosen]

    def place(self, index: int, header: str | None = None) -> str:
        """Where a cell is, for a message."""
        column = f", column {header!r}" if header else ""
        return f"{self.name}, {self.row_word} {self.rows[index]}{column}"


def as_text(value: object) -> str:
    """A stored value as a person would type it: participant 7.0 is `7`."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | np.floating):
        number = float(value)
        if math.isnan(number):
            return ""
        return str(int(number)) if number.is_integer() else repr(number)
    return str(value)


def as_cells(values: Any) -> NDArray[Any]:
    """A stored column as floats if it holds floats, and otherwise as text. Lists become arrays."""
    array = as_objects(values) if isinstance(values, list) else np.asarray(values)
    if array.dtype.kind == "f":
        return array.astype(np.float64)
    if array.dtype.kind not in "iub":
        array = np.asarray(values, dtype=object) if array.dtype != object else array
        if pd.api.types.infer_dtype(array) != "string":
            return as_objects([_as_cell(value) for value in array])
    positions, distinct = pd.factorize(array, use_na_sentinel=False)
    return as_objects([as_text(value) for value in distinct])[positions]


def _as_cell(value: object) -> object:
    if isinstance(value, list | tuple | np.ndarray):
        try:
            array = np.asarray(value)
        except ValueError:
            return str(value)
        return array if array.size > 1 else as_text(next(array.flat, None))
    return as_text(value)


def as_objects(items: Sequence[object]) -> NDArray[np.object_]:
    """A vector of the items, even if they are arrays of one length."""
    return np.fromiter(items, dtype=object, count=len(items))


def sheet_from_frame(frame: pd.DataFrame) -> Sheet:
    """A data frame as a sheet; messages give rows by their position, from 1."""
    index_names = [name for name in frame.index.names if name and name not in frame.columns]
    if index_names:
        frame = frame.reset_index(level=index_names)
    headers = [trim(str(header)) for header in frame.columns]
    cells = {header: as_cells(frame.iloc[:, at]) for at, header in enumerate(headers) if header}
    sheet = Sheet("The data frame", headers, cells, np.arange(1, len(frame) + 1), {"file": "1"})
    sheet.keep(frame.notna().any(axis=1).to_numpy())
    return sheet


def header_evidence(cells: Sequence[str], vocabulary: Vocabulary) -> tuple[int, int]:
    """Known names, then words of any kind. One known name is no evidence: `clamp` is data too."""
    words = [cell for cell in map(trim, cells) if cell and not re.match(r"[-+.]?\d", cell)]
    # Where trials run along the columns, a row may repeat `cursor`, and the header may count them.
    counts = Counter(words)
    names = [word for word in counts if len(word) <= _LONGEST_NAME and counts[word] < _MANY]
    known = vocabulary.count(names)
    counted = len(list(itertools.takewhile(set(cells).__contains__, map(str, itertools.count(1)))))
    labels = sum(count for count in counts.values() if count < _MANY)
    labels += counted - 1 if counted >= _MANY else 0
    return (known if known > 1 else 0), labels + known


def find_header(rows: Sequence[Row], vocabulary: Vocabulary) -> tuple[int, tuple[int, int]]:
    """The position of the first row that looks most like a header, and its evidence."""
    evidence = [header_evidence(cells, vocabulary) for _, cells in rows] or [(0, 0)]
    return evidence.index(max(evidence)), max(evidence)


def sheet_from_rows(
    name: str, rows: Iterable[Row], vocabulary: Vocabulary, aligned: bool = False
) -> Sheet:
    """The table within rows of text.

    In `aligned` rows a cell cannot have slipped sideways, so any outside the header are remarks.
    """
    rows = iter(rows)
    top = list(itertools.islice(rows, HEADER_SEARCH_ROWS))
    filled = (row for row in itertools.chain(top, rows) if not _is_filler(row[1]))
    start = list(itertools.islice(filled, HEADER_SEARCH_ROWS))
    if not start:
        raise InputError(f"{name} holds no table. Save or export it again.")
    position, _ = find_header(start, vocabulary)
    header_row, header_cells = start[position]
    headers = [trim(cell) for cell in header_cells]
    body = start[position + 1 :]
    sheet = Sheet(name, headers, {}, np.empty(0))
    above = (cells for number, cells in top if number < header_row)
    sheet.remarks = [" ".join(filter(None, map(trim, cells))) for cells in above]
    if position:
        sheet.notes.append(f"{name}: the header is row {header_row}; rows above it were skipped.")
    if body and _is_units_row(body[0][1]):
        units = dict(zip(headers, body.pop(0)[1], strict=False))
        sheet.units = {header: unit for header in units if (unit := unit_of(units[header]))}
        sheet.lengths = {header for header in units if is_length(units[header])}
    data = (row for row in itertools.chain(body, filled) if row[1] != header_cells)
    if aligned:
        data = ((number, cells[: len(headers)]) for number, cells in data)
        named = [at for at, header in enumerate(headers) if header]
        data = (row for row in data if not _is_filler(row[1]) and any(row[1][at] for at in named))
    _fill(sheet, data)
    return sheet


def _is_filler(cells: Sequence[str]) -> bool:
    """An empty row, or a comment. A row of data may also start with #, but has more cells."""
    first = trim(cells[0]) if cells else ""
    if first and not first.startswith(("#", "```")):
        return False
    return not any(map(trim, cells[1:]))


def is_summary(first_cell: str) -> bool:
    return fold(first_cell) in _SUMMARY_WORDS


def _is_units_row(cells: Sequence[str]) -> bool:
    has_unit = any(unit_of(cell) or trim(cell) == "-" for cell in cells)
    return has_unit and not any(re.search(r"\d", cell) for cell in cells)


def _fill(sheet: Sheet, rows: Iterable[Row]) -> None:
    width = len(sheet.headers)
    named = {header: at for at, header in enumerate(sheet.headers) if header}
    pieces: dict[str, list[NDArray[Any]]] = {header: [as_objects([])] for header in named}
    numbers: list[int] = []
    last_two: list[Sequence[str]] = []
    waiting: list[str] = []

    def store() -> None:
        grid = as_objects(waiting).reshape(-1, width)
        for header, at in named.items():
            # Cells repeat, so sharing them keeps a large file small in memory.
            positions, distinct = pd.factorize(grid[:, at])
            pieces[header].append(distinct[positions])
        waiting.clear()

    for number, cells in rows:
        if len(cells) != width:
            cells = _fit_to_header(cells, width, f"{sheet.name}, row {number}")
        waiting.extend(cells)
        numbers.append(number)
        last_two = [*last_two[-1:], cells]
        if len(waiting) > _CELLS_AT_ONCE:
            store()
        if len(numbers) > MOST_ROWS:
            raise InputError(f"{sheet.name} has over {MOST_ROWS:,} rows, the limit. Split it.")
    store()
    sheet.rows = np.array(numbers, dtype=np.int64)
    sheet.cells = {header: np.concatenate(pieces.pop(header)) for header in named}
    *_, before, last = "", "", *(next(filter(None, cells), "") for cells in last_two)
    if is_summary(last) and before != last:
        sheet.notes.append(f"{sheet.place(-1)} is a summary ({last}) and was skipped.")
        sheet.keep(sheet.rows != numbers[-1])


def _fit_to_header(cells: Sequence[str], width: int, place: str) -> Sequence[str]:
    if any(map(trim, cells[width:])):
        raise InputError(
            f"{place} has {len(cells)} cells, but the header has {width}. "
            "Put quotes around any cell that holds the separator, such as a decimal comma."
        )
    return [*cells[:width], *[""] * (width - len(cells))]
