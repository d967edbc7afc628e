"""Learning curves averaged over people, after aligning the direction of training."""

import numpy as np
import pandas as pd

from smtorch.fitting.behaviour.schedule import wrap
from smtorch.fitting.estimation.state_space import r_squared

POOR_GROUP_FIT = 0.5
ONE_STEP, STRAY = "_one_step", "_stray"  # after a model's name, in the predictions


def align(
    trials: pd.DataFrame, predictions: pd.DataFrame, participants: pd.DataFrame
) -> pd.DataFrame:
    """Schedule, fitted hand and predictions side by side, with mirrored people's angles negated."""
    people = participants[participants["fitted"]].set_index("participant")
    schedule = trials[trials["participant"].isin(people.index)].reset_index(drop=True)
    angles = predictions.drop(
        columns=["participant", "trial", *predictions.filter(regex=f"{STRAY}$")]
    )
    angles["perturbation"] = schedule["perturbation"].where(schedule["feedback"] != "none")
    signs = np.where(schedule["participant"].map(people["mirrored"]), -1.0, 1.0)
    return angles.mul(signs, axis=0).assign(
        participant=schedule["participant"],
        group=schedule["participant"].map(people["group"]),
        trial=_common_trial(schedule),
        target=schedule["target"],
        feedback=schedule["feedback"],
    )


def _common_trial(trials: pd.DataFrame) -> pd.Series:
    """The trial numbers if people share them, as they do not when one counter runs through all."""
    position = trials.groupby("participant", sort=False).cumcount() + 1
    return trials["trial"] if trials["trial"].nunique() <= 1.5 * position.max() else position


def mean_curves(aligned: pd.DataFrame) -> pd.DataFrame:
    """Means by trial. A missing reach leaves the mean of the predictions too."""
    known = aligned[aligned["hand"].notna()]
    return known.select_dtypes("number").drop(columns="target").groupby("trial").mean()


def group_mean_r_squared(aligned: pd.DataFrame, model: str) -> float:
    means = mean_curves(aligned[["trial", "target", "hand", model]])
    return _r_squared(means, model)


def single_trial_r_squared(aligned: pd.DataFrame, model: str) -> float:
    """The mean over people of each one's own R squared."""
    people = aligned[["participant", "hand", model]].groupby("participant", sort=False)
    return float(pd.Series([_r_squared(rows, model) for _, rows in people]).mean())


def _r_squared(table: pd.DataFrame, model: str) -> float:
    hand = table["hand"].to_numpy()
    return r_squared(hand, float(np.nansum(wrap(hand - table[model].to_numpy()) ** 2)))
