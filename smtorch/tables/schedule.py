"""What was presented on each trial: target, perturbation and feedback."""

from typing import Any

import numpy as np

from smtorch.tables.advice import column_option
from smtorch.tables.angles import read_angles, wrap
from smtorch.tables.columns import Columns, Floats, Mask, Texts, convert
from smtorch.tables.meanings import sense_of
from smtorch.tables.ranges import ALL_PERTURBED, ALL_SHOWN, covered
from smtorch.tables.spelling import quote, squeeze
from smtorch.tables.targets import read_target
from smtorch.tables.trial_types import FLAG_ROLES, field_labels, read_feedback, stated_feedback


def read_schedule(columns: Columns, trial: Floats, marks_clamps: bool) -> dict[str, Any]:
    """The tidy columns `target`, `perturbation` and `feedback`.

    Args:
        columns: One file.
        trial: The trial numbers to which ranges refer.
        marks_clamps: Whether a label, flag or range marks any clamp in the study.
    """
    layout = columns.layout
    feedback = read_feedback(columns, trial)
    unstated = stated_feedback(columns, trial) == ""
    perturbation = _perturbation(columns)
    if ALL_SHOWN in layout.feedback:
        feedback[unstated & (feedback == "cursor")] = layout.feedback[ALL_SHOWN]
    if "clamp_size" in columns:
        _apply_clamp_sizes(columns, perturbation, feedback, unstated & (not marks_clamps))
    for key, angle in layout.perturbation.items():
        perturbation[covered(key, columns, trial)] = angle
    if ALL_PERTURBED in layout.feedback:
        perturbed = unstated & (feedback == "cursor") & (np.nan_to_num(perturbation) != 0)
        feedback[perturbed] = layout.feedback[ALL_PERTURBED]
    if layout.measure == "index":
        perturbation[(_in_channel(columns) | ~unstated) & (feedback == "clamp")] = 0.0
    else:
        _warn_of_full_turns(columns, perturbation)
        perturbation = wrap(perturbation)
    _explain_blanks(columns, np.isnan(perturbation) & (feedback != "none"), feedback)
    if not ({"feedback", "clamp_size", *FLAG_ROLES} & set(columns.roles) or layout.feedback):
        which = "with a perturbation value " * (layout.blank_perturbation in ("clamp", "none"))
        columns.notes.append(f"No feedback column: every trial {which}is read as a cursor trial.")
    return {
        "target": read_target(columns),
        "perturbation": np.nan_to_num(perturbation) + 0.0,
        "feedback": feedback,
    }


def _perturbation(columns: Columns) -> Floats:
    if "perturbation" in columns:
        return _with_direction(columns, read_angles(columns, "perturbation"))
    if columns.layout.perturbation or "clamp_size" in columns:
        return np.zeros(len(columns))
    if (in_field := field_labels(columns) == "field").any():
        columns.notes.append("No perturbation column: it is -1 on field trials, and 0 on others.")
        return np.where(in_field, -1.0, 0.0)
    raise columns.absent(
        "perturbation",
        "Name it with --column perturbation=NAME, or give ranges: --perturbation 41-200=30.",
    )


def _with_direction(columns: Columns, size: Floats) -> Floats:
    """A second column says which way a perturbation turns."""
    if len(columns.roles["perturbation"]) == 1:
        return size
    header = columns.roles["perturbation"][1]
    # The user named it as the direction, so 1 and -1 are signs under any name.
    senses = convert(columns.texts("", header), lambda cell: sense_of(cell, f"{header} sign"))
    senses = np.array(senses, dtype=float)
    turned = np.nan_to_num(size) != 0
    problem = (
        "{} is no direction. That is CW or CCW, -1 or 1, or 0 and 1 under a name such as 'CCW'. "
        "Correct it, or name a column of signed angles with --column perturbation=NAME."
    )
    columns.refuse(turned & np.isnan(senses), "perturbation", problem, header)
    return np.where(turned, size * senses, size)


def _apply_clamp_sizes(columns: Columns, rotation: Floats, feedback: Texts, unmarked: Mask) -> None:
    """Take the perturbation of clamps from their own column, which also marks them if need be."""
    size, header = read_angles(columns, "clamp_size"), columns.header("clamp_size")
    filled, turned = ~np.isnan(size), np.nan_to_num(rotation) != 0
    if "perturbation" not in columns and filled.all():
        rotation[:] = size  # It is the only perturbation, and 0 does not say what was shown.
        return
    # Where a blank says that a cursor was not clamped, 0 is a clamp like any other.
    by_blanks = np.any(~filled & (feedback == "cursor")) and np.any(size[filled])
    marked = unmarked & (feedback == "cursor") & filled & ((size != 0) | by_blanks)
    clamped = ((feedback == "clamp") | marked) & filled
    if not columns.named("clamp_size"):
        # One size on every row describes the person's group, and not the trial.
        if filled.all() and size.all() and (marked.any() or turned[clamped].any()):
            del columns.roles["clamp_size"]
            return
        if np.any(clamped & turned & (np.abs(size) != np.abs(rotation))):
            columns.doubt(
                f"{columns.sheet.name}: {quote(columns.header('perturbation'))} and "
                f"{quote(header)} differ on clamp trials. If the second is the clamp's size, use "
                f"{column_option('clamp_size', header)}. If not, use --column clamp_size="
            )
        size = np.where(turned, rotation, size)
    feedback[marked] = "clamp"
    rotation[clamped] = size[clamped]
    if marked.any():
        rule = "is filled in" if by_blanks else "is not 0"
        columns.notes.append(f"A trial with feedback is a clamp where {quote(header)} {rule}.")


def _in_channel(columns: Columns) -> Mask:
    flagged = "clamp" in columns and "channel" in squeeze(columns.header("clamp"))
    return np.asarray(field_labels(columns) == "channel") | flagged


def _warn_of_full_turns(columns: Columns, perturbation: Floats) -> None:
    if np.any(perturbation == 360) and np.any(perturbation == 0):
        columns.warnings.append(
            "The perturbation is 360 on some trials and 0 on others, and both are read as 0. If "
            "360 is a code for a zero clamp, use --missing 360 --blank-perturbation clamp."
        )


def _explain_blanks(columns: Columns, blank: Mask, feedback: Texts) -> None:
    meaning = columns.layout.blank_perturbation
    if meaning is None:
        columns.refuse(
            blank,
            "perturbation",
            "the perturbation is blank. Say what that means with --blank-perturbation clamp "
            "(a zero clamp), zero (no perturbation) or none (no feedback).",
        )
    elif meaning != "zero":
        feedback[blank] = meaning
