"""A lab's files as one tidy table with a row per trial."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from smtorch.errors import InputError
from smtorch.tables import optional, ordering
from smtorch.tables.angles import refuse_doubtful_units, stated_unit
from smtorch.tables.columns import Columns, Texts
from smtorch.tables.hands import check_hands, read_hand, recorded_role
from smtorch.tables.layout import ANGLE_ROLES, ROLES, Layout
from smtorch.tables.schedule import check_ranges, read_schedule
from smtorch.tables.sources import Source, read_sheets
from smtorch.tables.spelling import quote


@dataclass(frozen=True)
class TrialTable:
    """Trials as they were understood.

    Attributes:
        trials: `participant, trial, target, perturbation, feedback, hand`, then `aim` and
            `pause` if the source has them, and `group` if asked for. Rows are sorted by participant
            and trial; targets run from 0 up to 360.
        layout: The choices used, with recognised columns filled in.
        mapping: For each role, the column that it came from and any conversion, in words.
        notes: Whatever was assumed, skipped or worth a second look, as sentences.
        warnings: Signs that the files were misread, to be shown before anything else.
    """

    trials: pd.DataFrame
    layout: Layout
    mapping: dict[str, str]
    notes: list[str]
    warnings: list[str] = field(default_factory=list)


def read_trials(
    source: Source,
    *,
    layout: Layout | str | Path | None = None,
    group: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Read a lab's files into the tidy trial table.

    Args:
        source: A CSV, TSV, xlsx or .mat file, a list or folder of them, or a data frame.
        layout: A layout file, such as the one that a fit wrote.
        group: The column that names each person's group.
        **options: Keys of a layout file, such as `columns={"hand": "theta"}` or
            `blank_perturbation="clamp"`.

    Returns:
        One row per trial. `attrs["mapping"]` and `attrs["notes"]` say how the files were read.
    """
    base = Layout.load(layout) if isinstance(layout, str | Path) else layout or Layout()
    chosen = base.updated(options).updated({"columns": {"group": group}} if group else {})
    table = read_table(source, chosen)
    table.trials.attrs = {"mapping": table.mapping, "notes": table.notes}
    return table.trials


def read_table(source: Source, layout: Layout | None = None) -> TrialTable:
    """Read trials, and say how they were understood."""
    layout = layout or Layout()
    files, reports = optional.split_aim_reports(open_files(source, layout))
    for file in files:
        recorded_role(file)
    _refuse_idle_options(files)
    trials, more_notes = read_design(files)
    parts = zip(files, _by_file(trials, files), strict=True)
    trials["hand"] = np.concatenate([read_hand(file, part) for file, part in parts])
    notes = optional.add_aims(trials, files, reports)
    optional.add_pauses(trials, files)
    if "group" in files[0]:
        trials["group"] = _groups(files, trials["participant"], more_notes)
    check_hands(trials, files)
    trials = ordering.in_order(trials)
    notes += [note for file in files for note in file.notes] + more_notes
    notes += ordering.note_gaps(trials) + _note_unused(files)
    return TrialTable(trials, _as_used(files), _mapping(files), list(dict.fromkeys(notes)))


def open_files(source: Source, layout: Layout) -> list[Columns]:
    """The source's tables, without any that the layout's filter leaves empty."""
    files = [Columns(sheet, layout) for sheet in read_sheets(source, layout)]
    if layout.where and not any(map(len, files)):
        wanted = " and ".join(f"{name}={'/'.join(values)}" for name, values in layout.where.items())
        raise InputError(f"No row has {wanted}. Check the value given to --where.")
    return [file for file in files if len(file) or not layout.where]


def read_design(files: list[Columns]) -> tuple[pd.DataFrame, list[str]]:
    """Everything but the behaviour, in the files' own order."""
    keys = ordering.read_order(files)
    participant = pd.Series(np.concatenate([_participants(file, files) for file in files]))
    notes: list[str] = []
    if keys.shape[1]:
        places = keys.groupby(list(keys.columns)).ngroup()
        participant, notes = ordering.unify_spellings(participant, places)
    trial, more_notes = ordering.number_trials(participant, keys, files)
    trials = pd.DataFrame({"participant": participant.astype("str"), "trial": trial})
    numbers = [part["trial"].to_numpy(dtype=float) for part in _by_file(trials, files)]
    check_ranges(files, numbers)
    for role in ("target", "perturbation"):
        refuse_doubtful_units(files, role)
    _refuse_lone_targets(files)
    schedules = [read_schedule(*pair) for pair in zip(files, numbers, strict=True)]
    for name in schedules[0]:
        trials[name] = np.concatenate([schedule[name] for schedule in schedules])
    return trials.astype({"feedback": "str"}), notes + more_notes


def _by_file(trials: pd.DataFrame, files: list[Columns]) -> list[pd.DataFrame]:
    ends = np.cumsum([len(file) for file in files])
    return [trials.iloc[end - len(file) : end] for file, end in zip(files, ends, strict=True)]


def _refuse_idle_options(files: list[Columns]) -> None:
    """An option that finds no column to act on would leave the user believing that it had."""
    layout = files[0].layout
    for option, roles in (("flip", layout.flip), ("recode", layout.recode)):
        for role in roles:
            if not any(role in file for file in files):
                fix = f"Name it with --column {role}=NAME, or remove --{option} {role}."
                if role == "hand":
                    fix = f"The cursor stands in for it, so use --{option} cursor."
                raise files[0].absent(role, fix)


def _refuse_lone_targets(files: list[Columns]) -> None:
    lacking = [file for file in files if "target" not in file]
    if 0 < len(lacking) < len(files):
        raise lacking[0].absent("target", "The other files have one; give it the same name.")


def _participants(file: Columns, files: list[Columns]) -> Texts:
    if "participant" in file:
        return ordering.read_label(file, "participant")
    origin = file.sheet.origin
    names = [origin["file"]]
    if sum(other.sheet.origin["file"] == origin["file"] for other in files) > 1:
        several_files = any(other.sheet.origin["file"] != origin["file"] for other in files)
        names = [*names[:several_files], origin["sheet"]]
    if file.layout.interleave:
        names = [files[0].sheet.origin["file"]]
    file.notes.append(
        "No participant column: each file or sheet is one person, named after it."
        if len(files) > 1 and not file.layout.interleave
        else f"No participant column: all trials belong to one person, {quote(names[0])}. "
        "If there are several, name their column with --column participant=NAME."
    )
    return np.full(len(file), "-".join(names), dtype=object)


def _groups(files: list[Columns], participant: pd.Series, notes: list[str]) -> pd.Series:
    labels = pd.Series(np.concatenate([ordering.read_label(file, "group") for file in files]))
    group, merged = ordering.unify_spellings(labels, None)
    notes += merged
    for code, groups in group.groupby(participant, sort=False).unique().items():
        if len(groups) > 1:
            both = f"{quote(groups[0])} and {quote(groups[1])}"
            if "participant" not in files[0]:
                fix = f"The groups {both} need one: name it with --column participant=NAME."
                raise files[0].absent("participant", fix)
            raise InputError(
                f"Participant {quote(code)} is in groups {both}. Each person needs one group; if "
                f"the groups reuse codes, add --column participant={files[0].header('group')}+NAME."
            )
    return group.astype("str")


def _note_unused(files: list[Columns]) -> list[str]:
    unused = {
        header: None
        for file in files
        for header in file.sheet.headers
        if header and not any(header in headers for headers in file.roles.values())
    }
    names = [quote(header) for header in unused if not header.startswith("Unnamed: ")]
    more = f" and {len(names) - 25} more" if len(names) > 25 else ""
    return [f"Columns not used: {', '.join(names[:25])}{more}."] if names else []


def _as_used(files: list[Columns]) -> Layout:
    """The layout with the columns that were recognised, where all files agree on them."""
    first = files[0]
    recognised = {
        role: first.roles[role]
        for role in ROLES
        if role in first and all(file.roles.get(role) == first.roles[role] for file in files)
    }
    return first.layout.updated({"columns": recognised})


def _mapping(files: list[Columns]) -> dict[str, str]:
    layout = files[0].layout
    found = {role: [_describe(file, role) for file in files if role in file] for role in ROLES}
    found["feedback"] += [f"{key} is {kind}" for key, kind in layout.feedback.items()]
    found["perturbation"] += [f"{key} is {angle:g}" for key, angle in layout.perturbation.items()]
    if layout.blank_perturbation:
        meanings = {"clamp": "a zero clamp", "zero": "0", "none": "no feedback"}
        found["perturbation"].append(f"blank is {meanings[layout.blank_perturbation]}")
    for role, codes in layout.recode.items():
        found[role] += [f"{quote(code)} is {value}" for code, value in codes.items()]
    found["rows"] = [f"{name} is {' or '.join(values)}" for name, values in layout.where.items()]
    return {role: "; ".join(dict.fromkeys(parts)) for role, parts in found.items() if parts}


def _describe(file: Columns, role: str) -> str:
    changes = {
        "from radians": role in ANGLE_ROLES and stated_unit(file, role) == "radians",
        "sign flipped": role in file.layout.flip or (role == "aim" and optional.flips_aim(file)),
        f"each break is {file.layout.break_seconds or 0:g} s": role == "break_before",
        "minus the target": role in ("hand", "cursor") and file.layout.hand_direction == "absolute",
        "minus the perturbation gives the hand": role == "cursor",
    }
    applied = ", ".join(change for change, applies in changes.items() if applies)
    return " + ".join(file.roles[role]) + (f" ({applied})" if applied else "")
