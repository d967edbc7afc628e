"""A perturbation that is listed on every trial, though another column says when it was on."""

import numpy as np
import pandas as pd

from smtorch.tables.advice import column_option, option, trial_ranges
from smtorch.tables.columns import Columns, Mask
from smtorch.tables.evidence.spare import Sequences, Spare, spare_columns
from smtorch.tables.meanings import meanings_of, words_of
from smtorch.tables.spelling import quote

_SWITCHES = {"rotation", "rotated", "rot", "perturbation", "perturbed", "pert"}
_ANGLES = _SWITCHES | {"shift", "offset", "error", "angle", "deg", "distortion", "vmr"}


def doubt_constant_perturbation(trials: pd.DataFrame, files: list[Columns]) -> None:
    sequences = Sequences(trials["participant"], trials["trial"])
    perturbation = trials["perturbation"].to_numpy()
    if sequences.varies(perturbation) or files[0].layout.perturbation:
        return
    shown = (perturbation != 0) & (trials["feedback"] != "none").to_numpy()
    for spare in spare_columns(files):
        if not files[0].named("perturbation") and _holds_the_schedule(spare, trials, sequences):
            files[0].doubt(
                f"{spare.describe()}, and the perturbation never changes. If it holds each trial's "
                f"perturbation, use {column_option('perturbation', spare.header)}. "
                f"{spare.dismissal()}"
            )
    for spare in spare_columns(files):
        off = _switched_off(spare)
        if off is not None and (off & shown).any() and sequences.varies(off):
            fix = option("perturbation", f"{trial_ranges(trials, off) or 'TRIALS'}=0")
            files[0].doubt(
                f"{spare.describe()}, and the perturbation never changes, even where it is "
                f"{quote(spare.levels[spare.codes[off][0]])}. If there was none then, use {fix}. "
                f"{spare.dismissal()}"
            )


def _holds_the_schedule(spare: Spare, trials: pd.DataFrame, sequences: Sequences) -> bool:
    """Angles that are 0 in some blocks: the listed perturbation's size, or any if that is 0."""
    if not spare.has_few_levels or not spare.holds_sizes or not sequences.varies(spare.codes):
        return False
    sizes, listed = np.abs(np.nan_to_num(spare.numbers)), trials["perturbation"].abs().to_numpy()
    if sizes.all() or spare.meanings & {"target", "elsewhere", "stage", "trial", "number"}:
        return False
    if listed.any():
        return bool(np.all((sizes == 0) | (sizes == listed)))
    return bool(_ANGLES & set(words_of(spare.header))) and sequences.is_scheduled(spare.codes)


def _switched_off(spare: Spare) -> Mask | None:
    if not spare.has_few_levels:
        return None
    if spare.is_flag:
        is_switch = _SWITCHES & set(words_of(spare.header)) and "other" not in spare.meanings
        return ~spare.yes() if is_switch else None
    calm = [level for level in spare.levels if meanings_of(level) & {"baseline", "washout"}]
    return spare.where(calm)
