"""The fits of a study as tidy tables: parameters, predictions and the comparison of models."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from smtorch.fitting.behaviour.angle import slow_and_fast_states
from smtorch.fitting.behaviour.catalogue import predict
from smtorch.fitting.estimation.model_fit import ModelFit
from smtorch.fitting.inference.model_choice import Choice, choose_model
from smtorch.fitting.inference.participants import Participant
from smtorch.fitting.inference.study_fits import Study
from smtorch.fitting.results.mean_curves import (
    ONE_STEP,
    STRAY,
    group_mean_r_squared,
    single_trial_r_squared,
)


def term_table(study: Study) -> pd.DataFrame:
    return pd.DataFrame(study.term_trials)


def parameter_table(study: Study) -> pd.DataFrame:
    return pd.DataFrame(
        [
            (label, model, *row)
            for label, fits in study.fits.items()
            for model, fit in fits.items()
            for row in zip(fit.names, fit.estimate, fit.lower, fit.upper, strict=True)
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
    columns |= {name: predict(fit.model, person.schedule, fit.vector) for name, fit in fits.items()}
    if split := two_rate_model(study.models, study.choice.chosen):
        states = slow_and_fast_states(fits[split].model, person.schedule, fits[split].vector)
        columns |= {"slow_state": states[:, 0], "fast_state": states[:, 1]}
    for name, fit in fits.items():
        if fit.filtered:
            columns[name + ONE_STEP], columns[name + STRAY] = (
                fit.filtered.one_step,
                fit.filtered.stray,
            )
    return pd.DataFrame(columns)


def two_rate_model(models: Sequence[str], best: str) -> str | None:
    """The model whose two processes the predictions hold."""
    return next((name for name in (best, *models[::-1]) if name.startswith("two_rate")), None)


def comparison_table(study: Study) -> pd.DataFrame:
    rows = []
    for label, fits in study.fits.items():
        choice = choose_model(fits)
        errors = _by_held_out_error([fits]) if study.options.sampled else choice
        for model, fit in fits.items():
            row = {
                "participant": label,
                "model": model,
                "free_parameters": fit.size,
                "trials": fit.trials,
                "r_squared": fit.r_squared,
                "residual_sd": fit.residual_sd,
                "cv_error": fit.held_out.sum() / fit.trials,
                "cv_excess": errors.excess[model] / fit.trials,
                "cv_excess_se": errors.excess_se[model] / fit.trials,
                "aic": fit.aic,
                "bic": fit.bic,
                "starts_agreeing": fit.starts_agreeing,
                "chosen": model == choice.chosen,
            }
            rows.append(row | ({"log_evidence": fit.filtered.log_evidence} if fit.filtered else {}))
    return pd.DataFrame(rows)


def _by_held_out_error(people: Iterable[Mapping[str, ModelFit]]) -> Choice:
    """Where evidence decides, the held-out errors still stand beside it."""
    return choose_model(
        *({n: replace(f, filtered=None) for n, f in fits.items()} for fits in people)
    )


def ranking_table(study: Study, comparison: pd.DataFrame, aligned: pd.DataFrame) -> pd.DataFrame:
    """The comparison over everyone, one row per model."""
    errors = _by_held_out_error(study.primary.values())
    primary = comparison[comparison["participant"].isin(study.primary)]
    table = pd.DataFrame(
        {
            "model": model,
            "free_parameters": rows["free_parameters"].max(),
            "r_squared": single_trial_r_squared(aligned, model),
            "r_squared_group_mean": group_mean_r_squared(aligned, model),
            "cv_error": np.average(rows["cv_error"], weights=rows["trials"]),
            "cv_excess": errors.excess[model] / rows["trials"].sum(),
            "cv_excess_se": errors.excess_se[model] / rows["trials"].sum(),
            "aic": rows["aic"].sum(),
            "bic": rows["bic"].sum(),
            "times_chosen": rows["chosen"].sum(),
            "chosen": model == study.choice.chosen,
        }
        for model in study.models
        for rows in [primary[primary["model"] == model]]
    )
    if not study.options.sampled:
        return table
    return table.assign(
        log_evidence=table["model"].map(primary.groupby("model")["log_evidence"].sum()),
        evidence_below_best=table["model"].map(study.choice.excess),
        evidence_se=table["model"].map(study.choice.excess_se),
        r_squared_least_squares=[
            _by_least_squares(study, model, aligned) for model in study.models
        ],
    )


def _by_least_squares(study: Study, model: str, aligned: pd.DataFrame) -> float:
    """R squared on the group mean, where the learning curve alone must explain the hand."""
    fits = [(person.sign, study.fits[person.code][model].filtered) for person in study.people]
    predicted = np.concatenate([sign * own.least_squares for sign, own in fits if own])
    return group_mean_r_squared(aligned.assign(**{model: predicted}), model)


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
    """Every value, identified or not, so that a saved fit can predict."""
    return {
        label: {
            model: dict(zip(fit.names, fit.values.tolist(), strict=True))
            for model, fit in fits.items()
        }
        for label, fits in study.fits.items()
    }
