"""When not to trust a fit. Each finding is a row."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from smtorch.fitting.behaviour.catalogue import MODELS, find_model, predict
from smtorch.fitting.behaviour.definition import FAST_LEARNING, FAST_RETENTION, LEARNING, RETENTION
from smtorch.fitting.behaviour.schedule import Floats, Schedule, wrap
from smtorch.fitting.estimation.model_fit import ModelFit
from smtorch.fitting.inference.participants import Participant, baseline_length
from smtorch.fitting.inference.study_fits import Study
from smtorch.fitting.results.findings import POOR_SINGLE_TRIAL_FIT, STRAY_REACH, Finding
from smtorch.fitting.results.mean_curves import POOR_GROUP_FIT, group_mean_r_squared
from smtorch.fitting.results.method_findings import (
    least_squares_findings,
    sampling_findings,
    term_findings,
)
from smtorch.parallel import map_threads
from smtorch.tasks.reach_schedule import CURSOR, NO_FEEDBACK

# All assumed.
FOLLOWING_STANDARD_ERRORS = 4.0
DRIFT_STANDARD_ERRORS = 3.0
MANY_OUTLIERS = 0.1
FEWEST_BASELINE = 5


def diagnostic_table(
    study: Study,
    everyone: list[Participant],
    tables: Mapping[str, pd.DataFrame],
    aligned: pd.DataFrame,
) -> pd.DataFrame:
    findings = [*_study_findings(study, tables["ranking"], aligned), *term_findings(study)]
    if study.options.sampled:
        findings += sampling_findings(study, tables["ranking"], tables["convergence"])
    else:
        findings += least_squares_findings(study, tables["summary"])
    for person in everyone:
        findings += [
            Finding(person.code, "", "", *found) for found in _data_findings(study, person)
        ]
    for label, fits in study.fits.items():
        for model, fit in fits.items():
            findings += [Finding(label, model, *found) for found in _parameter_findings(fit)]
            findings += [Finding(label, model, "", *found) for found in _fit_findings(study, fit)]
    return pd.DataFrame(findings, columns=list(Finding._fields), dtype="str")


def _study_findings(
    study: Study, ranking: pd.DataFrame, aligned: pd.DataFrame
) -> Iterator[Finding]:
    # A sampled fit whose free run is poor, where least squares does well, has a finding of its own.
    best = ranking.filter(["r_squared_group_mean", "r_squared_least_squares"]).max(axis=1)
    for model, explained in zip(ranking["model"], best, strict=True):
        if np.isnan(explained):
            yield Finding("", model, "", "poor_fit", "a poor fit. The mean hand never changes.")
        elif explained < POOR_GROUP_FIT:
            score = f"{explained:z.2f}"
            detail = f"a poor fit. R2 on the group-mean curve is {score}, under {POOR_GROUP_FIT}."
            yield Finding("", model, "", "poor_fit", detail)
        elif (unaided := _r_squared_without_bias(study, model, aligned)) < POOR_GROUP_FIT:
            detail = (
                f"a poor fit, hidden by the bias. With no baseline trials the bias can stand in "
                f"for learning: held at 0, R2 on the group-mean curve falls from {explained:.2f} "
                f"to {unaided:.2f}, under {POOR_GROUP_FIT}."
            )
            yield Finding("", model, "bias", "poor_fit", detail)
    if "state_space" in study.models and any(
        (person.schedule.feedback != CURSOR).any() for person in study.people
    ):
        detail = "it has no forgetting, which clamp and no-feedback trials usually show."
        yield Finding("", "state_space", "", "unsuited_design", detail)
    if all(_probes_at_one_distance(person.schedule) for person in study.people):
        detail = (
            "every no-feedback probe lies at the same distance from a trained target. Whatever "
            "else differs between probes and other reaches, such as aiming, is read as a narrow "
            "width. Probes at the trained targets would separate the two, and "
            "--model two_rate+probe_share allows for aiming."
        )
        for model in map(find_model, study.models):
            aims = {"probe_share", "aim_weight"} & set(model.terms)
            if (width := model.width_name) and width not in study.options.fix and not aims:
                yield Finding("", model.name, width, "unsuited_design", detail)


def _probes_at_one_distance(schedule: Schedule) -> bool:
    hidden = schedule.feedback == NO_FEEDBACK
    probed, trained = np.unique(schedule.target[hidden]), np.unique(schedule.target[~hidden])
    if not (probed.size and trained.size):
        return False
    distances = np.abs(wrap(probed[:, None] - trained)).min(axis=1)
    return bool(distances.min() > 0 and np.ptp(distances) < 1.0)


def _r_squared_without_bias(study: Study, model: str, aligned: pd.DataFrame) -> float:
    """R2 on the group mean when refitted with no bias; NaN where a baseline anchors the bias."""
    anchored = [baseline_length(person.schedule) >= FEWEST_BASELINE for person in study.people]
    if (
        np.mean(anchored) >= 0.5
        or "bias" in study.options.fix
        or "bias" not in find_model(model).names
    ):
        return np.nan

    def refit(fits: dict[str, ModelFit]) -> Floats:
        problem = fits[model].problem.holding("bias", 0.0)
        return problem.predict(problem.best(study.options.starts, study.options.seed))

    signs = np.concatenate([np.full(len(person.hand), person.sign) for person in study.people])
    predicted = signs * np.concatenate(list(map_threads(refit, study.primary.values())))
    return group_mean_r_squared(aligned.assign(**{model: predicted}), model)


def _data_findings(study: Study, person: Participant) -> Iterator[tuple[str, str]]:
    if not person.fitted:
        yield "too_few_trials", f"{person.used} usable reaches."
        return
    if not person.schedule.perturbed.any():
        yield "no_perturbation", "The perturbation is 0 on every trial with feedback."
    elif follows_perturbation(person):
        yield "follows_perturbation", "The hand moves with the perturbation, not against it."
    if study.options.subtract_baseline and not person.baseline_trials:
        yield "no_baseline", "No usable reach precedes the first perturbation."
    if person.outliers > MANY_OUTLIERS * len(person.hand):
        yield "many_outliers", f"{person.outliers} of {len(person.hand)} reaches were masked."
    strays = int(np.sum(np.abs(person.hand) > STRAY_REACH))
    if (
        strays
        and study.options.outlier_limit is None
        and not study.index
        and not _has_strays(study)
    ):
        yield "stray_reaches", f"Reaches over {STRAY_REACH:g} degrees from the target: {strays}."


def _has_strays(study: Study) -> bool:
    return study.options.sampled and study.options.fix.get("stray_share") != 0


def follows_perturbation(person: Participant) -> bool:
    """Whether the hand's change from baseline runs clearly against that of a typical learner."""
    model, used = MODELS["narrow_broad"], ~np.isnan(person.hand)
    typical = predict(model, person.schedule, model.vector({}))[used]
    hand, baseline = person.hand[used], int(used[: baseline_length(person.schedule)].sum())
    if baseline >= FEWEST_BASELINE:  # Without a baseline an offset cannot be told from learning.
        hand, typical = hand - hand.mean(), typical - typical.mean()
    if not typical.any():
        return False
    slope = hand @ typical / (typical @ typical)
    standard_error = np.std(hand - slope * typical) / np.linalg.norm(typical)
    return bool(slope < -max(FOLLOWING_STANDARD_ERRORS * standard_error, 0.02))


def _parameter_findings(fit: ModelFit) -> Iterator[tuple[str, str, str]]:
    for index in fit.problem.free:
        parameter, value = fit.model.parameters[index], fit.values[index]
        if not fit.identified[index]:
            yield parameter.name, "not_identifiable", _known(fit.lower[index], fit.upper[index])
        elif value in (parameter.lower, parameter.upper):
            yield parameter.name, "on_bound", f"The estimate is at its limit, {value:g}."


def _known(lower: float, upper: float) -> str:
    if not np.isnan(upper):
        return f"The data show only that it is below {upper:.3g}."
    if not np.isnan(lower):
        return f"The data show only that it is above {lower:.3g}."
    return "The data do not bound it."


def _fit_findings(study: Study, fit: ModelFit) -> Iterator[tuple[str, str]]:
    if not fit.r_squared >= POOR_SINGLE_TRIAL_FIT:
        yield "poor_fit", f"R2 on single trials is {fit.r_squared:.2f}."
    if 2 * fit.starts_agreeing < study.options.starts:
        yield "starts_disagree", f"{fit.starts_agreeing} of {study.options.starts} reach the best."
    if fit.model.exchangeable:
        slow, fast = fit.values[[RETENTION, LEARNING]], fit.values[[FAST_RETENTION, FAST_LEARNING]]
        if slow[0] < fast[0] or slow[1] > fast[1]:
            pairs = [f"({retention:.3g}, {learning:.3g})" for retention, learning in (slow, fast)]
            yield "processes_unordered", "(retention, learning): slow {}, fast {}.".format(*pairs)
    correlation = 0.0 if fit.filtered else _serial_correlation(fit)
    if fit.problem.schedule.people == 1 and correlation > DRIFT_STANDARD_ERRORS / fit.trials**0.5:
        yield "correlated_residuals", f"The correlation is {correlation:.2f}."


def _serial_correlation(fit: ModelFit) -> float:
    """Between each residual and the next at the same target, which drifting states raise."""
    used = fit.problem.used
    by_target = np.argsort(fit.problem.schedule.slot[used], kind="stable")
    residuals = fit.problem.residuals(fit.vector)[used][by_target]
    return float(np.sum(residuals[1:] * residuals[:-1]) / max(fit.sse, 1e-6 * fit.trials))
