"""Rows that are no trials: those that fill up a short session, and an export's other screens."""

import numpy as np
import pandas as pd

from smtorch.tables.advice import listed
from smtorch.tables.columns import Columns, Mask, convert
from smtorch.tables.spelling import fold, is_blank, match_key, squeeze
from smtorch.tables.trial_types import FLAG_ROLES, field_labels

_CONTENT = ("target", "perturbation", "feedback", "hand", "cursor")
_PSYCHOPY_COLUMNS = ("psychopyversion", "thisn", "thistrialn", "thisrepn")


def drop_other_screens(file: Columns) -> None:
    """PsychoPy gives instructions and breaks a row each, with neither a number nor a reach."""
    roles = [role for role in _CONTENT if role in file]
    if "trial" in file:
        empty = _blank(file, "trial")
    else:
        names = [squeeze(header.rpartition(".")[2]) for header in file.sheet.headers]
        empty = np.full(len(file), any(name in _PSYCHOPY_COLUMNS for name in names))
    for role in roles if empty.any() else []:
        empty &= _blank(file, role)
    empty |= _other_plugins(file, [role for role in roles if role != "feedback"])
    if len(roles) > 1 and empty.any() and not empty.all():
        file.notes.append(f"Rows without a trial were skipped (first: {_first(file, empty)}).")
        file.sheet.keep(~empty)


def _other_plugins(file: Columns, roles: list[str]) -> Mask:
    """jsPsych numbers every screen, and names the plugin that drew it in `trial_type`."""
    if not {"trial_type", "trial_index"} <= set(file.sheet.cells) or len(roles) < 2:
        return np.zeros(len(file), dtype=bool)
    empty = np.all([_blank(file, role) for role in roles], axis=0)
    plugins = pd.Series(file.texts("", "trial_type"))
    return np.asarray(empty & ~plugins.isin(plugins[~empty].unique()) & (plugins != ""))


def drop_padding(file: Columns) -> None:
    """Drop a person's last rows if they have no reach, and too little to be a trial."""
    recorded = [role for role in ("hand", "cursor") if role in file]
    padding = _blank(file, recorded[0]) if recorded else np.zeros(len(file), dtype=bool)
    if not padding.any() or not (padding := padding & _lack_schedule(file)).any():
        return
    keys = [file.texts("participant", h) for h in file.roles.get("participant", [])]
    counts = [file.counts(header) for header in file.roles.get("trial", [])]
    backwards = np.lexsort([np.arange(len(file)), *counts[::-1]])[::-1]
    people = [key[backwards] for key in keys] or [np.full(len(file), "", dtype=object)]
    padding[backwards] = pd.Series(padding[backwards]).groupby(people).cummin().to_numpy()
    if padding.any() and not padding.all():
        whose = f" of {listed(pd.unique(keys[0][padding]), 5)}" if keys else ""
        file.notes.append(
            f"{padding.sum():,} empty rows after the last trial{whose} were dropped "
            f"(first: {_first(file, padding)})."
        )
        file.sheet.keep(~padding)


def _lack_schedule(file: Columns) -> Mask:
    lacking = _blank(file, "target") if "target" in file else np.zeros(len(file), dtype=bool)
    typed = [role for role in ("feedback", *FLAG_ROLES) if role in file]
    untyped = np.all([_blank(file, role) for role in typed], axis=0) if typed else True
    if typed and not file.layout.feedback:
        lacking |= untyped & pd.isna(field_labels(file))
    if "perturbation" in file and not (file.layout.blank_perturbation or file.layout.perturbation):
        lacking |= _blank(file, "perturbation") & untyped
    return lacking


def _blank(file: Columns, role: str) -> Mask:
    cells = file.sheet.column(file.roles[role][-1])
    missing = {match_key(value) for value in file.layout.missing} if role != "trial" else set()
    if cells.dtype == float and not missing and role not in file.layout.recode:
        return np.isnan(cells)

    def blank(text: str) -> bool:
        no_number = role != "feedback" and fold(text) in ("none", "null")
        return is_blank(text) or no_number or (bool(missing) and match_key(text) in missing)

    return convert(file.texts(role, file.roles[role][-1]), blank).astype(bool)


def _first(file: Columns, rows: Mask) -> str:
    return file.sheet.place(int(np.argmax(rows)))
