"""Excel workbooks."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import openpyxl

from smtorch.errors import InputError
from smtorch.tables.formats.decoding import LARGEST_FILE, MEGABYTE
from smtorch.tables.names import Vocabulary
from smtorch.tables.sheet import (
    HEADER_SEARCH_ROWS,
    Row,
    Sheet,
    as_text,
    find_header,
    sheet_from_rows,
)
from smtorch.tables.spelling import fold, quote

_LARGEST_UNPACKED = 5 * LARGEST_FILE


def read_workbook(path: Path, vocabulary: Vocabulary, names: list[str]) -> list[Sheet]:
    try:
        _check_unpacked_size(path)
        with warnings.catch_warnings():
            # openpyxl warns about styles and extensions, which hold no data.
            warnings.simplefilter("ignore")
            # A stream, because openpyxl judges a path by its extension and keeps it open.
            stream = io.BytesIO(path.read_bytes())
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            pages = _choose(book.worksheets, names, vocabulary, path.name)
            return [_read(page, vocabulary, path.name, len(book.worksheets)) for page in pages]
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in zip or XML parsing.
        raise InputError(
            f"{path.name} cannot be read as an xlsx workbook. Save it again as xlsx or CSV."
        ) from error


def _check_unpacked_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > _LARGEST_UNPACKED:
        raise InputError(
            f"{path.name} unpacks to {size // MEGABYTE:,} MB, over the limit of "
            f"{_LARGEST_UNPACKED // MEGABYTE:,} MB. Save the trial table alone as CSV."
        )


def _choose(pages: list[Any], names: list[str], vocabulary: Vocabulary, file: str) -> list[Any]:
    by_name = {fold(page.title): page for page in pages}
    if names and all(fold(name) in by_name for name in names):
        return [by_name[name] for name in dict.fromkeys(map(fold, names))]
    wants_all = [fold(name) for name in names] == ["all"]
    if names and not wants_all:
        absent = next(name for name in names if fold(name) not in by_name)
        raise InputError(f"{file} has no sheet {quote(absent)}. Its sheets are {_titles(pages)}.")
    evidence = [
        find_header(list(itertools.islice(_rows(page), HEADER_SEARCH_ROWS)), vocabulary)[1]
        for page in pages
    ]
    tables = [page for page, (known, _) in zip(pages, evidence, strict=True) if known]
    if len(tables) > 1 and not wants_all:
        raise InputError(
            f"{file} has tables on several sheets: {_titles(tables)}. "
            "Choose with --sheet NAME, or read them together with --sheet all."
        )
    return tables or [pages[evidence.index(max(evidence))]]


def _titles(pages: list[Any]) -> str:
    return ", ".join(quote(page.title) for page in pages[:20])


def _read(page: Any, vocabulary: Vocabulary, file: str, page_count: int) -> Sheet:
    name = f"{file}, sheet {quote(page.title)}" if page_count > 1 else file
    sheet = sheet_from_rows(name, _rows(page), vocabulary, aligned=True)
    sheet.origin["sheet"] = page.title
    return sheet


def _rows(page: Any) -> Iterator[Row]:
    # Some programs store a wrong size for the sheet, which would cut the table short.
    page.reset_dimensions()
    for number, cells in enumerate(page.iter_rows(), start=1):
        yield number, [_shown(cell) for cell in cells]


def _shown(cell: Any) -> str:
    """The cell as text; a code stored as 7 but shown as 007 is `007`."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return as_text(cell.value)
