"""A perturbation that is listed on every trial, though another column says when it was on."""

import pandas as pd

from smtorch.tables.advice import option, trial_ranges
from smtorch.tables.columns import Columns, Mask
from smtorch.tables.evidence.spare import Sequences, Spare, spare_columns
from smtorch.tables.meanings import meanings_of, words_of
from smtorch.tables.spelling import quote

_SWITCHES = {"rotation", "rotated", "rot", "perturbation", "perturbed", "pert"}


def doubt_constant_perturbation(trials: pd.DataFrame, files: list[Columns]) -> None:
    sequences = Sequences(trials["participant"], trials["trial"])
    perturbation = trials["perturbation"].to_numpy()
    if sequences.varies(perturbation) or files[0].layout.perturbation:
        return
    shown = (perturbation != 0) & (trials["feedback"] != "none").to_numpy()
    for spare in spare_columns(files):
        off = _switched_off(spare)
        if off is not None and (off & shown).any() and sequences.varies(off):
            fix = option("perturbation", f"{trial_ranges(trials, off) or 'TRIALS'}=0")
            files[0].doubt(
                f"{spare.describe()}, and the perturbation never changes, even where it is "
                f"{quote(spare.levels[spare.codes[off][0]])}. If there was none then, use {fix}. "
                f"{spare.dismissal()}"
            )


def _switched_off(spare: Spare) -> Mask | None:
    if not spare.has_few_levels:
        return None
    if spare.is_flag:
        is_switch = _SWITCHES & set(words_of(spare.header)) and "other" not in spare.meanings
        return ~spare.yes() if is_switch else None
    calm = [level for level in spare.levels if meanings_of(level) & {"baseline", "washout"}]
    return spare.where(calm)
