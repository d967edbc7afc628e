"""A lab's files as one tidy table with a row per trial."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from smtorch.errors import InputError
from smtorch.tables import hands, optional, ordering
from smtorch.tables.advice import listed
from smtorch.tables.angles import stated_unit
from smtorch.tables.columns import Columns
from smtorch.tables.design import announce, by_file, open_files, read_design
from smtorch.tables.evidence.behaviour import judge_behaviour
from smtorch.tables.evidence.hand_column import judge_exclusions, settle_hand
from smtorch.tables.evidence.people import judge_people
from smtorch.tables.layout import ANGLE_ROLES, ROLES, Layout
from smtorch.tables.names import OPTIONAL_ROLES
from smtorch.tables.sheet import HandPath
from smtorch.tables.sources import Source
from smtorch.tables.spelling import quote, squeeze
from smtorch.tables.trial_types import outranks_labels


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
        paths: Some of the paths from which the hand was taken, if the files hold paths.
    """

    trials: pd.DataFrame
    layout: Layout
    mapping: dict[str, str]
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    paths: list[HandPath] = field(default_factory=list)


def read_trials(
    source: Source,
    *,
    layout: Layout | str | Path | None = None,
    group: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Read a lab's files into the tidy trial table.

    Args:
        source: A file of trials, a list or folder of them, or a data frame.
        layout: A layout file, such as the one that a fit wrote.
        group: The column that names each person's group.
        **options: Keys of a layout file, such as `columns={"hand": "theta"}` or
            `blank_perturbation="clamp"`.

    Returns:
        One row per trial. `attrs["mapping"]` and `attrs["notes"]` say how the files were read,
        and `attrs["warnings"]`, which are also logged, are signs that they were misread.
    """
    base = Layout.load(layout) if isinstance(layout, str | Path) else layout or Layout()
    chosen = base.updated(options).updated({"columns": {"group": group}} if group else {})
    table = read_table(source, chosen)
    table.trials.attrs = {"mapping": table.mapping}
    announce(table.trials, table.notes, table.warnings)
    return table.trials


def read_table(source: Source, layout: Layout | None = None) -> TrialTable:
    """Read trials, and say how they were understood."""
    layout = layout or Layout()
    files, reports = optional.split_aim_reports(open_files(source, layout))
    settle_hand(files)
    trials, design_notes = read_design(files)
    hands.mask_hands(files)
    parts = zip(files, by_file(trials, files), strict=True)
    trials["hand"] = np.concatenate([hands.read_hand(file, part) for file, part in parts])
    if layout.measure == "index":
        hands.mark_channels(trials, files)
    notes = optional.add_aims(trials, files, reports)
    optional.add_pauses(trials, files)
    if "group" in files[0]:
        trials["group"] = _groups(files, trials["participant"], design_notes)
    hands.check_hands(trials, files)
    judge_exclusions(trials, files)
    trials = ordering.in_order(trials)
    if layout.mirrored_hand:
        hands.undo_mirroring(trials, files[0])
    files[0].warnings += judge_people(trials, files)
    judge_behaviour(trials, files)
    ordering.note_gaps(trials, files)
    notes += [note for file in files for note in file.notes] + design_notes
    notes += _note_unused(files)
    return TrialTable(
        trials,
        _as_used(files),
        _mapping(files),
        list(dict.fromkeys(notes)),
        list(dict.fromkeys(warning for file in files for warning in file.warnings)),
        [path for file in files for path in file.sheet.paths],
    )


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
    layout = files[0].layout
    conditions = {squeeze(name) for name in (*layout.mask, *layout.where)}
    unused = {
        header: None
        for file in files
        for header in file.sheet.headers
        if header and not any(header in headers for headers in file.roles.values())
        if not header.startswith("Unnamed: ") and squeeze(header) not in conditions
    }
    return [f"Columns not used: {listed(unused, 60)}."] if unused else []


def _as_used(files: list[Columns]) -> Layout:
    """The layout with the columns that were recognised, where all files agree on them.

    A named column is held to more than a recognised one, so those stay unnamed that would differ.
    """
    first = files[0]
    unnamed = {*OPTIONAL_ROLES, "clamp_size"}
    if outranks_labels(first, "clamp", "visible", "hidden"):
        unnamed.add("feedback")
    if first.sheet.traced:
        unnamed |= {"hand", "cursor", "target"}
    recognised = {
        role: first.roles[role]
        for role in ROLES
        if role in first and all(file.roles.get(role) == first.roles[role] for file in files)
        if role not in unnamed
    }
    return first.layout.updated({"columns": recognised})


def _mapping(files: list[Columns]) -> dict[str, str]:
    layout = files[0].layout
    found = {role: [_describe(file, role) for file in files if role in file] for role in ROLES}
    found["feedback"] += [f"{key} is {kind}" for key, kind in layout.feedback.items()]
    found["perturbation"] += [f"{key} is {angle:g}" for key, angle in layout.perturbation.items()]
    if layout.target is not None:
        found["target"].append(f"{layout.target:g}, as given")
    if layout.blank_perturbation:
        meanings = {"clamp": "a zero clamp", "zero": "0", "none": "no feedback"}
        found["perturbation"].append(f"blank is {meanings[layout.blank_perturbation]}")
    for role, codes in layout.recode.items():
        found[role] += [f"{quote(code)} is {value}" for code, value in codes.items()]
    found["rows"] = [f"{name} is {' or '.join(values)}" for name, values in layout.where.items()]
    return {role: "; ".join(dict.fromkeys(parts)) for role, parts in found.items() if parts}


def _describe(file: Columns, role: str) -> str:
    absolute = file.layout.hand_direction == "absolute" or bool(file.sheet.traced)
    changes = {
        "from radians": role in ANGLE_ROLES and stated_unit(file, role) == "radians",
        "sign flipped": role in file.layout.flip or (role == "aim" and optional.flips_aim(file)),
        f"each break is {file.layout.break_seconds or 0:g} s": role == "break_before",
        "minus the target": role in ("hand", "cursor") and absolute,
        "mirroring undone": role in ("hand", "cursor", "aim") and file.layout.mirrored_hand,
        "minus the perturbation gives the hand": role == "cursor",
    }
    applied = ", ".join(change for change, applies in changes.items() if applies)
    return " + ".join(file.roles[role]) + (f" ({applied})" if applied else "")
