"""The trial types as read so far, and the options that would change them."""

import numpy as np
import pandas as pd

from smtorch.tables.advice import column_option, recode_options
from smtorch.tables.columns import Columns, Mask
from smtorch.tables.evidence.spare import (
    Sequences,
    Spare,
)
from smtorch.tables.meanings import meanings_of, sure_feedback
from smtorch.tables.names import VAGUE_LABELS, role_of
from smtorch.tables.spelling import squeeze, to_flag
from smtorch.tables.trial_types import stated_feedback

KIND_WORDS = {"none": "trials without feedback", "clamp": "clamp trials"}
SIGHT = frozenset({"cursor", "shown", "hidden"})
NOT_THE_CURSOR = frozenset({"elsewhere", "target", "person"})


def flag_role(spare: Spare) -> str | None:
    """The role that a column's name suggests, if it holds yes and no."""
    meanings = spare.meanings
    if meanings & NOT_THE_CURSOR:
        return None
    if "clamp" in meanings or {"fixed", "cursor"} <= meanings:
        return "clamp"
    if "hidden" in meanings:
        return None if "end" in meanings else "hidden"
    if "end" in meanings and (meanings & SIGHT or meanings <= {"end", "trial"}):
        return "endpoint"
    return "visible" if meanings & SIGHT else None


def leaves_open(files: list[Columns], kind: str) -> bool:
    """Whether no column in use says which trials are of this kind.

    A flag of clamps says nothing of sight, and the labels `online` and `none` nothing of clamps.
    """
    roles = ("clamp", "clamp_size") if kind == "clamp" else ("visible", "hidden")
    telling = {"clamp", "plain"} if kind == "clamp" else SIGHT | {"end", "not"}
    for file in files:
        if any(role in file for role in roles):
            return False
        for label in set(file.texts("feedback")) if "feedback" in file else ():
            says = squeeze(label) == "cursor" or meanings_of(label) & telling
            if says if to_flag(label) is None else kind == "none":
                return False
    return True


class Study:
    """The schedule as read so far, in the files' own order."""

    def __init__(self, trials: pd.DataFrame, files: list[Columns]) -> None:
        self.trials, self.files, self.layout = trials, files, files[0].layout
        self.sequences = Sequences(trials["participant"], trials["trial"])
        self.perturbation = trials["perturbation"].to_numpy()
        self.perturbed = self.perturbation != 0
        self.clamped = (trials["feedback"] == "clamp").to_numpy()
        self.unseen = (trials["feedback"] == "none").to_numpy()
        ends = np.cumsum([len(file) for file in files])[:-1]
        numbers = np.split(trials["trial"].to_numpy(dtype=float), ends)
        self.unstated = np.concatenate(list(map(stated_feedback, files, numbers))) == ""
        self.open = self.unstated & (trials["feedback"] == "cursor").to_numpy()
        self.lacking = {"clamp", "none"} - set(trials["feedback"].unique())
        self.roles = {role for file in files for role in file.roles}
        # The kinds of which there is no trial, only because nothing spoke of them.
        self.assumed = {kind for kind in self.lacking if leaves_open(files, kind)}

    def is_off(self, role: str | None) -> bool:
        return role in self.layout.columns and role not in self.roles

    def dismisses(self, spare: Spare) -> bool:
        """`--column ROLE=` speaks of the recognised column, or of all if none is recognised."""
        if spare.is_flag:
            return self.is_off(flag_role(spare) or "feedback")
        if not self.is_off("feedback"):
            return False
        meant = [h for h in self.files[0].sheet.headers if (role_of(h) or "-")[0] == "feedback"]
        return not meant or spare.header in meant or squeeze(spare.header) in VAGUE_LABELS

    def shows(self, kind: str, rows: Mask) -> bool:
        """Whether the reading would change if these rows were of this kind."""
        if kind not in self.lacking or not (rows & self.open).any():
            return False
        # A label for a whole person may name a clamp study. Nobody learns without any feedback.
        unspoken = "feedback" not in self.roles or "clamp" in self.assumed
        return self.sequences.varies(rows) or (kind == "clamp" and unspoken)

    def may_code_clamps(self, spare: Spare) -> bool:
        """Whether it numbers the kinds of perturbation, and nothing else speaks of clamps."""
        named = spare.meanings in ({"kind", "plain"}, {"kind", "training"})
        return named and "clamp" in self.assumed and spare.has_few_levels and spare.is_numeric

    def naming(self, spare: Spare, kinds: dict[str, str | None], kind: str) -> str:
        """The options that read a column whose values stand for these kinds."""
        if "feedback" not in self.roles and not (spare.is_flag and None not in kinds.values()):
            role = "feedback"
            codes = {
                level: meant or "TYPE"
                for level, meant in kinds.items()
                if not meant or meant != sure_feedback(level)
            }
        else:
            role = "clamp" if kind == "clamp" else "hidden"
            marks = {level: meant == kind for level, meant in kinds.items()}
            if role == "hidden" and all(to_flag(level) is (not m) for level, m in marks.items()):
                return column_option("visible", spare.header)
            codes = {level: str(int(m)) for level, m in marks.items() if to_flag(level) is not m}
        return f"{column_option(role, spare.header)} {recode_options(role, codes)}".strip()
