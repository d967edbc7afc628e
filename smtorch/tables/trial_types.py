"""Whether each trial showed a cursor, a clamp or nothing, from labels, flags and ranges."""

import numpy as np
import pandas as pd

from smtorch.tables.advice import column_option, listed, recode_options
from smtorch.tables.columns import Columns, Floats, Mask, Texts, convert
from smtorch.tables.meanings import guess_feedback, meanings_of, sure_feedback
from smtorch.tables.ranges import covered
from smtorch.tables.spelling import FIELD_LABELS, quote, squeeze, to_flag

FLAG_ROLES = ("clamp", "visible", "hidden", "endpoint")
_MOST_LISTED = 30


def stated_feedback(columns: Columns, trial: Floats) -> Texts:
    """The type that the layout gives a trial by its number or its file, or an empty text."""
    stated = np.full(len(columns), "", dtype=object)
    for key, kind in columns.layout.feedback.items():
        stated[covered(key, columns, trial)] = kind
    return stated


def read_feedback(columns: Columns, trial: Floats) -> Texts:
    stated = stated_feedback(columns, trial)
    needed = stated == ""
    shown, clamped = np.ones(len(columns), dtype=bool), np.zeros(len(columns), dtype=bool)
    if "feedback" in columns:
        labels = read_labels(columns)
        _refuse_unknown(columns, pd.isna(labels) & needed)
        shown, clamped = labels != "none", labels == "clamp"
        if outranks_labels(columns, "visible", "hidden"):
            shown[:] = True
        if outranks_labels(columns, "clamp"):
            clamped[:] = False
        if (pd.notna(convert(columns.texts("feedback"), to_flag)) & needed).any():
            columns.notes.append(
                f"Column {quote(columns.header('feedback'))} holds yes/no values: "
                "1 is read as feedback shown, and 0 as no feedback."
            )
    if "visible" in columns:
        shown &= columns.flags("visible", needed)
    if "hidden" in columns:
        shown &= ~columns.flags("hidden", needed)
    if "endpoint" in columns:
        shown |= columns.flags("endpoint", needed & ~shown)
    if "clamp" in columns:
        clamped |= columns.flags("clamp", needed & shown)
    kinds = np.array(["none", "cursor", "clamp"], dtype=object)
    return np.where(needed, kinds[shown * (1 + clamped)], stated)


def marks_clamps(columns: Columns) -> bool:
    """Whether a flag, a label or the layout tells clamps from other trials."""
    labelled = "feedback" in columns and "clamp" in read_labels(columns)
    return labelled or "clamp" in columns or "clamp" in columns.layout.feedback.values()


def outranks_labels(columns: Columns, *roles: str) -> bool:
    """Whether the user named one of these flags, while the labels were only recognised."""
    if columns.named("feedback") or columns.layout.is_first_format:
        return False
    return any(role in columns and columns.named(role) for role in roles)


def read_labels(columns: Columns) -> Texts:
    """The type in each cell of the feedback column, and None where it is not known."""
    texts = columns.texts("feedback")
    kinds = convert(texts, sure_feedback)
    in_field = field_labels(columns)
    kinds[pd.notna(in_field)] = "cursor"
    kinds[in_field == "channel"] = "clamp"
    flags = convert(texts, to_flag)
    # Under "feedback", 1 and 0 say whether there was any; under "trial type" they are codes.
    header = columns.header("feedback")
    about_sight = meanings_of(header) & {"cursor", "shown"} and "type" not in squeeze(header)
    if about_sight and not (pd.isna(kinds) & pd.isna(flags) & (texts != "")).any():
        from_flags = pd.isna(kinds) & pd.notna(flags)
        seen = flags[from_flags].astype(bool) != ("hidden" in meanings_of(header))
        kinds[from_flags] = np.where(seen, "cursor", "none")
    return kinds


def field_labels(columns: Columns) -> Texts:
    """`field`, `null` or `channel` for each trial of a force field that is labelled so."""
    if columns.layout.measure != "index" or "feedback" not in columns:
        return np.full(len(columns), None, dtype=object)
    texts = columns.texts("feedback")
    labels = convert(texts, lambda text: FIELD_LABELS.get(squeeze(text)))
    if pd.notna(labels).any() and not (labels == "null").any():
        labels[texts == ""] = "null"  # Most readers of tables take the word for a missing value.
    return labels


def _refuse_unknown(columns: Columns, unknown: Mask) -> None:
    """One message for all the labels that are not understood."""
    if not unknown.any():
        return
    texts = columns.texts("feedback")
    labels = list(pd.unique(texts[unknown]))
    if "channel" in map(squeeze, labels):
        problem = "{} is a trial type of force fields. Read them with --measure index."
        columns.refuse(convert(texts, squeeze) == "channel", "feedback", problem)
    if labels == [""]:
        problem = "the trial type is blank. Fill it in, or say what that means, as in "
        columns.refuse(unknown, "feedback", problem + "--recode feedback:=cursor.")
    guesses = {label: guess_feedback(label).kind or "TYPE" for label in labels[:_MOST_LISTED]}
    recode = recode_options("feedback", guesses)
    if "TYPE" in guesses.values():
        recode += ", with cursor, clamp or none for each TYPE"
    flags = [quote(columns.header(role)) for role in FLAG_ROLES if role in columns]
    ignore = column_option("feedback")
    if flags:
        fixes = f"If {' and '.join(flags)} will do without this column, use {ignore} to ignore it. "
        fixes += f"Otherwise say what each label means: {recode}."
    else:
        fixes = f"Correct it, or say what each label means: {recode}. "
        fixes += f"If the column holds no trial types, use {ignore} to ignore it."
    others = f" Nor is {listed(labels[1:], _MOST_LISTED)}." if len(labels) > 1 else ""
    columns.refuse(unknown, "feedback", f"{{}} is not cursor, clamp or none.{others} {fixes}")
