"""Large text files with a row for each sample, read in pieces by pandas' compiled parser.

The sheet is the one that reading row by row would give, but for its form: coordinates are floats,
labels are categorical, and other signals are left out.
"""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import union_categoricals

from smtorch.errors import InputError
from smtorch.tables.lookup import MEASURED, Lookup
from smtorch.tables.sheet import Sheet, is_summary
from smtorch.tables.spelling import trim
from smtorch.tables.trajectories.lists import holds_lists, read_numbers, with_usable_clock
from smtorch.tables.trajectories.names import find_path
from smtorch.tables.trajectories.sample_rows import are_in_runs
from smtorch.tables.trajectories.samples import MOST_SAMPLES

_PIECE_ROWS = 200_000
_SAMPLE_BYTES = 1_000_000
_MISSING = ["", "NA", "NaN", "nan", "N/A", "null"]


def read_samples(data: bytes, separator: str, start: Sheet, lookup: Lookup) -> Sheet | None:
    """The whole file, given its first rows; None if it is of another kind, or uneven."""
    path = find_path(list(start.cells), [], lookup, start.name)
    named = list(filter(None, start.headers))
    if not path or len(set(named)) < len(named) or holds_lists(start.cells[path.x]):
        return None
    if not are_in_runs(start, lookup):
        return None
    if max(data.count(b"\n"), data.count(b"\r")) > MOST_SAMPLES + start.rows[0]:
        raise InputError(f"{start.name} has over {MOST_SAMPLES:,} samples, the limit. Split it.")
    path = with_usable_clock(start, path, lookup)
    labels = [
        header
        for header, cells in start.cells.items()
        if header not in path.headers and (_is_needed(header, lookup) or not _is_signal(cells))
    ]
    # The first rows may all be whole numbers, while the hand rests.
    commas, points = (len(re.findall(mark, data[:_SAMPLE_BYTES])) for mark in (rb",\d", rb"\.\d"))
    comma = separator != "," and commas > points
    positions = {header: start.headers.index(header) for header in [*labels, *path.headers]}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            with pd.read_csv(
                io.BytesIO(data),
                sep=separator,
                header=None,
                names=range(len(start.headers)),
                index_col=False,
                skiprows=start.rows[0] - 1,
                dtype={positions[header]: object for header in labels},
                na_values={positions[header]: _MISSING for header in path.headers},
                keep_default_na=False,
                decimal="," if comma else ".",
                skipinitialspace=True,
                skip_blank_lines=False,
                low_memory=False,
                chunksize=_PIECE_ROWS,
            ) as frames:
                pieces = [_piece(frame, start, positions, labels) for frame in frames]
    except (pd.errors.ParserError, pd.errors.ParserWarning):
        return None
    cells: dict[str, Any] = {
        header: (union_categoricals if header in labels else np.concatenate)(
            [piece.cells.pop(header) for piece in pieces]
        )
        for header in start.headers
        if header in positions
    }
    rows = np.concatenate([piece.rows for piece in pieces])
    return replace(start, headers=list(cells), cells=cells, rows=rows)


def _is_needed(header: str, lookup: Lookup) -> bool:
    return lookup.is_named(header) or lookup.role(header) not in (None, *MEASURED)


def _is_signal(cells: Any) -> bool:
    return bool(np.mean(cells[1:] != cells[:-1]) > 0.4)


def _piece(
    frame: pd.DataFrame, start: Sheet, positions: dict[str, int], labels: list[str]
) -> Sheet:
    cells: dict[str, Any] = {}
    for header, at in positions.items():
        column = frame[at]
        if header in labels:
            # pandas' own categories would turn the code 007 into a number.
            codes, texts = pd.factorize(column.to_numpy())
            cells[header] = pd.Categorical.from_codes(codes, pd.Index(texts, dtype=object))
        else:
            cells[header] = column.to_numpy()
    piece = Sheet(start.name, start.headers, cells, frame.index.to_numpy() + start.rows[0])
    piece.keep(_are_data(frame, start))
    for header in positions.keys() - labels:
        piece.cells[header] = read_numbers(piece, header)
    return piece


def _are_data(frame: pd.DataFrame, start: Sheet) -> NDArray[np.bool_]:
    """False for empty rows, comments, the header again, and a last row of totals."""
    filler = _where(frame[0], lambda text: not text or text.startswith(("#", "```")))
    for at in frame.columns[1:]:
        filler[filler] = _where(frame[at][filler], lambda text: not text)
    named = next(at for at, header in enumerate(start.headers) if header)
    repeated = _where(frame[named], lambda text: text == start.headers[named])
    data = ~(filler | repeated)
    summary = np.flatnonzero(_where(frame[0], is_summary))
    if len(summary) == 1 and not data[summary[0] + 1 :].any():
        row = frame.index[summary[0]] + start.rows[0]
        start.notes.append(f"{start.name}, row {row} is a summary and was skipped.")
        data[summary] = False
    return data


def _where(column: pd.Series, wanted: Callable[[str], bool]) -> NDArray[np.bool_]:
    """The cells whose text is wanted. No number is."""
    if pd.api.types.is_numeric_dtype(column):
        return column.isna().to_numpy() & wanted("")
    codes, distinct = pd.factorize(column)
    return np.array([*(wanted(trim(str(text))) for text in distinct), wanted("")])[codes]
