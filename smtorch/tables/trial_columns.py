"""A table with a row for each person and a column for each trial, turned into a row per trial."""

import dataclasses
import re

import numpy as np

from smtorch.errors import InputError
from smtorch.tables.advice import option
from smtorch.tables.layout import Layout
from smtorch.tables.lookup import MEASURED, Lookup
from smtorch.tables.meanings import meanings_of
from smtorch.tables.names import is_ignored, role_of
from smtorch.tables.people_columns import is_summary
from smtorch.tables.sheet import MOST_ROWS, Sheet, as_text
from smtorch.tables.spelling import fold, quote

_FEWEST_TRIALS = 8
_NUMBERED = re.compile(r"(\D*)(\d{1,9})(\D*)")
_SCHEDULE_ROWS = ("target", "perturbation", "feedback", "clamp", "visible")


def numbered_columns(sheet: Sheet) -> dict[str, dict[int, str]]:
    """Series of headers such as `t1, t2, ...` by their numbers, under what else the names say."""
    series: dict[str, dict[int, str]] = {}
    spellings: dict[str, str] = {}
    for match in filter(None, map(_NUMBERED.fullmatch, sheet.cells)):
        stem = f"{match[1].strip(' _.-')} {match[3].strip(' _.-')}".strip()
        series.setdefault(spellings.setdefault(fold(stem), stem), {})[int(match[2])] = match[0]
    return {
        stem: own
        for stem, own in series.items()
        if len(own) >= _FEWEST_TRIALS and not _names_people(stem)
    }


def _names_people(stem: str) -> bool:
    return "person" in meanings_of(stem) or stem.lower() in ("s", "p", "pp", "sub", "id")


def stack_trials(sheet: Sheet, layout: Layout) -> Sheet:
    """Each series of numbered columns as one column. The only one without a role is the hand.

    A row that is called `rotation` or the like holds the schedule that all people share.
    """
    lookup, series = Lookup(layout), numbered_columns(sheet)
    if not series or any(lookup.columns(role, sheet.cells) for role in MEASURED):
        return sheet
    taken = {header for own in series.values() for header in own.values()}
    series = {stem: own for stem, own in series.items() if not is_ignored(stem, layout)}
    numbers = _trial_numbers(sheet, series)
    if not numbers:
        return sheet
    if len(numbers) * len(sheet.rows) > MOST_ROWS:
        raise InputError(f"{sheet.name} has over {MOST_ROWS:,} reaches, the limit. Split it.")
    shared = [header for header in sheet.cells if header not in taken]
    grids = {
        stem: np.column_stack([sheet.cells[own[number]] for number in numbers])
        for stem, own in series.items()
    }
    free = [s for s in grids if lookup.role(s) == "trial" or not lookup.vocabulary.knows(s)]
    if len(free) == 1 and not any(lookup.columns(role, grids) for role in MEASURED):
        grids["hand"] = grids.pop(free[0])
    coded = lookup.columns("participant", sheet.cells)
    labels = list(map(as_text, sheet.column((coded or shared or [""])[0])))
    schedule = [at for at, label in enumerate(labels) if _is_schedule(label, lookup)]
    people = [at for at, label in enumerate(labels) if at not in schedule and not is_summary(label)]
    cells = {header: np.repeat(sheet.cells[header][people], len(numbers)) for header in shared}
    if not coded and not layout.columns.get("participant"):
        cells["participant"] = np.repeat(np.arange(1.0, len(people) + 1), len(numbers))
    cells["trial"] = np.tile(np.array(numbers, dtype=float), len(people))
    cells |= {stem: grid[people].ravel() for stem, grid in grids.items()}
    for at in schedule:
        if labels[at] in cells or len(grids) > 1:
            raise InputError(f"{sheet.place(at)}: {quote(labels[at])} is given twice. Keep one.")
        cells[labels[at]] = np.tile(next(iter(grids.values()))[at], len(people))
    rows = np.array([f"{row}, trial {number}" for row in sheet.rows[people] for number in numbers])
    stacked = dataclasses.replace(sheet, headers=list(cells), cells=cells, rows=rows)
    stacked.notes.append(f"{len(people)} rows are people, and {len(numbers)} columns are trials.")
    return stacked


def _trial_numbers(sheet: Sheet, series: dict[str, dict[int, str]]) -> list[int]:
    """Series of other lengths may be phases, whose trials must not be lost."""
    longest: dict[int, str] = max([{}, *series.values()], key=len)
    for stem, own in series.items():
        if own.keys() != longest.keys():
            raise InputError(
                f"{sheet.name}: the columns from {quote(own[min(own)])} and from "
                f"{quote(longest[min(longest)])} are numbered differently. If they are phases, "
                "number all trials in one series. If the former do not matter, use "
                f"{option('ignore', stem)}"
            )
    return sorted(longest)


def _is_schedule(label: str, lookup: Lookup) -> bool:
    """A short name such as `RI` may be a person's initials."""
    is_role = (role_of(label) or "-")[0] in _SCHEDULE_ROWS and not re.fullmatch("[A-Z]{2}", label)
    return is_role or lookup.is_named(label)
