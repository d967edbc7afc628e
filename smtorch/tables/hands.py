"""The hand's direction relative to the target, from whatever was recorded."""

import numpy as np
import pandas as pd

from smtorch.errors import InputError
from smtorch.tables.angles import read_angles, stated_unit, wrap
from smtorch.tables.columns import Columns, Floats

# Degrees. No one's reaches are this steady, while in radians nearly everyone's are.
_SMALLEST_SPREAD = 1.0
_FEWEST_TO_JUDGE = 8


def recorded_role(columns: Columns) -> str:
    for role in ("cursor", "hand"):
        if role in columns:
            return role
    raise columns.absent(
        "hand", "Name it with --column hand=NAME, or a recorded cursor with --column cursor=NAME."
    )


def read_hand(columns: Columns, schedule: pd.DataFrame) -> Floats:
    role = recorded_role(columns)
    hand = read_angles(columns, role)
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


def check_hands(trials: pd.DataFrame, files: list[Columns]) -> None:
    """Ask, where the layout does not say, about hands that look absolute or in radians."""
    first, role = files[0], recorded_role(files[0])
    where = f"{first.sheet.name}, column {first.header(role)!r}"
    reaches = trials[trials["hand"].notna()]
    if reaches.empty:
        raise InputError(f"{where} holds no values. Name another with --column {role}=NAME.")
    if len(reaches) < _FEWEST_TO_JUDGE:
        return
    unstated = [file for file in files if not stated_unit(file, recorded_role(file))]
    if unstated and _look_like_radians(reaches, unstated):
        raise InputError(
            f"{where}: the angles look like radians. "
            f"Use --radians or --degrees for all angles, or --unit {role}=radians for this one."
        )
    if first.layout.hand_direction is None and _follow_the_target(trials):
        raise InputError(
            f"{where}: the angles follow the target, so they look like absolute directions. "
            "Use --absolute-hand if so, or --relative-hand if they are hand minus target."
        )


def _look_like_radians(reaches: pd.DataFrame, files: list[Columns]) -> bool:
    values = np.concatenate([file.numbers(recorded_role(file)) for file in files])
    values = values[np.isfinite(values)]
    if len(values) < _FEWEST_TO_JUDGE or np.abs(values).max() > 2 * np.pi + 0.01:
        return False
    if not np.any(values % 0.5):
        return False
    directions = np.radians(reaches["target"].to_numpy())
    comparable = len(values) == len(reaches) and np.ptp(directions) > 0
    absolute = comparable and np.median(np.cos(reaches["hand"].to_numpy() - directions)) > 0.8
    steady = np.median(np.abs(np.diff(values))) < _SMALLEST_SPREAD / 5
    small = np.median(np.abs((values + np.pi) % (2 * np.pi) - np.pi)) < _SMALLEST_SPREAD
    return bool(absolute or (steady and small) or files[0].layout.hand_direction == "absolute")


def _follow_the_target(trials: pd.DataFrame) -> bool:
    """Judged before the first perturbation if possible, since learning also moves the hand."""
    perturbed = (trials["perturbation"] != 0).groupby(trials["participant"], sort=False).cummax()
    reaches = trials[trials["hand"].notna() & (trials["target"] != 0)]
    baseline = reaches[~perturbed[reaches.index]]
    judged, far = (baseline, 25) if len(baseline) >= _FEWEST_TO_JUDGE else (reaches, 55)
    if judged.empty:
        return False
    as_given = np.median(np.abs(judged["hand"]))
    from_target = np.median(np.abs(wrap((judged["hand"] - judged["target"]).to_numpy())))
    return bool(as_given > far and from_target < as_given / 2)
