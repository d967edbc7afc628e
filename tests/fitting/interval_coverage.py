"""How often the 95% intervals hold the truth. Run it to print the tables in docs/fitting.md."""

import numpy as np
import pandas as pd

import smtorch
from smtorch.fitting.behaviour.catalogue import MODELS

PROCESS_NOISE = (0.0, 0.4)


def covered(table, model):
    """In percent, per parameter, of the rows that have an interval."""
    typical = {each.name: each.typical for each in MODELS[model].parameters}
    table = table.dropna(subset=["lower", "upper"])
    holds = table["parameter"].map(typical).between(table["lower"], table["upper"])
    return 100 * holds.groupby(table["parameter"], sort=False).mean()


def for_each_person(model, process_noise, people=200):
    protocol = "tanaka2009" if model == "state_space" else "eight_targets"
    trials = smtorch.simulate(protocol, model, participants=people, process_noise=process_noise)
    result = smtorch.fit(trials, models=model)
    warned = (result.diagnostics["problem"] == "correlated_residuals").sum() / people
    extras = {
        "(fewest with an estimate)": result.summary["participants"].min() / people,
        "(warned of correlated residuals)": warned,
    }
    return pd.concat([covered(result.parameters, model), 100 * pd.Series(extras)])


def over_people(pool, process_noise, studies=100, people=8):
    """People differ, and the truth is the mean of the population that they are drawn from."""
    summaries = []
    for seed in range(studies):
        generator = np.random.default_rng(seed)
        truth = {
            "retention": generator.normal(0.99, 0.002, people),
            "learning_fraction": generator.normal(0.2, 0.04, people),
            "bias": generator.normal(0.0, 1.0, people),
        }
        options = {"participants": people, "process_noise": process_noise, "seed": seed}
        trials = smtorch.simulate("eight_targets", "narrow_broad", truth, **options)
        fitted = smtorch.fit(trials, models="narrow_broad", pool=pool, bootstrap=200 * pool)
        summaries.append(fitted.summary)
    return covered(pd.concat(summaries), "narrow_broad")


def show(title, measure, first):
    columns = {f"process noise {sd}": measure(first, sd) for sd in PROCESS_NOISE}
    print(f"\n{title}\n{pd.DataFrame(columns).round(1)}", flush=True)


if __name__ == "__main__":
    for name in MODELS:
        show(name, for_each_person, name)
    show("mean over people", over_people, False)
    show("pooled", over_people, True)
