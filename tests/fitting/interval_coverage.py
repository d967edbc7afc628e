"""How often the 95% intervals hold the truth. Run it to print the table in docs/fitting.md."""

import numpy as np
import pandas as pd

import smtorch
from smtorch.fitting.models import MODELS


def coverage(model, process_noise, people):
    """In percent, per parameter. An unknown bound cannot exclude the truth."""
    trials = smtorch.simulate(
        "eight_targets", model, participants=people, motor_noise=3.0, process_noise=process_noise
    )
    fitted = smtorch.fit(trials, models=model).parameters
    truth = fitted["parameter"].map({each.name: each.typical for each in MODELS[model].parameters})
    missed = (truth < fitted["lower"]) | (truth > fitted["upper"])
    return 100 * (1 - missed.groupby(fitted["parameter"], sort=False).mean())


if __name__ == "__main__":
    for model in ("one_state", "narrow", "network", "narrow_broad", "two_rate"):
        columns = {f"process noise {sd}": coverage(model, sd, 300) for sd in (0.0, 0.4)}
        print(f"\n{model}\n{np.round(pd.DataFrame(columns))}", flush=True)
