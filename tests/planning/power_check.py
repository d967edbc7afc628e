"""A plan's power beside that of whole simulated studies, each fitted, as in docs/planning.md.

Run it as `python tests/planning/power_check.py METHOD [STUDIES]`.
"""

import sys

import pandas as pd

import smtorch
from smtorch.fitting.behaviour.catalogue import find_model
from smtorch.planning.population import Pilot, populations
from smtorch.planning.recovery import share_error
from smtorch.planning.study import Difference, Request, run_plan

MODEL, PEOPLE = "one_state", 10
DIFFERENCE = Difference(MODEL, "learning_fraction", 0.06)
PROTOCOL = smtorch.read_protocol("rebound")
TRUTH = populations([find_model(MODEL)], Pilot(), {}, {}, None, None, sampled=True)


def detected(method, seed):
    groups = {"A": TRUTH[MODEL], "B": TRUTH[MODEL].shifted(*DIFFERENCE[1:])}
    parts = []
    for own, (group, population) in enumerate(groups.items(), 1000 + 2 * seed):
        values = population.draw(PEOPLE, own).to_dict("list")
        rows = smtorch.simulate(PROTOCOL, MODEL, values, participants=PEOPLE, seed=own)
        parts.append(rows.assign(participant=group + rows["participant"], group=group))
    options = {"models": MODEL, "method": method, "sweeps": 128, "starts": 2, "seed": seed}
    fit = smtorch.fit(pd.concat(parts), group="group", **options)
    found = fit.differences.set_index("parameter").loc[DIFFERENCE.parameter]
    return found["lower"] > 0 or found["upper"] < 0


if __name__ == "__main__":
    method, studies = sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 100
    plan = run_plan(Request({"rebound": PROTOCOL}, TRUTH, [DIFFERENCE], PEOPLE, 100, 0, method))
    row = plan.power.set_index("participants").loc[PEOPLE]
    print(f"plan: {row['power']:.0%} +/- {100 * row['power_error']:.0f}", flush=True)
    power = sum(detected(method, seed) for seed in range(studies)) / studies
    print(f"{studies} whole studies: {power:.0%} +/- {100 * share_error(power, studies):.0f}")
