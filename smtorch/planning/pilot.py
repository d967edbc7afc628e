"""The truth as a pilot's fit found it."""

from pathlib import Path

import numpy as np
import pandas as pd

from smtorch.fitting.result import FitResult, load_fit
from smtorch.planning.population import Pilot
from smtorch.planning.recovery import IDENTIFIED_SHARE

_FEWEST_FOR_SPREAD = 3
_INTERVAL_IN_SDS = 3.92
# Assumed: a noisy pilot must not suggest that people are all alike, which would inflate power.
_MOST_ERROR_SHARE = 0.5


def read_pilot(folder: Path) -> Pilot:
    fit = load_fit(folder)
    if fit._record.options.sampled:
        return _from_population(fit)
    parameters = fit.parameters.sort_values(
        "model", key=lambda model: model != fit.best_model, kind="stable"
    )
    found = {
        (str(model), str(name)): _across_people(rows.dropna(subset="estimate"))
        for (model, name), rows in parameters.groupby(["model", "parameter"], sort=False)
        if rows["estimate"].notna().mean() >= IDENTIFIED_SHARE
    }
    residuals = fit.comparison.loc[fit.comparison["model"] == fit.best_model, "residual_sd"]
    return Pilot(found, fit.best_model, float(residuals.median()))


def _across_people(rows: pd.DataFrame) -> tuple[float, float]:
    """The mean, and the spread less the part that is only the error of each estimate."""
    mean = float(rows["estimate"].mean())
    if len(rows) < _FEWEST_FOR_SPREAD:
        return mean, np.nan
    errors = ((rows["upper"] - rows["lower"]) / _INTERVAL_IN_SDS).fillna(0.0)
    variance = rows["estimate"].var()
    return mean, float(np.sqrt(variance - min((errors**2).median(), _MOST_ERROR_SHARE * variance)))


def _from_population(fit: FitResult) -> Pilot:
    """A new person differs from the estimate by the spread between people and by its own error."""
    rows = fit.summary[fit.summary["group"] == fit.summary["group"].iloc[0]]
    rows = rows.sort_values("model", key=lambda model: model != fit.best_model, kind="stable")
    found, doubts = {}, {}
    for row in rows.dropna(subset="estimate").itertuples():
        key, error = (row.model, row.parameter), (row.upper - row.lower) / _INTERVAL_IN_SDS
        found[key] = row.estimate, float(np.hypot(row.sd, error))
        if error > 0:
            doubts[key] = error / found[key][1], row.participants
    return Pilot(found, fit.best_model, doubts=doubts)
