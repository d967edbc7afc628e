"""What Excel's two formats share: which sheets hold trials, and the table on each."""

import itertools
from collections.abc import Callable, Iterator

from smtorch.errors import InputError
from smtorch.tables.names import Vocabulary
from smtorch.tables.sheet import HEADER_SEARCH_ROWS, Row, Sheet, find_header, sheet_from_rows
from smtorch.tables.spelling import fold, quote

# A row's number, and the text of its filled cells by their column.
SparseRow = tuple[int, dict[int, str]]
Pages = dict[str, Callable[[], Iterator[SparseRow]]]


def read_pages(file: str, pages: Pages, vocabulary: Vocabulary, names: list[str]) -> list[Sheet]:
    if not pages:
        raise InputError(f"{file} holds no table. Save or export it again.")
    sheets = []
    for title in _choose(pages, names, vocabulary, file):
        name = f"{file}, sheet {quote(title)}" if len(pages) > 1 else file
        sheets.append(sheet_from_rows(name, _rows(pages[title]()), vocabulary, aligned=True))
        sheets[-1].origin["sheet"] = title
    return sheets


def _choose(pages: Pages, names: list[str], vocabulary: Vocabulary, file: str) -> list[str]:
    titles = list(pages)
    by_name = {fold(title): title for title in titles}
    if names and all(fold(name) in by_name for name in names):
        return [by_name[name] for name in dict.fromkeys(map(fold, names))]
    wants_all = [fold(name) for name in names] == ["all"]
    if names and not wants_all:
        absent = next(name for name in names if fold(name) not in by_name)
        raise InputError(f"{file} has no sheet {quote(absent)}. Its sheets are {_listed(titles)}.")
    evidence = [
        find_header(list(itertools.islice(_rows(rows()), HEADER_SEARCH_ROWS)), vocabulary)[1]
        for rows in pages.values()
    ]
    tables = [title for title, (known, _) in zip(titles, evidence, strict=True) if known]
    if len(tables) > 1 and not wants_all:
        raise InputError(
            f"{file} has tables on several sheets: {_listed(tables)}. "
            "Choose with --sheet NAME, or read them together with --sheet all."
        )
    return tables or [titles[evidence.index(max(evidence))]]


def _listed(titles: list[str]) -> str:
    return ", ".join(map(quote, titles[:20]))


def _rows(sparse: Iterator[SparseRow]) -> Iterator[Row]:
    """Only the columns in which a header can be, so that a stray cell far away costs nothing."""
    filled = (row for row in sparse if row[1])
    start = list(itertools.islice(filled, 2 * HEADER_SEARCH_ROWS))
    columns = sorted({column for _, cells in start for column in cells})
    for number, cells in itertools.chain(start, filled):
        yield number, [cells.get(column, "") for column in columns]
