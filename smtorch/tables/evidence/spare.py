"""The columns that have no role, each pooled over all files."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from smtorch.tables.advice import listed, option
from smtorch.tables.columns import Columns, Floats, Mask, convert, number_or_inf
from smtorch.tables.meanings import meanings_of
from smtorch.tables.sheet import as_text
from smtorch.tables.spelling import is_blank, match_key, quote, to_flag, trim

Codes = NDArray[np.intp]

MOST_LEVELS = 40
_SAMPLE = 2000
# A schedule of blocks holds each value for at least this many trials, and an outcome does not.
_SHORTEST_BLOCK = 4


class Spare:
    """An unused column. Its rows are those of all files, and blank where a file lacks it."""

    def __init__(self, header: str, files: list[Columns], unused: bool = True) -> None:
        self.header = header
        self.meanings = meanings_of(header)
        self._all_files = files
        self.files = [file for file in files if not unused or file.is_unused(header)]

    @cached_property
    def _cells(self) -> NDArray[Any]:
        own = set(self.files)
        parts = [
            file.sheet.cells[self.header] if file in own else np.full(len(file), np.nan)
            for file in self._all_files
        ]
        return np.concatenate(parts)

    @cached_property
    def _factors(self) -> tuple[Codes, list[str]]:
        positions, distinct = pd.factorize(self._cells, use_na_sentinel=False)
        texts = ["" if is_blank(text := trim(as_text(cell))) else text for cell in distinct]
        merged, _ = pd.factorize(np.array([match_key(text) for text in texts], dtype=object))
        firsts = np.unique(merged, return_index=True)[1]
        return merged[positions], [texts[first] for first in firsts]

    @property
    def codes(self) -> Codes:
        """For each row, the position of its value in `levels`."""
        return self._factors[0]

    @property
    def levels(self) -> list[str]:
        """The different values, in order of appearance. All ways to be blank are one."""
        return self._factors[1]

    @cached_property
    def is_measured(self) -> bool:
        """Whether its values seldom repeat, unlike those of a label or a setting."""
        sample = self._cells[:_SAMPLE]
        return len(pd.unique(sample)) > max(4, len(sample) / 3)

    @cached_property
    def has_few_levels(self) -> bool:
        return not self.is_measured and len(self.levels) <= MOST_LEVELS

    @cached_property
    def numbers(self) -> Floats:
        """NaN where blank, and where there is text."""
        cells = self._cells
        numbers = cells if cells.dtype == float else convert(cells, number_or_inf).astype(float)
        return np.where(np.isinf(numbers), np.nan, numbers)

    @cached_property
    def has_words(self) -> bool:
        """Judged by its first cells. A stray remark does not make text of a column of numbers."""
        sample = convert(self._cells[:_SAMPLE], number_or_inf).astype(float)
        return bool(np.isinf(sample).sum() > 0.05 * np.sum(~np.isnan(sample)))

    @cached_property
    def is_numeric(self) -> bool:
        return not self.has_words and not np.isnan(self.numbers).all()

    @cached_property
    def holds_sizes(self) -> bool:
        """Whether it has numbers other than 0 and 1, and all could be angles."""
        sizes = np.abs(np.nan_to_num(self.numbers)) if self.is_numeric else np.zeros(1)
        return bool(sizes.max() <= 360 and not np.isin(sizes, (0, 1)).all())

    @cached_property
    def is_flag(self) -> bool:
        """Whether every cell is a yes or a no."""
        return self.has_few_levels and None not in map(to_flag, self.levels)

    def where(self, levels: list[str]) -> Mask:
        return np.array([level in levels for level in self.levels])[self.codes]

    def yes(self) -> Mask:
        return self.where([level for level in self.levels if to_flag(level)])

    def take(self, role: str) -> None:
        for file in self.files:
            file.roles[role] = [self.header]
            rivalry = f"and {quote(self.header)} could each be"
            file.notes[:] = [note for note in file.notes if rivalry not in note]

    def describe(self) -> str:
        """The start of a message about it."""
        values = f" ({listed(self.levels, 6)})" if self.has_few_levels else ""
        return f"{self.files[0].sheet.name}: column {quote(self.header)}{values} is not used"

    def dismissal(self) -> str:
        """The end of a message about it."""
        return f"If it does not matter, use {option('ignore', self.header)}"


def spare_columns(files: list[Columns]) -> list[Spare]:
    headers = dict.fromkeys(header for file in files for header in file.unused())
    return [Spare(header, files) for header in headers]


def is_function_of(values: NDArray[Any], keys: NDArray[Any]) -> bool:
    """Whether rows with the same key always have the same value."""
    codes, distinct = pd.factorize(keys, use_na_sentinel=False)
    example = np.empty(len(distinct), dtype=values.dtype)
    example[codes] = values
    return bool(np.array_equal(example[codes], values))


def run_lengths(values: NDArray[Any]) -> Codes:
    starts = np.flatnonzero(values[1:] != values[:-1]) + 1
    return np.diff(starts, prepend=0, append=len(values))


class Sequences:
    """How a column's values fall over each person's trials."""

    def __init__(self, participant: pd.Series, trial: pd.Series) -> None:
        self.person = pd.factorize(participant)[0]
        self._order = np.lexsort((trial.to_numpy(), self.person))

    def varies(self, values: NDArray[Any]) -> bool:
        """Whether anyone has more than one value."""
        return not is_function_of(values, self.person)

    def of_first_person(self, values: NDArray[Any]) -> NDArray[Any]:
        return values[self._order[: np.sum(self.person == 0)]]

    def is_scheduled(self, codes: NDArray[Any]) -> bool:
        """Whether it looks planned: in blocks, in a cycle, or equally often for everyone."""
        width = int(codes.max()) + 1
        keyed = self.person * width + codes
        if run_lengths(keyed[self._order]).min() >= _SHORTEST_BLOCK:
            return True
        people = int(self.person.max()) + 1
        counts = np.bincount(keyed, minlength=people * width).reshape(people, width)
        usual = np.median(counts, axis=0).round()
        if people > 1:
            return bool(np.mean((counts == usual).all(axis=1)) > 0.6 and usual.min() > 1)
        gaps = np.diff(np.flatnonzero(self.of_first_person(codes) == counts[0].argmin()))
        return len(gaps) > 2 and len(np.unique(gaps)) <= 2
