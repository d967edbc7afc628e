"""A methods paragraph that states what this fit did, and nothing that it did not."""

from collections.abc import Iterator

from smtorch import __version__
from smtorch.fitting.behaviour.catalogue import MODELS
from smtorch.fitting.estimation.cross_validation import BLOCK_TRIALS, FOLDS
from smtorch.fitting.estimation.identifiability import NARROWEST, PROFILE_THRESHOLD, WIDEST
from smtorch.fitting.inference.group_means import GROUP_DRAWS
from smtorch.fitting.results.tables import FitTables


def methods_paragraph(result: FitTables) -> str:
    parts = (_data, _fitting, _intervals, _groups, _comparison)
    return " ".join(sentence for part in parts for sentence in part(result))


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _data(result: FitTables) -> Iterator[str]:
    options, everyone = result._record.options, result.participants
    people = everyone[everyone["fitted"]]
    yield (
        f"We analysed {_count(people['trials'].sum(), 'trial')} from "
        f"{_count(len(people), 'participant')} with smtorch {__version__}."
    )
    if len(people) < len(everyone):
        left_out = _count(len(everyone) - len(people), "participant")
        yield f"We left out {left_out} with too few trials."
    if options.outlier_limit is None:
        yield "No outliers were removed."
    else:
        yield (
            f"Reaches more than {options.outlier_limit:g}° from the target were treated as "
            f"outliers ({_count(people['outliers'].sum(), 'trial')})."
        )
    masked = people["missing"].sum() + people["outliers"].sum()
    if masked:
        yield (
            f"Trials without a usable reach ({masked:,}) had no weight in the fit, but the models "
            "still learnt from their predicted error on those trials."
        )
    if options.subtract_baseline:
        yield (
            "Each participant's mean hand angle at each target before the first perturbation was "
            f"subtracted ({_count((people['baseline_trials'] > 0).sum(), 'participant')})."
        )
    else:
        yield "No baseline was subtracted."


def _fitting(result: FitTables) -> Iterator[str]:
    options = result._record.options
    listed = "; ".join(f"{name}, {MODELS[name].description}" for name in result.models)
    yield f"We fitted {_count(len(result.models), 'model')}: {listed}."
    yield (
        "Learning was driven by the model's own predicted error on cursor trials, by the clamp "
        "angle on clamp trials, and by nothing on trials without feedback."
    )
    if biased := [name for name in result.models if "bias" in MODELS[name].names]:
        but = "" if biased == result.models else ", except in state_space"
        yield f"States started at zero, and a constant bias was added to the hand{but}."
    whom = "jointly for all participants" if options.pool else "separately for each participant"
    yield (
        f"Parameters minimised the squared error in single-trial hand angles, {whom}, by "
        f"Levenberg-Marquardt from {_count(options.starts, 'start')} (seed {options.seed})."
    )
    if options.fix:
        held = ", ".join(f"{name} at {value:g}" for name, value in options.fix.items())
        yield f"We held {held}."


def _intervals(result: FitTables) -> Iterator[str]:
    options = result._record.options
    several_pooled = options.pool and result.participants["fitted"].sum() > 1
    if options.bootstrap and several_pooled:
        yield (
            f"95% intervals came from {options.bootstrap} bootstrap resamples of participants, "
            "widened by Student's t for the size of the sample."
        )
    elif options.bootstrap:
        yield (
            f"95% percentile intervals came from {options.bootstrap} bootstrap resamples of "
            "trials, applied as weights so that the order of trials was kept."
        )
    if len(result.width_profiles):
        yield (
            f"The width was profiled from {NARROWEST:g}° to {WIDEST:g}°; its approximate interval "
            f"includes every value with n ln(SSE / best SSE) below {PROFILE_THRESHOLD}, and it "
            "was deemed not identifiable if that set reached either end."
        )


def _groups(result: FitTables) -> Iterator[str]:
    people = result.participants[result.participants["fitted"]]
    if people["mirrored"].any():
        yield (
            "Before averaging, angles were mirrored for those trained with a counter-clockwise "
            f"perturbation ({_count(people['mirrored'].sum(), 'participant')})."
        )
    if len(people) > 1 and not result._record.options.pool:
        what = "Means and differences between groups" if len(result.differences) else "Means"
        yield (
            f"{what} were taken over the participants with an identifiable estimate, if they "
            f"were at least half, with 95% intervals from {GROUP_DRAWS:,} resamples of "
            "participants, widened by Student's t."
        )
    if len(result.differences):
        yield "Intervals were not corrected for multiple comparisons."
    if len(result.generalisation) and not result._record.options.pool:
        yield "State-space learning fractions were pooled by their inverse bootstrap variance."
    if len(result.f_tests):
        yield "The state-space model was compared with an exponential decay by an F-test."


def _comparison(result: FitTables) -> Iterator[str]:
    if len(result.models) > 1:
        yield (
            f"Models were compared by {FOLDS}-fold cross-validation over blocks of {BLOCK_TRIALS} "
            "trials, choosing the simplest within one standard error of the lowest held-out "
            f"error, which was {result.best_model}."
        )
    best = result.ranking.set_index("model").loc[result.best_model]
    yield (
        f"R² was {best['r_squared']:.2f} on single trials (the mean over participants) and "
        f"{best['r_squared_group_mean']:.2f} on the group-mean curve."
    )
    findings = result.diagnostics.query("participant == '' and problem == 'poor_fit'")
    for detail in findings.loc[findings["model"] == result.best_model, "detail"]:
        yield f"This was {detail}"
