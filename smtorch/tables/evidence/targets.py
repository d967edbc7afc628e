"""Targets in columns that were not recognised by name. Several must not pass for one."""

import re

import numpy as np
import pandas as pd

from smtorch.errors import InputError
from smtorch.tables.advice import column_option, listed, option, recode_options
from smtorch.tables.columns import Columns
from smtorch.tables.evidence.spare import (
    Sequences,
    Spare,
    is_function_of,
    run_lengths,
    spare_columns,
)
from smtorch.tables.meanings import PHASES, meanings_of, words_of
from smtorch.tables.spelling import fold, quote, squeeze
from smtorch.tables.targets import surround_origin

_PLAIN_WORDS = frozenset({"target", "direction", "trial"})
_NOT_A_DIRECTION = frozenset(
    {"other", "elsewhere", "shown", "hidden", "cursor", "clamp", "plain", "excluded", "valid"}
) | {"stage", "person", *PHASES}
_OTHER_QUANTITY = re.compile(
    r"size|radius|diam|width|height|dist|amp|length|time|onset|dur|delay|hold|ms\b|jump|shift|"
    r"colou?r|speed|error|count|points|reward|score|gross|gro\u00df|taille|tama"
)
_MOST_CODED_TARGETS = 16


def settle_targets(files: list[Columns]) -> None:
    """Let `--target` outrank a recognised column, or adopt a column that plainly holds targets."""
    first = files[0]
    if first.layout.target is not None:
        _yield_to_given(files)
    elif not first.named("target") and not any("target" in file for file in files):
        spares = [spare for spare in spare_columns(files) if "target" in spare.meanings]
        plain = [spare for spare in spares if _is_plain(spare)]
        pair = _coordinates(spares)
        if len(plain) == 1:
            plain[0].take("target")
        elif pair and not plain and _several_around_origin(*pair):
            for file in pair[0].files:
                file.roles["target"] = [spare.header for spare in pair]


def _yield_to_given(files: list[Columns]) -> None:
    if not all("target" in file for file in files):
        return  # It serves the files that have no column.
    if files[0].named("target"):
        raise InputError("Give --target or --column target=NAME, not both.")
    values = pd.unique(np.concatenate([file.texts("target") for file in files]))
    if len(values) > 1:
        files[0].warnings.append(
            f"--target gives every trial one target, but column {quote(files[0].header('target'))} "
            f"holds {listed(values, 4)}. Leave the option out to use the column."
        )
    for file in files:
        del file.roles["target"]


def _is_plain(spare: Spare) -> bool:
    if not (spare.meanings <= _PLAIN_WORDS and spare.is_numeric) or spare.is_flag:
        return False
    return bool(np.nanmax(np.abs(spare.numbers)) <= 360)


def _coordinates(spares: list[Spare]) -> tuple[Spare, Spare] | None:
    """Columns such as `target_x` and `target_y`. Unity's table top has x and z."""
    by_name = {squeeze(spare.header): spare for spare in spares if spare.is_numeric}
    for name, x in by_name.items():
        for axis in "yz":
            y = by_name.get(axis.join(name.rsplit("x", 1))) if "x" in name else None
            flat = y and axis == "y" and name.replace("x", "z") in by_name and len(y.levels) == 1
            if y and not flat:
                return x, y
    return None


def _several_around_origin(x: Spare, y: Spare) -> bool:
    several = len(x.levels) > 1 or len(y.levels) > 1
    return several and (
        x.files[0].layout.start is not None or surround_origin(x.numbers, y.numbers)
    )


def doubt_targets(trials: pd.DataFrame, files: list[Columns]) -> None:
    """Stop if one target was assumed, and an unused column could hold several."""
    first = files[0]
    if "target" in first or first.named("target") or first.layout.target is not None:
        return
    sequences = Sequences(trials["participant"], trials["trial"])
    everything = spare_columns(files)
    spares = [spare for spare in everything if not spare.meanings & _NOT_A_DIRECTION]
    named = [spare for spare in spares if "target" in spare.meanings]
    pair = _coordinates(named)
    found = [spare for spare in named if len(spare.levels) > 1 and _may_be_named(spare, sequences)]
    found += [spare for spare in spares if _looks_like_targets(spare, trials, sequences)]
    found += [s for s in everything if s not in spares and _despite_its_name(s, trials, sequences)]
    found += [spare for spare in everything if _holds_sides(spare, sequences)]
    if not found and (pair := _unnamed_positions(spares)):
        found = [pair[0]]
    found += [spare for spare in spares if _is_shuffled(spare, trials, sequences)]
    if not found:
        first.warnings += _unfitting_targets(first)
        return
    spare = min(found, key=lambda spare: not _holds_angles(spare))
    fix = column_option("target", spare.header)
    if pair and spare in pair:
        fix = column_option("target", pair[0].header, pair[1].header)
        fix += " --start X,Y" * (not _several_around_origin(*pair))
    elif spare.has_few_levels and not _holds_angles(spare) and "," not in spare.levels[0]:
        fix += " " + recode_options("target", dict.fromkeys(spare.levels, "DEGREES"))
    first.doubt(
        f"{spare.describe()}, and every trial would have the same target. If it holds the "
        f"targets, use {fix}. {spare.dismissal()}"
    )


def _unnamed_positions(spares: list[Spare]) -> tuple[Spare, Spare] | None:
    """A few places on a circle, under names such as `tx` and `ty`."""
    pair = _coordinates([spare for spare in spares if spare.has_few_levels])
    return pair if pair and _several_around_origin(*pair) else None


def _is_shuffled(spare: Spare, trials: pd.DataFrame, sequences: Sequences) -> bool:
    """Whatever its name: three or more values that each come once in every cycle of trials."""
    if not spare.has_few_levels or not 2 < (count := len(spare.levels)) <= _MOST_CODED_TARGETS:
        return False
    for name in ("perturbation", "feedback"):
        if is_function_of(spare.codes, trials[name].to_numpy()):
            return False
    own = sequences.of_first_person(spare.codes)
    cycles = own[: len(own) // count * count].reshape(-1, count)
    whole = np.all(np.diff(np.sort(cycles), axis=1) == 1, axis=1)
    # The same order in every cycle is a count of its trials.
    return len(cycles) > 2 and whole.mean() > 0.7 and len(np.unique(cycles, axis=0)) > 2


def _unfitting_targets(file: Columns) -> list[str]:
    return [
        f"{quote(header)} has no value for each trial and was not used, so every trial has the "
        f"same target. If there were several, save one for each trial. Otherwise use "
        f"{option('ignore', header)}"
        for header in file.unfitting()
        if meanings_of(header) & {"target"} and not meanings_of(header) & _NOT_A_DIRECTION
    ]


def _may_be_named(spare: Spare, sequences: Sequences) -> bool:
    """One target for each person, under a code, is the same to a model as one for all."""
    placed = {"x", "y"} & set(words_of(spare.header))
    if spare.is_flag and not placed:
        return sequences.varies(spare.codes) and sequences.is_scheduled(spare.codes)
    if spare.is_measured and spare.meanings & {"hand", "end"}:
        return False
    timed = spare.meanings == {"target"} and not (placed or spare.has_few_levels)
    if timed and spare.is_numeric and not _holds_angles(spare):
        return False  # As the milliseconds in `target_on` are.
    return sequences.varies(spare.codes) or _holds_angles(spare)


def _despite_its_name(spare: Spare, trials: pd.DataFrame, sequences: Sequences) -> bool:
    """`block_target` may hold directions, as `target_size` does not."""
    about = "target" in spare.meanings or spare.meanings == {"direction", "other"}
    if not about or _OTHER_QUANTITY.search(fold(spare.header)):
        return False
    return _holds_angles(spare) and _looks_like_targets(spare, trials, sequences)


def _holds_sides(spare: Spare, sequences: Sequences) -> bool:
    """`side` may be the arm, but arms change between blocks, and targets between trials."""
    words = set(words_of(spare.header))
    others = {word for word in words - {"side"} if meanings_of(word) - {"target", "trial"}}
    if "side" not in words or others or not spare.has_few_levels:
        return False
    own = sequences.of_first_person(spare.codes)
    if "target" in spare.meanings:
        return sequences.varies(spare.codes)
    return len(own) > 4 and len(run_lengths(own)) > len(own) / 4


def _holds_angles(spare: Spare) -> bool:
    if not spare.is_numeric:
        return False
    values = np.unique(spare.numbers[~np.isnan(spare.numbers)])
    if len(values) < 2 or np.abs(values).max() > 360:
        return False
    return bool(np.ptp(values) >= 10 and np.any(np.diff(values) != 1)) or _in_radians(values)


def _in_radians(values: np.ndarray) -> bool:
    steps = np.degrees(values) / 7.5
    return bool(np.abs(values).max() < 6.3 and np.all(np.abs(steps - steps.round()) < 0.01))


def _looks_like_targets(spare: Spare, trials: pd.DataFrame, sequences: Sequences) -> bool:
    """By its values: a few round directions, or codes under a name such as `location`."""
    if not spare.has_few_levels and spare.meanings == {"direction"} and spare.is_numeric:
        low, high = np.nanpercentile(spare.numbers, [25, 75])
        return bool(high - low > 45)
    if not spare.has_few_levels or not sequences.varies(spare.codes):
        return False
    perturbation = trials["perturbation"].to_numpy()
    if len(pd.unique(perturbation)) * 3 < len(trials) and is_function_of(spare.codes, perturbation):
        return False
    if "direction" in spare.meanings and len(spare.levels) <= _MOST_CODED_TARGETS:
        return _holds_angles(spare) or not any(
            meanings_of(level) & {"plain"} for level in spare.levels
        )
    if not _holds_angles(spare):
        return False
    values, counts = np.unique(spare.numbers[~np.isnan(spare.numbers)], return_counts=True)
    balanced = counts.min() > 0.5 * counts.max()
    if _in_radians(values) or np.all(values % 7.5 == 0):
        return balanced or len(values) > 2 or sequences.is_scheduled(spare.codes)
    return balanced and bool(np.all(values % 2.5 == 0)) and sequences.is_scheduled(spare.codes)
