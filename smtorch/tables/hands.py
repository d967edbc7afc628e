"""The hand's direction relative to the target, from whatever was recorded."""

import numpy as np
import pandas as pd

from smtorch.errors import InputError
from smtorch.tables.angles import FULL_TURN, read_angles, stated_unit, wrap
from smtorch.tables.columns import Columns, Floats, Mask
from smtorch.tables.names import index_role_of

# Reaches differ from one to the next by degrees, so by well under this only in radians.
_SMALLEST_SCATTER = 0.35
_FEWEST_TO_JUDGE = 8


def recorded_role(columns: Columns) -> str:
    for role in ("cursor", "hand"):
        if role in columns:
            return role
    if any(index_role_of(header) == ("hand", 0) for header in columns.sheet.headers):
        raise columns.absent("hand", "For a force field's adaptation index, use --measure index.")
    raise columns.absent(
        "hand",
        "Name it with --column hand=NAME, or a recorded cursor with --column cursor=NAME. "
        "A table needs a header, and one row for each trial of each person.",
    )


def read_hand(columns: Columns, schedule: pd.DataFrame) -> Floats:
    role = recorded_role(columns)
    hand = read_angles(columns, role)
    if columns.layout.measure == "index":
        return _only_measured(columns, hand, (schedule["feedback"] == "cursor").to_numpy())
    if columns.layout.hand_direction == "absolute":
        if "target" not in columns:
            raise columns.absent("target", "--absolute-hand needs one: use --column target=NAME.")
        hand = hand - schedule["target"].to_numpy()
    if role == "cursor":
        clamped = (schedule["feedback"] == "clamp").to_numpy()
        hand = np.where(clamped, np.nan, hand - schedule["perturbation"].to_numpy())
        if clamped.any():
            columns.notes.append("A clamped cursor does not show the hand: it is missing there.")
    return wrap(hand)


def _only_measured(columns: Columns, index: Floats, free: Mask) -> Floats:
    """An index is measured in the channel. One value on all other trials is only a filler."""
    fillers = np.unique(index[free & ~np.isnan(index)])
    if len(fillers) != 1 or free.all():
        return index
    columns.notes.append(f"The index is {fillers[0]:g} outside the channel: it is missing there.")
    return np.where(free, np.nan, index)


def check_hands(trials: pd.DataFrame, files: list[Columns]) -> None:
    """Ask, where the layout does not say, about hands that look absolute or in radians."""
    first, role = files[0], recorded_role(files[0])
    where = f"{first.sheet.name}, column {first.header(role)!r}"
    reaches = trials[trials["hand"].notna()]
    if reaches.empty:
        raise InputError(f"{where} holds no values. Name another with --column {role}=NAME.")
    if len(reaches) < _FEWEST_TO_JUDGE or first.layout.measure == "index":
        return
    unstated = not any(stated_unit(file, recorded_role(file)) for file in files)
    if unstated and _look_like_radians(trials, files):
        raise InputError(
            f"{where}: the angles look like radians. "
            f"Use --radians or --degrees for all angles, or --unit {role}=radians for this one. "
            "If they are a force field's adaptation index, use --measure index."
        )
    if first.layout.hand_direction is None and _follow_the_target(trials):
        raise InputError(
            f"{where}: the angles follow the target, so they look like absolute directions. "
            "Use --absolute-hand if so, or --relative-hand if they are hand minus target."
        )


def _look_like_radians(trials: pd.DataFrame, files: list[Columns]) -> bool:
    """Small values that, taken as radians, are steady and near zero or near their targets."""
    values = np.concatenate([file.numbers(recorded_role(file)) for file in files])
    known = np.isfinite(values)
    order = np.lexsort((trials["trial"], pd.factorize(trials["participant"])[0]))
    order = order[known[order]]
    values, targets = values[order], np.radians(trials["target"].to_numpy()[order])
    if np.abs(values).max() > FULL_TURN or not np.any(values % 0.5):
        return False
    # A noise-free simulation of a small perturbation is steady too, but is of its size.
    largest = trials["perturbation"].abs().max()
    if 0 < largest < 2 * np.median(np.abs(values)) and np.abs(values).max() < 1.01 * largest:
        return False
    for origin in (0.0, targets):
        turns = np.exp(1j * (values - origin))
        steady = np.median(np.abs(np.diff(turns))) < _SMALLEST_SCATTER
        if steady and np.mean(turns.real > 0) > 0.9:
            return True
    return False


def _follow_the_target(trials: pd.DataFrame) -> bool:
    """Judged before the first perturbation if possible, since learning also moves the hand."""
    trials = trials.sort_values("trial", kind="stable")
    perturbed = (trials["perturbation"] != 0).groupby(trials["participant"], sort=False).cummax()
    reaches = trials[trials["hand"].notna() & (trials["target"] != 0)]
    baseline = reaches[~perturbed[reaches.index]]
    judged, far = (baseline, 25) if len(baseline) >= _FEWEST_TO_JUDGE else (reaches, 55)
    if judged.empty:
        return False
    as_given = np.median(np.abs(judged["hand"]))
    from_target = np.median(np.abs(wrap((judged["hand"] - judged["target"]).to_numpy())))
    return bool(as_given > far and from_target < as_given / 2)
