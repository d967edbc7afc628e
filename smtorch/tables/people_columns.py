"""A table with a column for each person, turned into a row for each person's trial."""

import dataclasses
import re
from collections import Counter

import numpy as np
import pandas as pd

from smtorch.errors import InputError
from smtorch.tables.advice import column_option, option
from smtorch.tables.columns import convert, number_or_inf
from smtorch.tables.layout import Layout
from smtorch.tables.meanings import UNKNOWN, meanings_of, words_of
from smtorch.tables.names import list_columns, role_of
from smtorch.tables.ranges import names_sheet
from smtorch.tables.sheet import MOST_ROWS, Sheet
from smtorch.tables.spelling import quote, squeeze

_OWN_ROLES = ("target", "perturbation", "feedback", "aim")
_MOST_TARGETS = 24
_SUMMARIES = {"mean", "average", "avg", "median", "sd", "std", "stdev", "se", "sem", "mittelwert"}


def stack_people(sheets: list[Sheet], layout: Layout) -> list[Sheet]:
    """Each sheet with the columns `participant` and `hand` in place of its people's.

    Where a role is given the name of a file or sheet, that one holds the role for each person.
    """
    sources = {
        role: (names[0], sheet)
        for role, names in layout.columns.items()
        for sheet in sheets
        if role in _OWN_ROLES and names and names[0] not in sheet.cells
        if len(sheets) > 1 and names_sheet(names[0], sheet)
    }
    extras = dict(sources.values())
    reaches = [sheet for sheet in sheets if not any(sheet is extra for extra in extras.values())]
    stacked = [_stack(sheet, layout, extras) for sheet in reaches]
    for sheet in stacked if len(stacked) > 1 else []:
        values = pd.unique(sheet.cells["hand"])
        if len(values) <= _MOST_TARGETS < len(sheet.rows) / 4:
            name = sheet.origin.get("sheet") or sheet.origin["file"]
            raise InputError(
                f"{sheet.name} holds only {len(values)} different values, unlike reaches. If they "
                f"are each person's targets, use {column_option('target', name)}."
            )
    return stacked


def _people(sheet: Sheet, layout: Layout) -> list[str]:
    named = {squeeze(name) for names in layout.columns.values() for name in names}
    free = [h for h in sheet.headers if h in sheet.cells and squeeze(h) not in named]
    # A summary is a person only if the pattern spells it out, as `se` may be initials.
    spelled = (layout.people_columns or "").split("|")
    free = [header for header in free if header in spelled or not is_summary(header)]
    for flags in (re.NOFLAG, re.IGNORECASE):
        found = [h for h in free if re.fullmatch(layout.people_columns or "", h, flags)]
        people = [header for header in found if not role_of(header)] or found
        for header, count in Counter(people).items():
            if count > 1:
                raise InputError(
                    f"{sheet.name} has {count} columns named {quote(header)}. Rename one."
                )
        if people:
            return people
    raise InputError(
        f"{sheet.name} has no column whose whole name matches --people-columns "
        f"{quote(layout.people_columns)}. It takes a regular expression, such as s[0-9]+.\n"
        + list_columns(sheet.headers)
    )


def _stack(sheet: Sheet, layout: Layout, extras: dict[str, Sheet]) -> Sheet:
    people = _people(sheet, layout)
    if len(people) * len(sheet.rows) > MOST_ROWS:
        raise InputError(f"{sheet.name} has over {MOST_ROWS:,} reaches, the limit. Split it.")
    own = {"hand": people} | _companions(sheet, people)
    shared = [h for h in sheet.cells if not any(h in headers for headers in own.values())]
    for header in shared:
        if squeeze(header) in ("participant", "hand"):
            raise InputError(
                f"{sheet.name} has a column {quote(header)}, so it does not seem to have a column "
                "per person. Remove --people-columns, or rename that column."
            )
    cells = {header: np.tile(sheet.cells[header], len(people)) for header in shared}
    cells["participant"] = np.repeat(np.array(people, dtype=object), len(sheet.rows))
    for name, headers in own.items():
        cells[name] = np.concatenate([sheet.cells[header] for header in headers])
    for name, extra in extras.items():
        if len(extra.rows) != len(sheet.rows) or not set(people) <= set(extra.cells):
            raise InputError(f"{extra.name} needs the same rows and people as {sheet.name}.")
        cells[name] = np.concatenate([extra.cells[header] for header in people])
    rows = np.array([f"{row} of {person!r}" for person in people for row in sheet.rows])
    units = (
        sheet.units | {"hand": sheet.units[people[0]]} if people[0] in sheet.units else sheet.units
    )
    stacked = dataclasses.replace(sheet, headers=list(cells), cells=cells, rows=rows, units=units)
    stacked.notes.append(f"{len(people)} columns are people: {people[0]} to {people[-1]}.")
    return stacked


def _companions(sheet: Sheet, people: list[str]) -> dict[str, list[str]]:
    """Each person's further columns, such as `s1_target` beside `s1_hand`."""
    codes = [re.sub(r"(?i)hand|reach|angle|theta", "", person) for person in people]
    by_name = {squeeze(header): header for header in sheet.cells if header not in people}
    first, found = squeeze(codes[0]), {}
    for name in by_name if first else []:
        for stem, form in (
            (name.removeprefix(first), "{0}{1}"),
            (name.removesuffix(first), "{1}{0}"),
        ):
            headers = [by_name.get(form.format(squeeze(code), stem), "") for code in codes]
            if stem != name and all(headers) and stem not in by_name and stem != "hand":
                found[stem] = headers
    return found


def people_option(sheet: Sheet, unused: list[str]) -> str | None:
    """`--people-columns` with a pattern, if several unused columns look like people's reaches."""
    measured = [header for header in unused if _holds_reaches(sheet.cells[header])]
    measured = [header for header in measured if not is_summary(header)]
    # Without a header, the first reaches stand in for one.
    measured = [header for header in measured if not re.fullmatch(r"-?\d+[.,]\d+", header)]
    shapes = {h: re.sub(r"\d+", "[0-9]+", re.sub(r"([^\w ])", r"\\\1", h)) for h in measured}
    numbered = Counter(shape for header, shape in shapes.items() if re.search(r"\d", header))
    for shape, count in numbered.most_common():
        if count > 1 and not meanings_of(shape) & {"other", "target"}:
            return option("people-columns", shape)
    names = [header for header in measured if meanings_of(header) <= {UNKNOWN}]
    if len(names) > 2:
        return option("people-columns", "|".join(map(re.escape, names)))
    return None


def is_summary(header: str) -> bool:
    return bool(_SUMMARIES & set(words_of(header))) and not re.fullmatch("[A-Z]{2}", header)


def _holds_reaches(cells: np.ndarray) -> bool:
    values = convert(cells[:1000], number_or_inf).astype(float)
    known = values[~np.isnan(values)]
    varied = len(np.unique(known)) > max(2, min(len(known) / 5, 12))
    return varied and bool(np.abs(known).max() <= 720) and not np.all(np.diff(known) > 0)
