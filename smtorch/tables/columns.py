"""A sheet's columns by role, read as numbers, flags or text."""

import math
import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from smtorch.errors import InputError
from smtorch.files import unescape_formula
from smtorch.tables.advice import listed, recode_options
from smtorch.tables.layout import MOST_COLUMNS, Layout
from smtorch.tables.names import (
    assign_roles,
    find_columns,
    is_ignored,
    list_columns,
    role_of,
    unit_of,
)
from smtorch.tables.sheet import Sheet, as_text
from smtorch.tables.spelling import fold, match_key, quote, to_flag, to_number, trim

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Texts = NDArray[np.object_]

_THOUSANDS = re.compile(r"\d{1,3}(?:[,. '\u00a0\u202f]\d{3})+")


class Columns:
    """The rows of a sheet that the layout keeps. Every error names a row and a column."""

    def __init__(self, sheet: Sheet, layout: Layout, absent: Collection[str] = ()) -> None:
        """`absent` are roles that the layout names for the sake of other sheets."""
        self.sheet = sheet
        self.layout = layout
        named = {role: names for role, names in layout.columns.items() if role not in absent}
        if sheet.traced and not named.get("cursor"):
            named["hand"] = [sheet.traced]
        chosen = layout.model_copy(update={"columns": named})
        self.roles, notes = assign_roles(sheet.headers, chosen, sheet.name)
        self.notes = sheet.notes
        self.notes += notes
        self.warnings: list[str] = []
        self.passed_over: set[str] = set()
        if layout.columns.get("feedback") == []:
            # The column that would have had the role must not come back as a flag.
            ranked = [(found, h) for h in sheet.headers if (found := role_of(h))]
            meant = sorted((rank, h) for (role, rank), h in ranked if role == "feedback")
            self.passed_over = {header for _, header in meant[:1]}
        for role, headers in self.roles.items():
            if len(headers) > MOST_COLUMNS.get(role, 1):
                raise InputError(f"{role} takes one column, but was given {len(headers)}.")
        if not len(self) and self.roles:
            raise InputError(f"{sheet.name} has a header but no trials. Export it again.")
        self.left_out = self._filter_rows()

    def __len__(self) -> int:
        return len(self.sheet.rows)

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def header(self, role: str) -> str:
        return self.roles[role][0]

    def named(self, role: str) -> bool:
        """Whether the user chose this role's column, or chose to have none."""
        return role in self.layout.columns

    def unused(self) -> list[str]:
        """The columns that say nothing about the trials yet, but for those that are ignored."""
        return [header for header in self.sheet.cells if self.is_unused(header)]

    def unfitting(self) -> list[str]:
        """The fields of a nested file that have no value for each trial, and are not ignored."""
        others = [header for header in self.sheet.headers if header not in self.sheet.cells]
        return [header for header in others if header and not is_ignored(header, self.layout)]

    def is_unused(self, header: str) -> bool:
        used = any(header in headers for role, headers in self.roles.items() if role != "group")
        free = header in self.sheet.cells and not used and header not in self.passed_over
        return free and not is_ignored(header, self.layout)

    def doubt(self, question: str) -> None:
        """Stop to ask. A layout of the first format read on without asking, and still does."""
        if not self.layout.is_first_format:
            raise InputError(question)
        self.warnings.append(question)

    def rows_with(self, name: str, values: list[str]) -> Mask:
        """The rows on which the column that the user calls `name` has one of the values."""
        texts = self.texts("", find_columns(name, self.sheet.headers, self.sheet.name)[0])
        chosen = np.zeros(len(self), dtype=bool)
        for value in values:
            # Exact matches come first: participant 007 is not participant 7.
            found = convert(texts, fold) == fold(value)
            if not found.any():
                found = convert(texts, match_key) == match_key(value)
            if not found.any() and to_flag(value) is not None:
                found = convert(texts, to_flag) == to_flag(value)
            chosen |= found
        return chosen

    def stated_unit(self, role: str) -> str | None:
        header = self.header(role)
        return self.sheet.units.get(header) or unit_of(header)

    def absent(self, what: str, fix: str) -> InputError:
        return InputError(
            f"{self.sheet.name} has no {what} column that smtorch recognises. {fix}\n"
            + list_columns(self.sheet.headers)
        )

    def refuse(self, wrong: Mask, role: str, problem: str, header: str | None = None) -> None:
        """Raise for the first wrong cell, if any; `{}` in the problem stands for that cell."""
        if not wrong.any():
            return
        index = int(np.argmax(wrong))
        header = header or self.header(role)
        cell = quote(as_text(self.sheet.column(header)[index]))
        count = int(wrong.sum())
        others = f" (and {count - 1:,} more)" if count > 1 else ""
        place = self.sheet.place(index, header)
        raise InputError(f"{place}{others}: {problem.replace('{}', cell, 1)}")

    def texts(self, role: str, header: str | None = None) -> Texts:
        """The cells as trimmed text, with the layout's codes replaced."""
        codes = {match_key(code): new for code, new in self._codes(role).items()}

        def read(cell: Any) -> str:
            text = trim(as_text(cell))
            text = unescape_formula(text) if self.sheet.escaped else text
            return codes.get(match_key(text), text) if codes else text

        return convert(self.sheet.column(header or self.header(role)), read)

    def numbers(self, role: str) -> Floats:
        """The cells as numbers, NaN where missing."""
        cells = self.sheet.column(self.header(role))
        if self._codes(role):
            cells = self.texts(role)
        missing = {match_key(value) for value in self.layout.missing}
        if missing:
            cells = convert(cells, lambda cell: "" if match_key(as_text(cell)) in missing else cell)
        numbers = cells if cells.dtype == float else convert(cells, number_or_inf).astype(float)
        self.refuse(
            np.isinf(numbers),
            role,
            "{} is not a number. Correct it, declare it with --missing VALUE, or name another "
            f"column with --column {role}=NAME.",
        )
        return np.array(numbers, dtype=np.float64)

    def counts(self, header: str) -> Floats:
        """A column of trial numbers, where `1,024` is a thousand and more; inf marks text."""
        texts = self.texts("trial", header)
        grouped = [text for text in pd.unique(texts) if _THOUSANDS.fullmatch(text)]
        if any(not text.endswith("000") for text in grouped):
            plain = {text: re.sub(r"\D", "", text) for text in grouped}
            texts = convert(texts, lambda text: plain.get(text, text))
        return convert(texts, number_or_inf).astype(np.float64)

    def flags(self, role: str, needed: Mask) -> Mask:
        """A yes/no column, which must be filled in on the `needed` rows."""
        flags = convert(self.texts(role), to_flag)
        unknown = pd.isna(flags) & needed
        if unknown.any():
            codes = list(pd.unique(self.texts(role)[unknown]))
            others = f" Nor is {listed(codes[1:])}." if len(codes) > 1 else ""
            recode = recode_options(role, dict.fromkeys(codes[:12], "FLAG"))
            sizes = "If it holds the clamp's size, use --column clamp_size=NAME. " * (
                role == "clamp"
            )
            self.refuse(
                unknown,
                role,
                f"{{}} is not 0 or 1.{others} Say what each means, with 0 or 1 for FLAG: {recode}. "
                f"{sizes}To ignore the column, use --column {role}=",
            )
        return flags.astype(bool)

    def _codes(self, role: str) -> dict[str, str]:
        return next((codes for key, codes in self.layout.recode.items() if key == role), {})

    def _filter_rows(self) -> dict[str, list[str]]:
        """Apply the layout's `where`. Returns the values that each of its columns left out."""
        left_out = {}
        for name, values in self.layout.where.items():
            chosen = self.rows_with(name, values)
            header = find_columns(name, self.sheet.headers, self.sheet.name)[0]
            left_out[header] = list(pd.unique(self.texts("", header)[~chosen]))
            self.sheet.keep(chosen)
        return left_out


def convert(cells: NDArray[Any], function: Callable[[Any], Any]) -> Texts:
    """Apply `function` once to each distinct cell."""
    positions, distinct = pd.factorize(cells, use_na_sentinel=False)
    converted = np.empty(len(distinct), dtype=object)
    converted[:] = [function(cell) for cell in distinct]
    return converted[positions]


def number_or_inf(cell: str | float) -> float:
    """The cell's number, NaN if it is missing, and inf if it is neither."""
    try:
        return math.inf if isinstance(cell, str) and "_" in cell else float(cell)
    except ValueError:
        try:
            return to_number(str(cell))
        except ValueError:
            return math.inf
