"""CSV, TSV and other delimited text."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from smtorch.errors import InputError
from smtorch.tables.decoding import (
    LARGEST_FILE,
    MEGABYTE,
    check_file,
    read_text,
    text_start,
)
from smtorch.tables.formats.sample_files import read_samples
from smtorch.tables.lookup import Lookup
from smtorch.tables.names import Vocabulary
from smtorch.tables.sheet import HEADER_SEARCH_ROWS, Row, Sheet, find_header, sheet_from_rows
from smtorch.tables.trajectories.names import names_a_path, pairs

LARGEST_PATH_FILE = 600 * MEGABYTE
# From this size on, rows of samples go to the compiled parser.
QUICK_FROM = 200_000

_FIRST_ROWS = 1000
_LONGEST_CELL = 10 * MEGABYTE
_SEPARATORS = (",", ";", "\t", "|")
_SAMPLE_CHARACTERS = 100_000


def read_delimited(path: Path, lookup: Lookup) -> Sheet:
    vocabulary = lookup.vocabulary
    size = path.stat().st_size
    if size > LARGEST_FILE:
        start = text_start(path, lookup.layout.encoding, _SAMPLE_CHARACTERS)
        check_file(path, LARGEST_PATH_FILE if _has_paths(start, lookup) else LARGEST_FILE)
    text, notes = read_text(path, lookup.layout.encoding)
    _refuse_other_text(text, path.name)
    sample = text[:_SAMPLE_CHARACTERS]
    # As UTF-8 a large file takes a quarter of the memory that a stream of text would.
    data = text.encode(errors="replace")
    del text
    separator = _find_separator(sample, vocabulary)
    row_names = _has_r_row_names(sample, separator)

    def rows() -> Iterator[Row]:
        for number, cells in _rows(data, separator, path.name):
            yield number, ["", *cells] if row_names and number == 1 else cells

    sheet = None
    with _long_cells():
        if size > QUICK_FROM and _has_paths(sample, lookup):
            first = sheet_from_rows(path.name, itertools.islice(rows(), _FIRST_ROWS), vocabulary)
            sheet = read_samples(data, separator, first, lookup) if len(first.rows) > 1 else None
        sheet = sheet or sheet_from_rows(path.name, rows(), vocabulary)
    sheet.notes[:0] = notes
    sheet.escaped = True
    return sheet


def _refuse_other_text(text: str, name: str) -> None:
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:2000])) > len(text[:2000]) / 20:
        raise InputError(f"{name} is not a table. Save it as CSV, TSV, xlsx or MATLAB .mat.")
    if not re.search(r"\w", text):
        raise InputError(f"{name} holds no table. Save or export it again.")
    if re.match(r"(?i)\s*<(?:\?xml|!doctype|html|table)", text):
        raise InputError(f"{name} is a web page or XML, which is not read. Save the table as CSV.")
    if text.startswith("version https://git-lfs"):
        raise InputError(f"{name} only points to a file in Git LFS. Fetch it with git lfs pull.")


def _has_paths(sample: str, lookup: Lookup) -> bool:
    """Whether a row near the top names coordinates."""
    lines = sample.splitlines()[:HEADER_SEARCH_ROWS]
    names = [name for line in lines for name in re.split(r"[,;\t|]", line[:5000]) if len(name) < 80]
    names += [word for name in names for word in name.split()]
    names = [name for name in dict.fromkeys(names) if re.search(r"[^\W\d]", name)]
    named = any(lookup.role(name) == "x" for name in names)
    return named or bool(pairs(names)) or any(map(names_a_path, names))


@contextmanager
def _long_cells() -> Iterator[None]:
    """A whole path may be one cell. The limit is the csv module's own, so it is put back."""
    before = csv.field_size_limit(_LONGEST_CELL)
    try:
        yield
    finally:
        csv.field_size_limit(before)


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


def _has_r_row_names(sample: str, separator: str) -> bool:
    """R's write.table numbers the rows in quotes, and leaves that column out of the header."""
    lines = sample.splitlines()[1:3]
    if len(lines) < 2 or not all(re.match(r'"\d+"', line) for line in lines):
        return False
    header, *rows = itertools.islice(_split(sample, separator), 3)
    numbered = len({row[0] for row in rows}) == 2
    return numbered and all(len(row) == len(header) + 1 and row[-1] for row in rows)


def _rows(data: bytes, separator: str, name: str) -> Iterator[Row]:
    stream = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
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
    texts = [cell for cell in cells if not re.fullmatch(r"(?s)\w*[\[(].*[\])]", cell)]
    return any(numbers.search(line) for cell in texts for line in cell.splitlines()[1:])
