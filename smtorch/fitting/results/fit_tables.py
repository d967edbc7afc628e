"""The fits of a study as tidy tables: parameters, predictions and the comparison of models."""

import numpy as np
import pandas as pd

from smtorch.fitting.behaviour.angle import slow_and_fast_states
from smtorch.fitting.behaviour.catalogue import MODELS, predict
from smtorch.fitting.inference.model_choice import choose_model
from smtorch.fitting.inference.participants import Participant
from smtorch.fitting.inference.study_fits import Study
from smtorch.fitting.results.mean_curves import group_mean_r_squared, single_trial_r_squared


def parameter_table(study: Study) -> pd.DataFrame:
    return pd.DataFrame(
        [
            (label, model, *row)
            for label, fits in study.fits.items()
            for model, fit in fits.items()
            for row in zip(fit.model.names, fit.estimate, fit.lower, fit.upper, strict=True)
        ],
        columns=["participant", "model", "parameter", "estimate", "lower", "upper"],
    )


def prediction_table(study: Study, trials: pd.DataFrame) -> pd.DataFrame:
    """The hand as fitted, beside each model's prediction and the two processes of `two_rate`."""
    rows = np.concatenate([person.rows for person in study.people])
    keys = trials.iloc[rows][["participant", "trial"]].reset_index(drop=True)
    parts = [_predictions(study, person) for person in study.people]
    return keys.join(pd.concat(parts, ignore_index=True))


def _predictions(study: Study, person: Participant) -> pd.DataFrame:
    fits = study.fits_of(person)
    columns = {"hand": person.hand}
    columns |= {name: predict(fit.model, person.schedule, fit.values) for name, fit in fits.items()}
    if "two_rate" in fits:
        states = slow_and_fast_states(person.schedule, fits["two_rate"].values)
        columns |= {"slow_state": states[:, 0], "fast_state": states[:, 1]}
    return pd.DataFrame(columns)


def comparison_table(study: Study) -> pd.DataFrame:
    choices = {label: choose_model(fits) for label, fits in study.fits.items()}
    return pd.DataFrame(
        {
            "participant": label,
            "model": model,
            "free_parameters": fit.size,
            "trials": fit.trials,
            "r_squared": fit.r_squared,
            "residual_sd": fit.residual_sd,
            "cv_error": fit.held_out.sum() / fit.trials,
            "cv_excess": choices[label].excess[model] / fit.trials,
            "cv_excess_se": choices[label].excess_se[model] / fit.trials,
            "aic": fit.aic,
            "bic": fit.bic,
            "starts_agreeing": fit.starts_agreeing,
            "chosen": model == choices[label].chosen,
        }
        for label, fits in study.fits.items()
        for model, fit in fits.items()
    )


def ranking_table(study: Study, comparison: pd.DataFrame, aligned: pd.DataFrame) -> pd.DataFrame:
    """The comparison over everyone, one row per model."""
    choice = choose_model(*study.primary.values())
    primary = comparison[comparison["participant"].isin(study.primary)]
    return pd.DataFrame(
        {
            "model": model,
            "free_parameters": rows["free_parameters"].max(),
            "r_squared": single_trial_r_squared(aligned, model),
            "r_squared_group_mean": group_mean_r_squared(aligned, model),
            "cv_error": np.average(rows["cv_error"], weights=rows["trials"]),
            "cv_excess": choice.excess[model] / rows["trials"].sum(),
            "cv_excess_se": choice.excess_se[model] / rows["trials"].sum(),
            "aic": rows["aic"].sum(),
            "bic": rows["bic"].sum(),
            "times_chosen": rows["chosen"].sum(),
            "chosen": model == choice.chosen,
        }
        for model in study.models
        for rows in [primary[primary["model"] == model]]
    )


def profile_table(study: Study) -> pd.DataFrame:
    """How much worse each width fits than the best, wherever the design has several targets."""
    parts = [
        pd.DataFrame(
            {
                "participant": label,
                "model": model,
                "width": fit.profile.widths,
                "statistic": fit.profile.statistic,
            }
        )
        for label, fits in study.fits.items()
        for model, fit in fits.items()
        if fit.profile is not None and fit.problem.schedule.most_targets > 1
    ]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def solutions(study: Study) -> dict[str, dict[str, dict[str, float]]]:
    """Every least-squares value, identified or not, so that a saved fit can predict."""
    return {
        label: {
            model: dict(zip(MODELS[model].names, fit.values.tolist(), strict=True))
            for model, fit in fits.items()
        }
        for label, fits in study.fits.items()
    }
