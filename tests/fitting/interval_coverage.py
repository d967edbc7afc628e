"""How far each method can be trusted on simulated people who drift, as in docs/methods.md.

Run it as `python tests/fitting/interval_coverage.py [STUDIES]`.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.append(str(Path(__file__).parents[1] / "support"))

import smtorch
from simulated_studies import against_truth, draw_people, judged, study
from smtorch.fitting.behaviour.catalogue import find_model
from smtorch.fitting.behaviour.schedule import schedule_of
from smtorch.fitting.estimation.coordinates import Coordinates
from smtorch.fitting.estimation.least_squares import Effort, fit_person
from smtorch.fitting.estimation.likelihood import find_posterior
from smtorch.fitting.estimation.squared_error import Problem
from smtorch.fitting.inference.model_choice import choose_by_evidence, choose_model
from smtorch.fitting.options import METHODS

PEOPLE = 8  # in each of two groups
SWEEPS = 256
# The protocol, the true model, its drift, and the model with one process that is its rival.
CASES = [
    ("eight_targets", "narrow_broad", 0.7, "narrow_broad"),
    ("rebound", "two_rate", 1.0, "one_state"),
]


def measure(protocol, model, drift, seed):
    """Two groups that learn alike. In every second study one of them is much noisier."""
    noisier = {"motor_noise": 6.5, "process_noise": 2 * drift} if seed % 2 else {}
    groups = {"A": {"process_noise": drift}, "B": {"process_noise": drift} | noisier}
    trials, truth = study(protocol, model, groups, PEOPLE, seed)
    everyone = draw_people(protocol, model, {}, 100_000, 0)
    for method in METHODS:
        squares = method == "least_squares"
        options = {"outlier_limit": 90} if squares else {"sweeps": SWEEPS, "starts": 3}
        fit = smtorch.fit(
            trials, models=model, method=method, terms="none", group="group", seed=seed, **options
        )
        summary = fit.summary[fit.summary["group"] != "all"]
        centre = everyone.mean() if squares else everyone.median()
        people = against_truth(fit, truth, model)
        solved = [
            fit._record.solutions[row.participant][model][row.parameter]
            for row in people.itertuples()
        ]
        true = [truth.at[row.participant, row.parameter] for row in people.itertuples()]
        parts = {
            "person": people.assign(error=np.subtract(solved, true)),
            "group": judged(summary, summary["parameter"].map(centre)),
            "difference, unequal noise" if noisier else "difference": judged(fit.differences, 0.0),
        }
        for level, rows in parts.items():
            stated = rows["parameter"].isin(find_model(model).names)
            yield rows[stated].assign(level=level, method=method)
        if squares:
            warned = (fit.diagnostics["problem"] == "drift").sum() / len(truth)
            yield pd.DataFrame(
                {"level": ["drift is found"], "method": method, "parameter": "", "covered": warned}
            )


def false_two_rate(protocol, model, drift, people):
    trials, _ = study(protocol, model, {"A": {"process_noise": drift}}, people, 0)
    schedule, models, chosen = schedule_of(protocol), [model, "two_rate"], []
    for _, rows in trials.groupby("participant"):
        hand, evidence = rows["hand"].to_numpy(), {}
        for each in map(find_model, models):
            found = find_posterior(
                Problem(each, schedule, hand), Coordinates(each, schedule.most_targets), 3, 0
            )
            evidence[each.name] = [found.mode.log_evidence]
        masked = np.where(np.abs(hand) > 90, np.nan, hand)
        fits = fit_person(schedule, masked, models, effort=Effort(bootstrap=0, profile_points=0))
        chosen.append([choose_model(fits).chosen, choose_by_evidence(evidence).chosen])
    return 100 * (pd.DataFrame(chosen, columns=["least_squares", "evidence"]) == "two_rate").mean()


def report(name, model, drift, simpler, studies):
    protocol = smtorch.read_protocol(name)
    rows = pd.concat(
        part for seed in range(studies) for part in measure(protocol, model, drift, seed)
    )
    by = {"index": ["level", "parameter"], "columns": "method", "sort": False}
    print(f"\n{model} on {name}, {studies} studies. Intervals that hold the truth, %")
    print((100 * rows.pivot_table("covered", **by)).round(1).to_string())
    print((100 * rows.pivot_table("covered", **by | {"index": "level"})).round(1).to_string())
    people = rows[rows["level"] == "person"]
    print("RMS error, over everyone")
    print(
        people.pivot_table("error", aggfunc=lambda e: np.sqrt(np.mean(e**2)), **by)
        .round(4)
        .to_string()
    )
    print(f"two_rate is chosen where {simpler} is true, % of {8 * studies} people")
    print(false_two_rate(protocol, simpler, drift, 8 * studies).round(1).to_string(), flush=True)


if __name__ == "__main__":
    for case in CASES:
        report(*case, studies=int(sys.argv[1]) if sys.argv[1:] else 30)
