"""CSV, TSV and other delimited text."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from smtorch.errors import InputError
from smtorch.tables.formats.decoding import read_text
from smtorch.tables.names import Vocabulary
from smtorch.tables.sheet import HEADER_SEARCH_ROWS, Row, Sheet, find_header, sheet_from_rows

_SEPARATORS = (",", ";", "\t", "|")
_SAMPLE_CHARACTERS = 100_000


def read_delimited(path: Path, vocabulary: Vocabulary, encoding: str | None) -> Sheet:
    text, notes = read_text(path, encoding)
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:2000])) > len(text[:2000]) / 20:
        raise InputError(f"{path.name} is not a table. Save it as CSV, TSV, xlsx or MATLAB .mat.")
    if not re.search(r"\w", text):
        raise InputError(f"{path.name} holds no table. Save or export it again.")
    separator = _find_separator(text[:_SAMPLE_CHARACTERS], vocabulary)
    rows = _rows(text, separator, path.name)
    if _has_r_row_names(text, separator):
        rows = ((number, cells[1:] if number > 1 else cells) for number, cells in rows)
    sheet = sheet_from_rows(path.name, rows, vocabulary)
    sheet.notes[:0] = notes
    sheet.escaped = True
    return sheet


def _split(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)


def _find_separator(sample: str, vocabulary: Vocabulary) -> str:
    """The separator that reveals the most convincing header."""

    def evidence(separator: str) -> tuple[int, int]:
        start = itertools.islice(_split(sample, separator), HEADER_SEARCH_ROWS)
        return find_header(list(enumerate(start)), vocabulary)[1]

    found = {separator: evidence(separator) for separator in _SEPARATORS}
    best = max(found, key=found.__getitem__)
    # Spaces also split titles and names, so they are the last resort.
    return " " if found[best][1] <= 2 and evidence(" ")[0] > found[best][0] else best


def _has_r_row_names(text: str, separator: str) -> bool:
    """R's write.table numbers the rows in quotes, and leaves that column out of the header."""
    sample = text[:_SAMPLE_CHARACTERS]
    lines = sample.splitlines()[1:3]
    if len(lines) < 2 or not all(re.match(r'"\d+"', line) for line in lines):
        return False
    header, *rows = itertools.islice(_split(sample, separator), 3)
    numbered = len({row[0] for row in rows}) == 2
    return numbered and all(len(row) == len(header) + 1 and row[-1] for row in rows)


def _rows(text: str, separator: str, name: str) -> Iterator[Row]:
    stream = io.StringIO(text, newline="")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    number = last_line = 0
    try:
        for cells in reader:
            if reader.line_num > last_line + 1 and _swallows_rows(cells, separator):
                raise csv.Error
            number, last_line = number + 1, reader.line_num
            yield number, cells
    except csv.Error as error:
        raise InputError(
            f"{name}, row {number + 1}: a quotation mark is not closed, or a cell is far too "
            "long. Close or remove the mark."
        ) from error


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds what look like further rows of numbers."""
    numbers = re.compile(rf"(?:{re.escape(separator)} ?-?\d.*){{2}}")
    return any(numbers.search(line) for cell in cells for line in cell.splitlines()[1:])
