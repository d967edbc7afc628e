"""Studies of simulated people who differ and drift, with the truth behind them."""

import numpy as np
import pandas as pd

import smtorch
from smtorch.fitting.behaviour.catalogue import find_model
from smtorch.fitting.estimation.coordinates import Coordinates

REAL_NOISE = {
    "motor_noise": 4.0,
    "process_noise": 0.7,
    "drift_share": 0.7,
    "drift_width": 60.0,
    "target_bias": 2.5,
    "stray_share": 0.01,
}
# The SD between people, as a share of the one that the priors expect.
SPREAD = 0.7


def draw_people(protocol, model, medians, people, seed):
    """Each person's values, normal on the scale of the priors. Medians default to typical ones."""
    coordinates = Coordinates(find_model(model), protocol["target"].nunique())
    typical = {each.name: each.typical for each in coordinates.parameters}
    centre = coordinates.unbounded(typical | REAL_NOISE | medians)
    scatter = np.random.default_rng(seed).standard_normal((people, len(centre)))
    return pd.DataFrame(coordinates.values(centre + SPREAD * coordinates.between * scatter))


def study(protocol, model, groups, people, seed):
    """`groups` gives each group's medians. Returns the trials, and the truth by participant."""
    trials, truths = [], []
    for index, (group, medians) in enumerate(groups.items()):
        truth = draw_people(protocol, model, medians, people, [seed, index])
        values = truth.drop(columns="largest_correction", errors="ignore").to_dict("list")
        own = smtorch.simulate(protocol, model, values, participants=people, seed=2 * seed + index)
        trials.append(own.assign(participant=group + own["participant"], group=group))
        truths.append(truth.set_axis(trials[-1]["participant"].unique()))
    return pd.concat(trials, ignore_index=True), pd.concat(truths)


def against_truth(result, truth, model):
    """The rows of each person's parameters, with the `error` and whether it is `covered`."""
    rows = result.parameters[result.parameters["model"] == model]
    true = truth.stack().loc[list(zip(rows["participant"], rows["parameter"], strict=True))]
    return judged(rows, true.to_numpy())


def judged(rows, true):
    covered = (rows["lower"] <= true) & (true <= rows["upper"])
    bounded = rows[["estimate", "lower", "upper"]].notna().all(axis=1)
    return rows.assign(error=rows["estimate"] - true, covered=covered.astype(float).where(bounded))
