"""Tables that a file keeps side by side: whether they are people or blocks, and joining them."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from smtorch.errors import InputError
from smtorch.tables.codes import joined, joined_codes
from smtorch.tables.lookup import MEASURED, Lookup
from smtorch.tables.sheet import Sheet, as_cells, as_objects, as_text
from smtorch.tables.spelling import quote, squeeze
from smtorch.tables.trajectories.names import argument

_PEOPLE = re.compile(
    r"(?:all|by|per)?(?:subj(?:ect)?s?|subs?|participants?|people|persons?|users?|ppts?|pp)"
    r"(?:data|list|results)?"
)
_BLOCKS = re.compile(
    r"(?:all)?(?:blocks?|sessions?|phases?|runs?|epochs?|days?|sets?|cycles?)(?:data)?"
)
_TRIALS = re.compile(r"(?:all)?trials?(?:data)?")
_PERSON_KEY = re.compile(r"(?:s|p|pp|id|sn|sub|subj|subject|participant|person|user|ppt)\d+")
_BLOCK_KEY = re.compile(r"(?:b|block|session|phase|run|epoch|day|set)\d+")
_RANDOM_KEY = re.compile(r"(?=.*\d)[\w-]{16,}")


@dataclass(frozen=True)
class Step:
    """One choice among like things: an element of a list, or a field among its siblings."""

    container: str
    key: str
    keyed: bool

    @property
    def label(self) -> str:
        if self.keyed:
            return quote(self.key)
        return f"{self.container.rpartition('.')[2] or 'element'} {self.key}"


@dataclass
class Part:
    """One table of a file. `singles` were one value each; the `borrowed` lay beside it."""

    sheet: Sheet
    steps: tuple[Step, ...]
    route: str
    singles: set[str]
    borrowed: set[str]


def join_parts(file: str, parts: list[Part], lookup: Lookup) -> Sheet:
    """One sheet. Each level of containers must prove to be people or blocks, or be named."""
    depth = len(parts[0].steps)
    if any(len(part.steps) != depth for part in parts):
        raise _several_tables(file, parts, "")
    sheet = _stack(file, parts, lookup) if depth else parts[0].sheet
    lengths = [len(part.sheet.rows) for part in parts]
    for level in range(depth):
        header = f"level_{level + 1}"
        keys = np.repeat(as_objects([part.steps[level].key for part in parts]), lengths)
        if lookup.is_named(header):
            sheet.add(header, keys)
    if lookup.is_named("row") and "row" not in sheet.cells:
        sheet.add("row", np.concatenate([np.arange(1.0, length + 1) for length in lengths]))
    for level in range(depth):
        if not lookup.is_named_as(f"level_{level + 1}", "participant", "trial"):
            _settle(sheet, parts, level, lookup)
    _refuse_lone_perturbation(sheet, parts, lookup)
    return sheet


def _stack(file: str, parts: list[Part], lookup: Lookup) -> Sheet:
    spellings: dict[str, str] = {}
    tables = []
    for part in parts:
        cells = part.sheet.cells
        usual = {header: spellings.setdefault(squeeze(header), header) for header in cells}
        tables.append({h if usual[h] in cells else usual[h]: column for h, column in cells.items()})
    headers = list(dict.fromkeys(header for table in tables for header in table))
    places = [", ".join(step.label for step in part.steps) for part in parts]
    for header in headers:
        having = [header in table for table in tables]
        if not all(having) and lookup.role(header) in (*MEASURED, "trial"):
            raise InputError(
                f"{file}: {places[having.index(True)]} has {quote(header)}, but "
                f"{places[having.index(False)]} has not. Give them the same fields."
            )
    cells = {}
    for header in headers:
        columns = [
            table.get(header, np.full(len(part.sheet.rows), np.nan))
            for table, part in zip(tables, parts, strict=True)
        ]
        mixed = len({column.dtype for column in columns}) > 1
        cells[header] = as_cells(np.concatenate(columns)) if mixed else np.concatenate(columns)
    rows = [
        f"{row} of {place}"
        for part, place in zip(parts, places, strict=True)
        for row in part.sheet.rows
    ]
    unfitting = [
        header for part in parts for header in part.sheet.headers if header not in part.sheet.cells
    ]
    notes = list(dict.fromkeys(note for part in parts for note in part.sheet.notes))
    headers = list(dict.fromkeys([*headers, *unfitting]))
    return Sheet(file, headers, cells, as_objects(rows), notes=notes[:5], row_word="trial")


def _settle(sheet: Sheet, parts: list[Part], level: int, lookup: Lookup) -> None:
    steps = [part.steps[level] for part in parts]
    step = steps[0]
    lengths = [len(part.sheet.rows) for part in parts]
    lineages = [tuple(step.key for step in part.steps[: level + 1]) for part in parts]
    element = np.repeat(pd.factorize(as_objects(lineages))[0], lengths)
    parent = np.repeat(pd.factorize(as_objects([keys[:-1] for keys in lineages]))[0], lengths)
    kind = _kind(steps)
    coded = _coded(sheet, element, kind, lookup)
    person = joined_codes(sheet, coded)
    if _count(element) == _count(parent) and (coded or kind != "people"):
        return
    apart = bool(coded) and _count(person, element) == _count(person)
    if apart:
        # Nobody is in two elements. But two experiments side by side are not one study.
        if _count(person) == _count(element) or not step.keyed or _was_chosen(step, level, lookup):
            return
        whole = f"Or read them together with --variable {step.container}." * bool(step.container)
        together = f"--column participant=level_{level + 1}+{argument(coded[0])}"
        raise _several_tables(sheet.name, parts, whole or f"Or read them together with {together}.")
    counters = lookup.columns("trial", sheet.cells)
    trial = joined_codes(sheet, counters)
    counts_on = bool(counters) and _count(person, parent, trial) == _count(person, element, trial)
    others = [other for other in range(len(parts[0].steps)) if other != level]
    alone = all(_kind([part.steps[other] for part in parts]) == "blocks" for other in others)
    if not coded and kind is None and alone and not counts_on:
        # An unnamed list is of people, unless it is called trials or its schedules are phases'.
        unnamed = not step.keyed or all(step.key.isdigit() for step in steps)
        of_trials = not counters and _TRIALS.fullmatch(_last_name(step))
        if unnamed and not of_trials and not _are_phases(sheet, element, lookup):
            kind = "people"
    if kind == "people" and not coded and lookup.layout.columns.get("participant") != []:
        if _count(parent) == 1 or step.keyed:
            sheet.add("participant", np.repeat(as_objects([step.key for step in steps]), lengths))
            sheet.by_position = not step.keyed
            sheet.notes.append(
                f"{sheet.name}: each table in {step.container or 'the file'} is one person, "
                f"named after its {'key' if step.keyed else 'position'}."
            )
            return
    elif counts_on and (coded or kind == "blocks" or not step.keyed):
        return
    elif kind == "blocks" and not counters and _are_in_order(steps):
        sheet.notes.append(f"{sheet.name}: blocks follow each other in the order saved.")
        return
    raise _several_tables(sheet.name, parts, _advice(parts, level, kind, coded, counters))


def _coded(sheet: Sheet, element: NDArray[Any], kind: str | None, lookup: Lookup) -> list[str]:
    """The columns of people's codes. An `id` that changes within a person is a record's."""
    coded = lookup.columns("participant", sheet.cells)
    changes = _count(joined_codes(sheet, coded), element) > _count(element)
    if kind == "people" and changes and squeeze(coded[0]) == "id" and not lookup.is_named(coded[0]):
        sheet.drop(coded)
        return []
    return coded


def _last_name(step: Step) -> str:
    return squeeze(step.container.rpartition(".")[2])


def _count(*columns: NDArray[Any]) -> int:
    """How many different rows the columns have between them."""
    return len(pd.unique(joined(*columns)))


def _kind(steps: list[Step]) -> str | None:
    container = _last_name(steps[0])
    keys = {step.key for step in steps} if steps[0].keyed else set()
    if _BLOCKS.fullmatch(container) or (
        keys and all(_BLOCK_KEY.fullmatch(squeeze(k)) for k in keys)
    ):
        return "blocks"
    personal = keys and all(
        _PERSON_KEY.fullmatch(squeeze(k)) or _RANDOM_KEY.fullmatch(k) for k in keys
    )
    return "people" if personal or _PEOPLE.fullmatch(container) else None


def _was_chosen(step: Step, level: int, lookup: Lookup) -> bool:
    chosen = bool(step.container) and step.container == lookup.layout.variable
    return chosen or lookup.is_named(f"level_{level + 1}")


def _are_in_order(steps: list[Step]) -> bool:
    """Some programs sort their keys, so only numbers in them prove an order."""
    numbers = [re.sub(r"\D", "", step.key) for step in steps]
    if not all(numbers):
        return False
    order = list(dict.fromkeys(int(number[:18]) for number in numbers))
    return order == sorted(order)


def _are_phases(sheet: Sheet, element: NDArray[Any], lookup: Lookup) -> bool:
    """People each have a baseline. Phases each have one perturbation, and for some it is none."""
    labels = [header for header in sheet.cells if _BLOCKS.match(squeeze(header))]
    for codes in (joined_codes(sheet, [header]) for header in labels):
        if _count(codes) == _count(element) == _count(codes, element):
            return True
    headers = lookup.columns("perturbation", sheet.cells)
    if not headers or _count(joined_codes(sheet, headers), element) > _count(element):
        return False
    return _values(sheet.cells[headers[0]]) > {"0"}


def _advice(
    parts: list[Part], level: int, kind: str | None, coded: list[str], counters: list[str]
) -> str:
    header = f"level_{level + 1}"
    outer = [f"level_{above + 1}" for above in range(level)]
    people = "+".join([header, *map(argument, coded)] if coded else [*outer, header])
    trial = "+".join([header, *map(argument, counters or ["row"])])
    as_blocks = f"If they are one person's blocks in this order, use --column trial={trial}"
    if parts[0].steps[level].keyed:
        as_blocks += "; --recode trial:NAME=1 gives a block another place"
    as_people = f"If they are different people, use --column participant={people}."
    if not coded and level + 1 < len(parts[0].steps):
        as_people += (
            f" If they are groups of people, use --column participant={people}+level_{level + 2}."
        )
    return f"{as_blocks}. {as_people}" if kind == "blocks" else f"{as_people} {as_blocks}."


def _several_tables(file: str, parts: list[Part], advice: str) -> InputError:
    routes = list(dict.fromkeys(part.route for part in parts))
    if len(routes) > 1:
        names, advice = routes, f"Choose one with --variable NAME. {advice}"
    else:
        names = [" ".join(step.label for step in part.steps) for part in parts]
    more = ", ..." if len(names) > 12 else ""
    return InputError(
        f"{file} holds several tables: {', '.join(names[:12])}{more}. {advice}".strip()
    )


def _refuse_lone_perturbation(sheet: Sheet, parts: list[Part], lookup: Lookup) -> None:
    """Among a study's settings, `rotation` is the size of the perturbation and not its schedule."""
    for header in lookup.columns("perturbation", sheet.cells):
        if lookup.is_named(header) or not all(header in part.singles for part in parts):
            return
        person = joined_codes(sheet, lookup.columns("participant", sheet.cells))
        sizes = _values(sheet.cells[header])
        if sizes == {"0"} or _count(person, joined_codes(sheet, [header])) > _count(person):
            return
        if lookup.layout.perturbation:
            sheet.drop([header])
            return
        size = max(sizes - {"0"})
        lone = f"{sheet.name}: {quote(header)} is one value ({size}) for all of a person's trials"
        rivals = [
            other
            for other, cells in sheet.cells.items()
            if not lookup.role(other) and {"0", size.lstrip("-")} == _values(cells, signed=False)
        ]
        if not rivals and not any(header in part.borrowed for part in parts):
            sheet.notes.append(
                f"{lone}. If only some were perturbed, give them with --perturbation."
            )
            return
        fix = (
            f"--column perturbation={argument(rivals[0])}"
            if rivals
            else f"--perturbation 41-200={size}"
        )
        raise InputError(
            f"{lone}. If all were perturbed, use --column perturbation={argument(header)}. "
            f"Otherwise say which, as in {fix}."
        )


def _values(cells: NDArray[Any], signed: bool = True) -> set[str]:
    texts = {as_text(cell) for cell in cells if not isinstance(cell, np.ndarray)}
    return texts if signed else {text.lstrip("-") for text in texts}
