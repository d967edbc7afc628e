"""Excel's xlsx workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell

# The public readers hide whether a value is a formula's, and fill every row out to its last cell.
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from smtorch.errors import InputError
from smtorch.tables.decoding import LARGEST_UNPACKED, too_large_unpacked
from smtorch.tables.formats.workbooks import SparseRow, read_pages
from smtorch.tables.lookup import Lookup
from smtorch.tables.sheet import Sheet, as_text
from smtorch.tables.spelling import quote
from smtorch.tables.trajectories.names import pairs

# What stands in a cell whose formula has no value, or has the 0 that some programs put there.
_UNSAVED, _PERHAPS_UNSAVED = "=?", "=0?"


class _Parser(WorkSheetParser):
    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell: dict[str, Any] = super().parse_cell(element)
        cell["formula"] = element.find(FORMULA_TAG) is not None and element.get("t") != "str"
        return cell


def read_xlsx(path: Path, lookup: Lookup) -> list[Sheet]:
    try:
        uncalculated = _inspect_archive(path)
        with warnings.catch_warnings():
            # openpyxl warns about styles and extensions, which hold no data.
            warnings.simplefilter("ignore")
            # A stream, because openpyxl judges a path by its extension and keeps it open.
            stream = io.BytesIO(path.read_bytes())
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            pages: Any = {
                page.title: partial(_rows, page, uncalculated) for page in book.worksheets
            }
            sheets = read_pages(path.name, pages, lookup.vocabulary, lookup.layout.sheets)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in zip or XML parsing.
        raise InputError(
            f"{path.name} cannot be read as an xlsx workbook. Save it again as xlsx or CSV."
        ) from error
    for sheet in sheets:
        _settle_formulas(sheet, lookup)
    return sheets


def _inspect_archive(path: Path) -> bool:
    """Refuse a workbook that is too large, and say whether its formulas await calculation."""
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
            raise too_large_unpacked(path)
        books = [name for name in archive.namelist() if name.endswith("workbook.xml")]
        return any(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name)) for name in books)


def _rows(page: Any, uncalculated: bool) -> Iterator[SparseRow]:
    book = page.parent
    with page._get_source() as source:
        parser = _Parser(source, page._shared_strings, True, book.epoch, book._date_formats)
        for number, cells in parser.parse():
            shown = ((cell["column"], _shown(cell, page, uncalculated)) for cell in cells)
            yield number, {column: text for column, text in shown if text}


def _shown(cell: dict[str, Any], page: Any, uncalculated: bool) -> str:
    """The cell as text; a code stored as 7 but shown as 007 is `007`."""
    value = cell["value"]
    if cell.pop("formula") and (value is None or (uncalculated and value == 0)):
        return _UNSAVED if value is None else _PERHAPS_UNSAVED
    if type(value) is int and cell["style_id"]:
        number_format = ReadOnlyCell(page, **cell).number_format or ""
        if re.fullmatch("00+", number_format):
            return str(value).zfill(len(number_format))
    return as_text(value)


def _settle_formulas(sheet: Sheet, lookup: Lookup) -> None:
    """Stop for a formula without a value in a column that is used, and report any other."""
    doubtful = {header: cells == _PERHAPS_UNSAVED for header, cells in sheet.cells.items()}
    coordinates = {header for path in pairs(list(sheet.cells)) for header in path.headers}
    people = lookup.layout.people_columns
    for header, cells in sheet.cells.items():
        zeros = doubtful[header]
        # Among other results a 0 is a result too. A column of nothing else was never calculated.
        calculated = zeros.any() and np.any(~zeros & (cells != "") & (cells != "0"))
        unsaved = (cells == _UNSAVED) | (zeros & (not calculated))
        cells[zeros] = "0"
        if not unsaved.any():
            continue
        is_person = people and re.fullmatch(people, header, re.IGNORECASE)
        if lookup.role(header) or lookup.is_named(header) or header in coordinates or is_person:
            raise InputError(
                f"{sheet.place(int(np.argmax(unsaved)), header)}: the formula has no saved value, "
                "as the program that wrote it does not calculate. Open the workbook in Excel or "
                "LibreOffice, recalculate, and save it."
            )
        cells[unsaved] = ""
        sheet.notes.append(f"{sheet.name}: the formulas in {quote(header)} have no saved values.")
