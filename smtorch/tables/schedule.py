"""What was presented on each trial: target, perturbation and feedback."""

import fnmatch
import re
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from smtorch.errors import InputError
from smtorch.tables.angles import on_circle, read_angles, wrap
from smtorch.tables.columns import Columns, Floats, Mask, Texts, convert
from smtorch.tables.names import VAGUE_LABELS
from smtorch.tables.spelling import FIELD_LABELS, fold, quote, squeeze, to_feedback, to_flag

_RANGE = re.compile(r"(\d+)(?:\s*([-:\u2013])\s*(\d*))?")


def read_schedule(columns: Columns, trial: Floats) -> dict[str, Any]:
    """The tidy columns `target`, `perturbation` and `feedback`; ranges refer to `trial`."""
    feedback = _feedback(columns, trial)
    perturbation = _perturbation(columns, trial)
    if columns.layout.measure == "index":
        perturbation[_in_channel(columns) & (feedback == "clamp")] = 0.0
    else:
        perturbation = wrap(perturbation)
    blank = np.isnan(perturbation) & (feedback != "none")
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
    return {
        "target": _target(columns),
        "perturbation": np.nan_to_num(perturbation) + 0.0,
        "feedback": feedback,
    }


def _field_labels(columns: Columns) -> Texts:
    """`field`, `null` or `channel` for each trial of a force field that is labelled so."""
    if columns.layout.measure != "index" or "feedback" not in columns:
        return np.full(len(columns), None, dtype=object)
    texts = columns.texts("feedback")
    labels = convert(texts, lambda text: FIELD_LABELS.get(squeeze(text)))
    if pd.notna(labels).any() and not (labels == "null").any():
        labels[texts == ""] = "null"  # Most readers of tables take the word for a missing value.
    return labels


def _in_channel(columns: Columns) -> Mask:
    flagged = "clamp" in columns and "channel" in squeeze(columns.header("clamp"))
    return np.asarray(_field_labels(columns) == "channel") | flagged


def _target(columns: Columns) -> Floats:
    if "target" not in columns:
        columns.notes.append("No target column: every trial has the same target, placed at 0.")
        return np.zeros(len(columns))
    target = read_angles(columns, "target")
    columns.refuse(
        np.isnan(target),
        "target",
        "the target is blank. Fill it in: the model steps through a trial even without a reach.",
    )
    return on_circle(target)


def _perturbation(columns: Columns, trial: Floats) -> Floats:
    if "perturbation" in columns:
        perturbation = read_angles(columns, "perturbation")
    elif columns.layout.perturbation:
        perturbation = np.zeros(len(columns))
    elif (in_field := _field_labels(columns) == "field").any():
        perturbation = np.where(in_field, -1.0, 0.0)
        columns.notes.append("No perturbation column: it is -1 on field trials, and 0 on others.")
    else:
        raise columns.absent(
            "perturbation",
            "Name it with --column perturbation=NAME, or give ranges: --perturbation 41-200=30.",
        )
    for key, angle in columns.layout.perturbation.items():
        perturbation[covered(key, columns, trial)] = angle
    return perturbation


def _feedback(columns: Columns, trial: Floats) -> Texts:
    stated = np.full(len(columns), "", dtype=object)
    for key, kind in columns.layout.feedback.items():
        stated[covered(key, columns, trial)] = kind
    open_rows = stated == ""
    feedback = np.full(len(columns), "cursor", dtype=object)
    if "feedback" in columns:
        feedback = _labels(columns, open_rows)
    if "visible" in columns:
        feedback[~columns.flags("visible", open_rows)] = "none"
    if "clamp" in columns:
        shown = feedback != "none"
        feedback[columns.flags("clamp", open_rows & shown) & shown] = "clamp"
    layout = columns.layout
    if not ({"feedback", "visible", "clamp"} & set(columns.roles) or layout.feedback):
        _refuse_unused_trial_types(columns)
        which = (
            "with a perturbation value " if layout.blank_perturbation in ("clamp", "none") else ""
        )
        columns.notes.append(f"No feedback column: every trial {which}is read as a cursor trial.")
    return np.where(open_rows, feedback, stated)


def _refuse_unused_trial_types(columns: Columns) -> None:
    """Clamps or probes that are named in some other column must not pass as cursor trials."""
    if "feedback" in columns.layout.columns or columns.layout.blank_perturbation:
        return
    for header in columns.sheet.cells:
        if squeeze(header) not in VAGUE_LABELS:
            continue
        texts = columns.texts("feedback", header)
        # A plain "none" may as well mean that there is no perturbation.
        telling = convert(
            texts, lambda text: to_feedback(text) in ("clamp", "none") and fold(text) != "none"
        )
        columns.refuse(
            telling.astype(bool),
            "feedback",
            "{} looks like a trial type. If so, use --column feedback=NAME or ranges such as "
            "--feedback 41-200=clamp. If every trial shows the cursor, use --column feedback=",
            header,
        )


def _labels(columns: Columns, needed: Mask) -> Texts:
    texts = columns.texts("feedback")
    kinds = convert(texts, to_feedback)
    in_field = _field_labels(columns)
    kinds[pd.notna(in_field)] = "cursor"
    kinds[in_field == "channel"] = "clamp"
    flags = convert(texts, to_flag)
    # Under "feedback", 1 and 0 say whether there was any; under "trial type" they are codes.
    header = squeeze(columns.header("feedback"))
    about_sight = re.search("feedback|fb|cursor|vis", header) and "type" not in header
    if about_sight and not (pd.isna(kinds) & pd.isna(flags) & needed).any():
        from_flags = pd.isna(kinds) & pd.notna(flags)
        kinds[from_flags] = np.where(flags[from_flags].astype(bool), "cursor", "none")
        if from_flags.any():
            columns.notes.append(
                f"Column {quote(columns.header('feedback'))} holds yes/no values: "
                "1 is read as feedback shown, and 0 as no feedback."
            )
    unknown = pd.isna(kinds) & needed
    columns.refuse(
        unknown & (texts == ""),
        "feedback",
        "the trial type is blank. Fill it in, or say what that means: --recode feedback:=cursor.",
    )
    columns.refuse(
        unknown & (convert(texts, squeeze) == "channel"),
        "feedback",
        "{} is a trial type of force fields. Read them with --measure index.",
    )
    not_flags = unknown & pd.isna(flags)
    columns.refuse(
        not_flags if not_flags.any() else unknown,
        "feedback",
        "{} is not cursor, clamp or none. Correct it, or say what each code means, "
        "as in --recode feedback:CODE=clamp.",
    )
    return kinds


def covered(key: str, columns: Columns, trial: Floats) -> Mask:
    """The rows meant by `41-120`, `801-`, `1-40,761-800`, or the name of a file or sheet."""
    ranges = [_RANGE.fullmatch(part.strip()) for part in key.split(",")]
    if not all(ranges):
        return np.full(len(columns), _names_sheet(key, columns))
    rows = np.zeros(len(columns), dtype=bool)
    for first, dash, last in (match.groups() for match in ranges if match):
        end = float(last or "inf") if dash else float(first)
        if end < float(first):
            raise InputError(f"The trial range {quote(key)} runs backwards. Write FIRST-LAST.")
        rows |= (trial >= float(first)) & (trial <= end)
    return rows


def _names_sheet(pattern: str, columns: Columns) -> bool:
    origin = columns.sheet.origin
    path = origin.get("path", "")
    names = [fold(name) for name in (*origin.values(), PurePosixPath(path).name)]
    wanted = fold(PurePosixPath(pattern.replace("\\", "/")).as_posix())
    return any(name == wanted or fnmatch.fnmatchcase(name, wanted) for name in names)


def check_ranges(files: list[Columns], trials: list[Floats]) -> None:
    """Refuse a range or file name that matches nothing, or that contradicts another."""
    layout = files[0].layout
    stated: dict[str, Mapping[str, object]] = {
        "feedback": layout.feedback,
        "perturbation": layout.perturbation,
    }
    for option, values in stated.items():
        rows = {
            key: np.concatenate([covered(key, *pair) for pair in zip(files, trials, strict=True)])
            for key in values
        }
        for key, value in values.items():
            if not rows[key].any():
                raise InputError(
                    f"--{option} {quote(key)} matches no trial and no file. "
                    "Give trial numbers as in 41-120, or the name of one of the files."
                )
            for other in values:
                if values[other] != value and (rows[key] & rows[other]).any():
                    raise InputError(
                        f"--{option} {quote(key)} and {quote(other)} overlap and disagree. "
                        "Ranges include both ends."
                    )
