"""Everything in a lab's files but the behaviour: who met what, and in which order."""

import logging

import numpy as np
import pandas as pd

from smtorch.errors import InputError
from smtorch.tables import file_order, ordering
from smtorch.tables.angles import refuse_doubtful_units
from smtorch.tables.columns import Columns, Texts
from smtorch.tables.evidence.feedback import doubt_trial_types
from smtorch.tables.evidence.feedback_roles import settle_trial_types
from smtorch.tables.evidence.people import (
    doubt_phase_order,
    doubt_row_order,
    doubt_shared_codes,
    settle_people,
)
from smtorch.tables.evidence.perturbation import doubt_constant_perturbation
from smtorch.tables.evidence.rivals import settle_rivals
from smtorch.tables.evidence.spare import Sequences
from smtorch.tables.evidence.targets import doubt_targets, settle_targets
from smtorch.tables.layout import Layout
from smtorch.tables.optional import absent_roles
from smtorch.tables.padding import drop_other_screens, drop_padding
from smtorch.tables.people_columns import stack_people
from smtorch.tables.ranges import check_ranges
from smtorch.tables.schedule import read_schedule
from smtorch.tables.sources import Source, read_sheets
from smtorch.tables.spelling import quote
from smtorch.tables.targets import holds_positions
from smtorch.tables.trial_columns import stack_trials
from smtorch.tables.trial_types import marks_clamps


def open_files(source: Source, layout: Layout) -> list[Columns]:
    """The source's tables, without any that the layout's filter leaves empty."""
    sheets = read_sheets(source, layout)
    if layout.people_columns:
        sheets = stack_people(sheets, layout)
    elif layout.trials_along == "columns":
        sheets = [stack_trials(sheet, layout) for sheet in sheets]
    files = [Columns(sheet, layout, absent_roles(sheet, sheets, layout)) for sheet in sheets]
    if layout.where and not any(map(len, files)):
        wanted = " and ".join(f"{name}={'/'.join(values)}" for name, values in layout.where.items())
        raise InputError(f"No row has {wanted}. Check the value given to --where.")
    for file in files:
        drop_other_screens(file)
    files = [file for file in files if len(file) or not layout.where]
    return file_order.split_by_phase(files) if layout.file_order else files


def read_design(files: list[Columns]) -> tuple[pd.DataFrame, list[str]]:
    """`participant, trial, target, perturbation, feedback` in the files' own order, and notes."""
    settle_people(files)
    settle_rivals(files)
    settle_targets(files)
    for file in files:
        drop_padding(file)
    trials, notes = _people_and_trials(files)
    numbers = [part["trial"].to_numpy(dtype=float) for part in by_file(trials, files)]
    check_ranges(files, numbers)
    settle_trial_types(files, Sequences(trials["participant"], trials["trial"]))
    _refuse_idle_options(files)
    angles = [file for file in files if "target" in file and not holds_positions(file)]
    refuse_doubtful_units(angles, "target")
    refuse_doubtful_units(files, "perturbation")
    _refuse_lone_targets(files)
    marked = any(map(marks_clamps, files))
    schedules = [read_schedule(*pair, marked) for pair in zip(files, numbers, strict=True)]
    for name in schedules[0]:
        trials[name] = np.concatenate([schedule[name] for schedule in schedules])
    doubt_targets(trials, files)
    doubt_trial_types(trials, files)
    doubt_constant_perturbation(trials, files)
    return trials.astype({"feedback": "str"}), notes


def by_file(trials: pd.DataFrame, files: list[Columns]) -> list[pd.DataFrame]:
    ends = np.cumsum([len(file) for file in files])
    return [trials.iloc[end - len(file) : end] for file, end in zip(files, ends, strict=True)]


def announce(table: pd.DataFrame, notes: list[str], warnings: list[str]) -> None:
    """Hand notes and warnings to a caller in Python, who would overlook mere attributes."""
    warnings = list(dict.fromkeys(warnings))
    table.attrs |= {"notes": list(dict.fromkeys(warnings + notes)), "warnings": warnings}
    for warning in warnings:
        logging.getLogger(__name__).warning("warning: %s", warning)


def _people_and_trials(files: list[Columns]) -> tuple[pd.DataFrame, list[str]]:
    keys = ordering.read_order(files)
    participant = pd.Series(np.concatenate([_participants(file, files) for file in files]))
    notes: list[str] = []
    if keys.shape[1]:
        places = keys.groupby(list(keys.columns)).ngroup()
        participant, notes = ordering.unify_spellings(participant, places)
    doubt_row_order(files, participant)
    doubt_shared_codes(files, participant)
    trial, more_notes = ordering.number_trials(participant, keys, files)
    trials = pd.DataFrame({"participant": participant.astype("str"), "trial": trial})
    doubt_phase_order(trials, files)
    return trials, notes + more_notes


def _participants(file: Columns, files: list[Columns]) -> Texts:
    if "participant" in file:
        return ordering.read_label(file, "participant")
    name = file_order.full_name(file, files)
    note = "each file or sheet is one person, named after it."
    if file.layout.file_order:
        name = file_order.person_in_name(file, files)
        note = "each person is named by what their files' names share."
    elif file.layout.interleave or len(files) == 1:
        name = files[0].sheet.origin["file"]
        note = (
            f"all trials belong to one person, {quote(name)}. "
            "If there are several, name their column with --column participant=NAME."
        )
    file.notes.append(f"No participant column: {note}")
    return np.full(len(file), name, dtype=object)


def _refuse_idle_options(files: list[Columns]) -> None:
    """An option that finds no column to act on would leave the user believing that it had."""
    layout = files[0].layout
    roles = {role for file in files for role in file.roles}
    flippable = roles | {"perturbation"} if "clamp_size" in roles else roles
    for option, wanted, found in (
        ("flip", layout.flip, flippable),
        ("recode", layout.recode, roles),
    ):
        for role in (role for role in wanted if role not in found):
            fix = f"Name it with --column {role}=NAME, or remove --{option} {role}."
            if role == "hand" and "cursor" in roles:
                fix = f"The cursor stands in for it, so use --{option} cursor."
            elif role in ("hand", "cursor") and not roles & {"hand", "cursor"}:
                continue  # A protocol has no behaviour, and may share the layout of a study.
            raise files[0].absent(role, fix)


def _refuse_lone_targets(files: list[Columns]) -> None:
    lacking = [file for file in files if "target" not in file]
    if 0 < len(lacking) < len(files) and files[0].layout.target is None:
        fix = "The other files have one; give it the same name, or its direction with --target."
        raise lacking[0].absent("target", fix)
