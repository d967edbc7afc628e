"""Doubts that belong to a method, or to the terms."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from smtorch.fitting.behaviour.catalogue import find_model
from smtorch.fitting.behaviour.schedule import Flags
from smtorch.fitting.behaviour.terms import LARGEST_CORRECTION, TERMS, Term, clamp_sizes, identifies
from smtorch.fitting.estimation.likelihood import BORROWED_SHARE
from smtorch.fitting.inference.model_choice import mistakes_drift
from smtorch.fitting.inference.study_fits import Study
from smtorch.fitting.inference.term_search import why_not
from smtorch.fitting.results.findings import STRAYS_IN_A_ROW, Finding

# All assumed.
DRIFT_EVIDENCE = 3.0  # log Bayes factor
FALL_IN_R_SQUARED = 0.1
_STRAY = 0.5


def least_squares_findings(study: Study, summary: pd.DataFrame) -> Iterator[Finding]:
    for code, evidence in study.drift.items():
        if evidence > DRIFT_EVIDENCE:
            yield Finding(
                code, "", "", "drift", f"The log Bayes factor for drift is {evidence:.1f}."
            )
    if study.options.pool:
        return
    sizes = {group: len(people) for group, _, people in study.everyone_and_groups()}
    partial = summary[
        summary["estimate"].notna() & (summary["participants"] < summary["group"].map(sizes))
    ]
    for model, rows in partial.groupby("model", sort=False):
        names = rows["parameter"].unique()
        detail = (
            f"means and differences of {', '.join(names)} are biased, because they leave out the "
            "people for whom it is not identifiable. --method hierarchical uses everyone."
        )
        yield from (Finding("", str(model), name, "biased_mean", detail) for name in names)


def _way_to_try(study: Study, term: Term) -> str:
    options, several = study.options, len(study.people) > 1
    together = options.method == "hierarchical" or (options.pool and several)
    alone = identifies(study.schedules, term) and (
        options.sampled or term.name != "practice_exponent"
    )
    if together or alone:
        return "Add --terms auto"
    method = "hierarchical" if several else "likelihood"
    return f"Use --method {method}" + " --terms auto" * (options.terms == "none")


def term_findings(study: Study) -> Iterator[Finding]:
    tried = {term for name in study.models for term in find_model(name).terms}
    tried |= {trial.term for trial in study.term_trials if trial.outcome != "skipped"}
    for name, term in TERMS.items():
        if name not in tried and not why_not(study, term):
            detail = (
                f"it calls for the term {name} ({term.meaning}), and without it the other "
                f"estimates may be wrong. {_way_to_try(study, term)}."
            )
            yield Finding("", "", name, "untried_term", detail)
    for name, fit in next(iter(study.fits.values())).items():
        if mistakes_drift(fit.problem) and not fit.filtered:
            detail = (
                "drift passes for practice_exponent in a person's least-squares fit, so it shows "
                "neither savings nor attenuation, and never decides the choice of model. "
                "Use --method hierarchical, or --pool."
            )
            yield Finding("", name, "practice_exponent", "drift_passes_for_savings", detail)
        if "aim_weight" in fit.model.terms and len(study.models) > 1:
            detail = (
                "it sees each predicted trial's own aim report, which favours it in the comparison."
            )
            yield Finding("", name, "aim_weight", "sees_own_aim", detail)
        if "error_limit" in fit.model.terms and _on_the_ridge(study, name):
            detail = (
                "every clamp exceeds error_limit, so it trades off against the learning fraction. "
                f"Report their product, {LARGEST_CORRECTION}."
            )
            yield Finding("", name, "error_limit", "only_the_product", detail)


def _on_the_ridge(study: Study, model: str) -> bool:
    sizes = [size for schedule in study.schedules for size in clamp_sizes(schedule)]
    fits = [own[model] for own in study.primary.values()]
    limit = np.median([fit.values[fit.names.index("error_limit")] for fit in fits])
    return bool(sizes and min(sizes) > limit and "error_limit" not in study.options.fix)


def sampling_findings(
    study: Study, ranking: pd.DataFrame, settling: pd.DataFrame
) -> Iterator[Finding]:
    for row in ranking.itertuples():
        if row.r_squared_least_squares - row.r_squared_group_mean > FALL_IN_R_SQUARED:
            detail = (
                "part of the learning curve is explained as drift. R2 on the group-mean curve is "
                f"{row.r_squared_group_mean:z.2f}, and {row.r_squared_least_squares:z.2f} by least "
                "squares. The model may miss something that people do."
            )
            yield Finding("", row.model, "", "drift_hides_misfit", detail)
    unsettled = settling[~settling["settled"]]
    for (code, model), rows in unsettled.groupby(["participant", "model"], sort=False):
        detail = (
            f"sampling has not settled for {', '.join(rows['parameter'].unique())} (R-hat up to "
            f"{rows['r_hat'].max():.2f}, effective draws down to "
            f"{rows['effective_draws'].min():.0f}). Raise --sweeps before quoting those."
        )
        yield Finding(code, model, "", "not_settled", detail)
    for model, population in study.populations.items():
        coordinates = population.coordinates
        weak = (
            population.means.var(axis=(0, 1)).max(axis=0)
            > BORROWED_SHARE * coordinates.prior[1] ** 2
        )
        fits = [own[model] for own in study.fits.values()]
        known = np.array(fits[0].names)[np.any([fit.identified for fit in fits], axis=0)]
        names = [name for name in np.array(coordinates.names)[weak] if name in known]
        detail = f"a group's estimate of {', '.join(names)} is mostly the prior's."
        yield from (Finding("", model, name, "mostly_prior", detail) for name in names)
    source = "population" if study.options.method == "hierarchical" else "prior"
    for code, by_model in study.fits.items():
        for model, own in ((name, fit.filtered) for name, fit in by_model.items() if fit.filtered):
            detail = f"The person's trials leave over half of the {source}'s variance."
            yield from (
                Finding(code, model, name, f"mostly_{source}", detail) for name in own.borrowed
            )
            if (run := _longest_run(own.stray[~np.isnan(own.stray)] > _STRAY)) >= STRAYS_IN_A_ROW:
                yield Finding(code, model, "", "lost_by_filter", f"{run} strays in a row.")


def _longest_run(flags: Flags) -> int:
    return int(np.diff(np.flatnonzero(np.r_[True, ~flags, True])).max() - 1)
