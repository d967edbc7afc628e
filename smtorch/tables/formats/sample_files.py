"""Large text files with a row for each sample, read in pieces by pandas' compiled parser.

The sheet is the one that reading row by row would give, but for its form: coordinates are floats,
labels are categorical, and other signals are left out.
"""

import io
import warnings
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from smtorch.errors import InputError
from smtorch.tables.lookup import Lookup
from smtorch.tables.sheet import Sheet, is_summary
from smtorch.tables.spelling import trim
from smtorch.tables.trajectories.lists import holds_lists, read_numbers
from smtorch.tables.trajectories.names import find_path
from smtorch.tables.trajectories.sample_rows import are_samples
from smtorch.tables.trajectories.tracing import MOST_SAMPLES

_PIECE_ROWS = 200_000
_MISSING = ["", "NA", "NaN", "nan", "N/A", "null"]


def read_samples(data: bytes, separator: str, start: Sheet, lookup: Lookup) -> Sheet | None:
    """The whole file, given its first rows; None if it is of another kind, or uneven."""
    path = find_path(list(start.cells), [], lookup, start.name)
    named = list(filter(None, start.headers))
    if not path or len(set(named)) < len(named) or holds_lists(start.cells[path.x]):
        return None
    if not are_samples(start, lookup):
        return None
    labels = [
        header
        for header, cells in start.cells.items()
        if header not in path.headers and (lookup.knows(header) or not _is_signal(cells))
    ]
    comma = separator != "," and any("," in cell for cell in start.cells[path.x])
    positions = {header: start.headers.index(header) for header in [*labels, *path.headers]}
    pieces: list[Sheet] = []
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
                dtype={positions[header]: "category" for header in labels},
                na_values={positions[header]: _MISSING for header in path.headers},
                keep_default_na=False,
                decimal="," if comma else ".",
                skipinitialspace=True,
                skip_blank_lines=False,
                low_memory=False,
                chunksize=_PIECE_ROWS,
            ) as frames:
                for frame in frames:
                    if frame.index[-1] >= MOST_SAMPLES:
                        raise InputError(
                            f"{start.name} has over {MOST_SAMPLES:,} samples, the limit. Split it."
                        )
                    pieces.append(_piece(frame, start, positions, labels))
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
    return Sheet(start.name, list(cells), cells, rows, units=start.units, notes=start.notes)


def _is_signal(cells: Any) -> bool:
    return bool(np.mean(cells[1:] != cells[:-1]) > 0.4)


def _piece(
    frame: pd.DataFrame, start: Sheet, positions: dict[str, int], labels: list[str]
) -> Sheet:
    cells = {
        header: frame[at].array if header in labels else frame[at].to_numpy()
        for header, at in positions.items()
    }
    piece = Sheet(start.name, start.headers, cells, frame.index.to_numpy() + start.rows[0])
    skipped = np.zeros(len(frame), dtype=bool)
    empty = (
        frame[[at for header, at in positions.items() if header not in labels]].isna().all(axis=1)
    )
    for header in labels:
        cells[header] = cells[header].set_categories(cells[header].categories.astype(object))
        empty &= np.isin(cells[header].codes, _codes(cells[header], lambda text: not trim(text)))
    if not pd.api.types.is_numeric_dtype(frame[0]):
        column = pd.Categorical(frame[0])
        first = start.headers[0]
        repeats = _codes(column, lambda text: (trim(text) == first != "") or is_summary(text))
        comments = _codes(column, lambda text: trim(text).startswith(("#", "```")))
        alone = frame.iloc[:, 1:].isin(["", np.nan]).all(axis=1) if comments else False
        skipped = np.isin(column.codes, repeats) | (np.isin(column.codes, comments) & alone)
    piece.keep(~np.asarray(skipped | empty))
    for header in positions.keys() - labels:
        piece.cells[header] = read_numbers(piece, header)
    return piece


def _codes(column: pd.Categorical, wanted: Any) -> list[int]:
    return [-1][: wanted("")] + [
        code for code, text in enumerate(column.categories) if wanted(str(text))
    ]
