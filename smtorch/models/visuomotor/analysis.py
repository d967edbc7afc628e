"""Generalisation, learning speed and the trial table. Angles are degrees."""

import numpy as np
import pandas as pd

from smtorch.exponential import fit_decay
from smtorch.tables.angles import wrap
from smtorch.tasks.reach_schedule import CLAMP, CURSOR, FEEDBACK, Trials

SEPARATIONS = np.linspace(-180, 180, 145)  # Every 2.5 degrees, so that 22.5 is among them.
_DECAY_RATES = (1e-6, 10)
_FEWEST_FITTED_TRIALS = 5
_SHORTEST_DECAY = 0.2  # Trials. Anything faster is over before the second trial can show it.
_NO_CHANGE = 1e-9


def direction(vectors: np.ndarray) -> np.ndarray:
    """NaN where there is no movement."""
    angles = np.degrees(np.arctan2(vectors[..., 1], vectors[..., 0]))
    return np.where(vectors.any(axis=-1), angles, np.nan)


def mean_direction(angles: np.ndarray) -> np.ndarray:
    """Down the first axis, without the missing ones."""
    total = np.nansum(np.exp(1j * np.radians(angles)), axis=0)
    return np.where(total != 0, np.angle(total, deg=True), np.nan)


def turn(before: np.ndarray, after: np.ndarray, perturbation: float) -> np.ndarray:
    """How far the output vectors have turned under `perturbation`."""
    halfway = -perturbation / 2  # Wrapping about it keeps a full adaptation off the seam.
    return halfway + wrap(direction(after) - direction(before) - halfway)


def at(curve: np.ndarray, separation: float) -> np.ndarray:
    """The value at one of SEPARATIONS, which are the curve's last axis."""
    return curve[..., np.flatnonzero(np.isclose(SEPARATIONS, separation))[0]]


def folded(curve: np.ndarray) -> np.ndarray:
    """The mean of the two sides."""
    return (curve + curve[..., ::-1]) / 2


def relative(change: np.ndarray) -> np.ndarray:
    """Change as a share of that at the trained target; NaN where nothing was learned there."""
    trained = at(change, 0)[..., None]
    return change / np.where(np.abs(trained) > _NO_CHANGE, trained, np.nan)


def circle_mean(curve: np.ndarray) -> np.ndarray:
    return curve[..., :-1].mean(axis=-1)


def signed_errors(hands: np.ndarray, trials: Trials) -> np.ndarray:
    """Cursor minus target. Without feedback it is where the cursor would have gone."""
    return wrap(trials.perturbation + np.where(trials.feedback == CLAMP, 0.0, hands))


def time_constants(errors: np.ndarray, trials: Trials) -> np.ndarray:
    """Each run's exponential decay, in trials. NaN unless it decays under one steady rotation."""
    shown = trials.feedback == CURSOR
    rotations = np.unique(trials.perturbation[shown])
    if shown.sum() < _FEWEST_FITTED_TRIALS or len(rotations) != 1 or rotations[0] == 0:
        return np.full(len(errors), np.nan)
    fitted = 1 / fit_decay(np.where(shown, errors, np.nan), _DECAY_RATES).rate
    return np.where((fitted > _SHORTEST_DECAY) & (fitted < 20 * len(shown)), fitted, np.nan)


def trial_table(hands: np.ndarray, trials: Trials, directions: np.ndarray) -> pd.DataFrame:
    """The tidy trial table, with one simulated participant per run."""
    runs, length = hands.shape
    names = [f"simulated_{run}" for run in range(runs)]
    columns = {
        "participant": pd.Categorical.from_codes(np.arange(runs).repeat(length), names),
        "trial": np.tile(np.arange(1, length + 1), runs),
        "target": directions[np.broadcast_to(trials.slot, hands.shape).ravel()],
        "perturbation": np.tile(trials.perturbation, runs),
        "feedback": pd.Categorical.from_codes(np.tile(trials.feedback, runs), FEEDBACK),
        "hand": hands.astype(float).ravel(),
    }
    return pd.DataFrame(columns, copy=False)


def behaviour_table(hands: np.ndarray, trials: Trials) -> pd.DataFrame:
    """A row per trial: the first run's hand and error, and their means over runs."""
    table = {
        "trial": np.arange(1, hands.shape[1] + 1),
        "perturbation": trials.perturbation,
        "feedback": np.array(FEEDBACK)[trials.feedback],
    }
    for name, angles in {"hand": hands, "error": signed_errors(hands, trials)}.items():
        table[name] = angles[0]
        if len(angles) > 1:  # A clamp can drive the hand past 180, where a plain mean fails.
            table[f"mean_{name}"] = mean_direction(angles)
    return pd.DataFrame(table)


def generalisation_table(change: np.ndarray, one_trial: np.ndarray) -> pd.DataFrame:
    """Means over runs, from arrays shaped (runs, separations)."""
    if np.isnan(change).any():
        change = np.ma.masked_invalid(change)
    return pd.DataFrame(
        {
            "separation": SEPARATIONS,
            "hand_change": change.mean(axis=0),
            "hand_change_sd": change.std(axis=0, ddof=int(len(change) > 1)),
            "learning_fraction": np.ma.masked_invalid(one_trial).mean(axis=0),
        }
    )
