"""The hand's direction relative to the target, from whatever was recorded."""

import numpy as np
import pandas as pd

from smtorch.errors import InputError
from smtorch.tables.angles import (
    FULL_TURN,
    mean_direction,
    read_angles,
    round_direction,
    stated_unit,
    wrap,
)
from smtorch.tables.columns import Columns, Floats, Mask
from smtorch.tables.trajectories.orientation import oriented

# Reaches differ from one to the next by degrees, so by well under this only in radians.
_SMALLEST_SCATTER = 0.35
_FEWEST_TO_JUDGE = 8


def recorded_role(columns: Columns) -> str:
    return "cursor" if "cursor" in columns else "hand"


def read_hand(columns: Columns, schedule: pd.DataFrame) -> Floats:
    role, layout = recorded_role(columns), columns.layout
    hand = read_angles(columns, role)
    if layout.measure == "index":
        return _only_measured(columns, hand, (schedule["feedback"] == "cursor").to_numpy())
    has_target = "target" in columns or layout.target is not None
    if columns.sheet.traced:
        hand = oriented(columns.sheet, hand, schedule, layout, has_target)
    if layout.hand_direction == "absolute" or columns.sheet.traced:
        if not has_target and layout.hand_direction != "relative":
            raise _no_target(columns, hand, schedule)
        hand = hand - schedule["target"].to_numpy()
    if role == "cursor":
        clamped = (schedule["feedback"] == "clamp").to_numpy()
        hand = np.where(clamped, np.nan, hand - schedule["perturbation"].to_numpy())
        if clamped.any():
            columns.notes.append("A clamped cursor does not show the hand: it is missing there.")
    return wrap(hand)


def _no_target(columns: Columns, hand: Floats, schedule: pd.DataFrame) -> InputError:
    first = schedule["trial"].rank(method="dense").to_numpy() <= _FEWEST_TO_JUDGE
    early = hand[first & ~np.isnan(hand)]
    guess = f"{round_direction(mean_direction(early)):g}" if len(early) else "DEGREES"
    return columns.absent(
        "target",
        "The hand's direction is absolute, so the target's is needed. If there was one target, "
        f"use --target {guess} or whatever its direction was. Otherwise use --column target=NAME.",
    )


def mask_hands(files: list[Columns]) -> None:
    """Empty the recorded cells that the layout's `mask` marks, whatever they hold."""
    for name, values in files[0].layout.mask.items():
        marked = [file.rows_with(name, values) for file in files]
        for file, rows in zip(files, marked, strict=True):
            header = file.header(recorded_role(file))
            cells = file.sheet.cells[header]
            file.sheet.cells[header] = np.where(rows, np.nan if cells.dtype == float else "", cells)
        count, condition = sum(map(np.sum, marked)), f"{name} is {' or '.join(values) or 'blank'}"
        if count:
            files[0].notes.append(f"The hand was emptied on {count:,} trials, where {condition}.")
        else:
            files[0].warnings.append(f"--mask emptied no reach: there is no row where {condition}.")


def training_direction(trials: pd.DataFrame) -> pd.Series:
    """For each row, the sign of the first perturbations that its person saw, or 0 without any."""
    seen = trials[(trials["feedback"] != "none") & (trials["perturbation"] != 0)]
    first = seen.groupby("participant", sort=False).head(_FEWEST_TO_JUDGE)
    sizes = first.groupby("participant", sort=False)["perturbation"]
    signs = np.sign(sizes.sum().where(sizes.sum() != 0, sizes.first()))
    return trials["participant"].map(signs).astype(float).fillna(0.0)


def undo_mirroring(trials: pd.DataFrame, file: Columns) -> None:
    """Learning is negative under a positive perturbation, so those people's signs were flipped."""
    flipped = training_direction(trials) > 0
    for name in {"hand", "aim"} & set(trials):
        trials[name] = trials[name].mask(flipped, 0.0 - trials[name])
    people = trials["participant"]
    file.notes.append(
        f"The hand's sign was reversed for {people[flipped].nunique()} of {people.nunique()} "
        "people: those whose perturbation starts positive."
    )


def _only_measured(columns: Columns, index: Floats, free: Mask) -> Floats:
    """An index is measured in the channel. One value on all other trials is only a filler."""
    fillers = np.unique(index[free & ~np.isnan(index)])
    if len(fillers) != 1 or free.all():
        return index
    columns.notes.append(f"The index is {fillers[0]:g} outside the channel: it is missing there.")
    return np.where(free, np.nan, index)


def mark_channels(trials: pd.DataFrame, files: list[Columns]) -> None:
    """Where nothing gives the trial type, the trials that have an index were in the channel."""
    first = files[0]
    if first.layout.feedback or "feedback" in first or (trials["feedback"] == "clamp").any():
        return
    measured = trials["hand"].notna()
    if measured.mean() > 0.75:
        first.warnings.append(
            "Nearly every row has an index, and none is marked as a channel trial. Models need a "
            "row for each field and null trial too, with an empty index: add those rows."
        )
    else:
        trials.loc[measured, ["feedback", "perturbation"]] = ["clamp", 0.0]
        first.notes[:] = [note for note in first.notes if not note.startswith("No feedback col")]
        first.notes.append("No feedback column: the trials with an index are channel trials.")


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
    if first.layout.hand_direction or first.sheet.traced or not _follow_the_target(trials):
        return
    if first.layout.target is not None and not any("target" in file for file in files):
        # Whoever gives the target's direction has an absolute hand in mind.
        trials["hand"] = wrap((trials["hand"] - trials["target"]).to_numpy())
        first.notes.append("The hand lies near --target, so the target was subtracted from it.")
    else:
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
    if judged is baseline and baseline["target"].nunique() > 1:
        far = 6  # No bias is each of several targets' own direction.
    if judged.empty:
        return False
    as_given = np.median(np.abs(judged["hand"]))
    from_target = np.median(np.abs(wrap((judged["hand"] - judged["target"]).to_numpy())))
    return bool(as_given > far and from_target < as_given / 2)
