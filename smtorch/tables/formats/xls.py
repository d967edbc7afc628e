"""Excel's old .xls workbooks."""

import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum

from smtorch.errors import InputError
from smtorch.tables.formats.workbooks import SparseRow, read_pages
from smtorch.tables.lookup import Lookup
from smtorch.tables.sheet import Sheet, as_text

_MOST_COLUMNS = 256


def read_xls(path: Path, lookup: Lookup) -> list[Sheet]:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(path.read_bytes()))
        titles = [page.name for page in book.sheets_metadata if page.typ == SheetTypeEnum.WorkSheet]
        pages: Any = {title: partial(_rows, _page(book, title)) for title in titles}
    except PasswordError:
        raise InputError(f"{path.name} is protected by a password. Save it without.") from None
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the Rust parser is no Exception.
        raise InputError(
            f"{path.name} cannot be read as an .xls workbook, Excel's old format. "
            "Save it again as xlsx or CSV."
        ) from error
    return read_pages(path.name, pages, lookup.vocabulary, lookup.layout.sheets)


def _page(book: CalamineWorkbook, title: str) -> Any:
    page = book.get_sheet_by_name(title)
    if page.end and page.end[1] >= _MOST_COLUMNS:
        raise ValueError("a cell lies beyond the format's last column")
    return page


def _rows(page: Any) -> Iterator[SparseRow]:
    # iter_rows starts at the sheet's first row, and cannot take an empty sheet.
    for number, cells in enumerate(page.iter_rows() if page.end else [], start=1):
        if cells.count("") < len(cells):
            yield number, {column: as_text(cell) for column, cell in enumerate(cells) if cell != ""}
