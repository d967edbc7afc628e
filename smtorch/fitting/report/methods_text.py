"""A methods paragraph that states what this fit did, and nothing that it did not."""

from collections.abc import Iterator

from smtorch import __version__
from smtorch.fitting.behaviour.catalogue import find_model
from smtorch.fitting.estimation.chains import CHAINS, KEPT
from smtorch.fitting.estimation.cross_validation import BLOCK_TRIALS, FOLDS
from smtorch.fitting.estimation.identifiability import NARROWEST, PROFILE_THRESHOLD, WIDEST
from smtorch.fitting.inference.group_means import GROUP_DRAWS
from smtorch.fitting.inference.model_choice import (
    DECISIVE_EVIDENCE,
    EVIDENCE_STANDARD_ERRORS,
    LEAST_EVIDENCE,
)
from smtorch.fitting.inference.term_search import TERM_STANDARD_ERRORS
from smtorch.fitting.results.tables import FitTables


def methods_paragraph(result: FitTables) -> str:
    parts = (_data, _models, _least_squares, _intervals, _mirroring, _groups, _comparison, _quality)
    if result._record.options.sampled:
        parts = (_data, _models, _noise, _mirroring, _priors, _sampling, _evidence, _quality)
    return " ".join(sentence for part in parts for sentence in part(result))


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _degrees(result: FitTables) -> str:
    return "°" if result._record.layout.measure == "angle" else ""


def _measure(result: FitTables) -> str:
    return "hand angles" if _degrees(result) else "adaptation indices"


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
            f"Reaches more than {options.outlier_limit:g}{_degrees(result)} from the target were "
            "treated as "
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


def _models(result: FitTables) -> Iterator[str]:
    options = result._record.options
    listed = "; ".join(f"{name}, {find_model(name).description}" for name in result.models)
    yield f"We fitted {_count(len(result.models), 'model')}: {listed}."
    error = "the error seen" if options.sampled else "the model's own predicted error"
    if _degrees(result):
        yield (
            f"Learning was driven by {error} on cursor trials, by the clamp angle on clamp trials, "
            "and by nothing on trials without feedback."
        )
    else:
        yield (
            f"Learning was driven by {error} on field and null trials, and by nothing in channels."
        )
    if biased := [name for name in result.models if "bias" in find_model(name).names]:
        but = "" if biased == result.models else ", except in state_space"
        yield f"States started at zero, and a constant bias was added to the hand{but}."
    if options.fix:
        held = ", ".join(f"{name} at {value:g}" for name, value in options.fix.items())
        yield f"We held {held}."
    # A term that was named in the chosen model was put to no test, and has no gain.
    if len(result.terms) and len(tried := result.terms.dropna(subset="gain")):
        kept = tried.loc[tried["outcome"] == "kept", "term"]
        yield (
            "We tried the additional terms that the design could identify "
            f"({', '.join(tried['term'])}) and kept those that improved the comparison by over "
            f"{TERM_STANDARD_ERRORS:g} standard errors ({', '.join(kept) or 'none'})."
        )


def _least_squares(result: FitTables) -> Iterator[str]:
    options = result._record.options
    whom = "jointly for all participants" if options.pool else "separately for each participant"
    yield (
        f"Parameters minimised the squared error in single-trial {_measure(result)}, {whom}, by "
        f"Levenberg-Marquardt from {_count(options.starts, 'start')} (seed {options.seed})."
    )


def _noise(result: FitTables) -> Iterator[str]:
    values = next(iter(result._record.solutions.values()))[result.best_model]
    sources = {
        "motor_noise": "Gaussian motor noise",
        "process_noise": "Gaussian drift of the learning state",
        "drift_share": "a smooth correlation of that drift across targets",
        "target_bias": "a constant offset at each target",
        "stray_share": "a share of uniformly distributed stray records",
    }
    present = "; ".join(text for name, text in sources.items() if values.get(name))
    yield (
        f"The likelihood of the single-trial {_measure(result)} was computed by a Kalman filter, "
        f"allowing for {present or 'no noise'}."
    )


def _priors(result: FitTables) -> Iterator[str]:
    own = result.priors[result.priors["model"] == result.best_model]
    listed = ", ".join(
        f"{row.parameter}{' as a share of slow_retention' * ('slow' in row.scale)} "
        f"{row.lower:.3g} to {row.upper:.4g}"
        for row in own.itertuples()
    )
    if result._record.options.method == "hierarchical":
        yield (
            "On an unbounded (logit, log or linear) scale, each participant's parameters were "
            "normal around their group's means, with SDs that groups shared. The SDs had "
            f"log-normal priors. The means had normal priors with these 95% intervals: {listed}."
        )
    else:
        yield (
            "Participants were fitted separately, under priors that were normal on an unbounded "
            f"(logit, log or linear) scale, with these 95% intervals: {listed}."
        )


def _sampling(result: FitTables) -> Iterator[str]:
    options, own = result._record.options, result.convergence
    own = own[own["model"] == result.best_model]
    if options.method == "hierarchical":
        own = own[own["participant"] == ""]
    yield (
        f"We ran {CHAINS} Metropolis chains (seed {options.seed}) "
        f"and kept {CHAINS * KEPT:,} draws. "
        f"For the {'population' if options.method == 'hierarchical' else 'estimates'}, "
        f"rank-normalised split R-hat was at most {own['r_hat'].max():.3f}, and the effective "
        f"sample size at least {own['effective_draws'].min():.0f}."
    )
    if not own["settled"].all():
        yield (
            "Sampling had not converged for "
            f"{', '.join(own.loc[~own['settled'], 'parameter'].unique())}."
        )
    yield "We report posterior medians with central 95% credible intervals."
    if options.method == "likelihood" and result.participants["fitted"].sum() > 1:
        yield (
            "Group values came from a separate hierarchical fit, with participants normal around "
            "their group's means on that scale, and the same priors on those means."
        )
    if len(result.differences):
        yield (
            "Group differences were taken draw by draw, and not corrected for multiple comparisons."
        )


def _evidence(result: FitTables) -> Iterator[str]:
    if len(result.models) > 1:
        paired = f" and by {EVIDENCE_STANDARD_ERRORS:g} paired standard errors over participants"
        paired += f" (with or without their differences limited to {DECISIVE_EVIDENCE:g})"
        yield (
            "Models were compared by each participant's log evidence in Laplace's approximation. "
            f"A larger model had to win by {LEAST_EVIDENCE:g}"
            f"{paired * bool(result.participants['fitted'].sum() > 1)}, "
            f"which chose {result.best_model}."
        )
    yield from (note for note in result._record.notes if "under one fitted population" in note)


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


def _mirroring(result: FitTables) -> Iterator[str]:
    people = result.participants[result.participants["fitted"]]
    if people["mirrored"].any():
        yield (
            "Before averaging, angles were mirrored for those trained with a counter-clockwise "
            f"perturbation ({_count(people['mirrored'].sum(), 'participant')})."
        )


def _groups(result: FitTables) -> Iterator[str]:
    people = result.participants[result.participants["fitted"]]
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


def _quality(result: FitTables) -> Iterator[str]:
    best = result.ranking.set_index("model").loc[result.best_model]
    yield (
        f"R² was {best['r_squared']:.2f} on single trials (the mean over participants) and "
        f"{best['r_squared_group_mean']:.2f} on the group-mean curve."
    )
    findings = result.diagnostics.query("participant == '' and problem == 'poor_fit'")
    for detail in findings.loc[findings["model"] == result.best_model, "detail"]:
        yield f"This was {detail}"
