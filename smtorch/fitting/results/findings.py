"""The kinds of doubt about a fit, and the sentences that sum them up."""

from typing import NamedTuple

import pandas as pd

from smtorch.fitting.estimation.model_fit import FEWEST_TRIALS

# All assumed.
POOR_SINGLE_TRIAL_FIT = 0.1
STRAY_REACH = 90.0
STRAYS_IN_A_ROW = 5
_SAID_OF_EVERY_MODEL = ("poor_fit", "unsuited_design", "drift_passes_for_savings", "sees_own_aim")

# What each problem is called in a sentence, and what to do about it; the gravest first.
PROBLEMS = {
    "follows_perturbation": (
        "the hand follows the perturbation instead of opposing it",
        "If that holds for most people a sign is flipped: try --flip hand or --flip perturbation.",
    ),
    "too_few_trials": (f"there are under {FEWEST_TRIALS} usable reaches, so no fit was made", ""),
    "no_perturbation": ("there is no perturbation, so nothing shows how the person learns", ""),
    "no_baseline": ("there is no reach before the perturbation, so no baseline was subtracted", ""),
    "many_outliers": ("over a tenth of the reaches were masked", "Check --outlier-limit."),
    "stray_reaches": (
        f"reaches over {STRAY_REACH:g} degrees from the target were kept",
        f"They weigh heavily in least squares; --outlier-limit {STRAY_REACH:g} masks them.",
    ),
    "drift": (
        "the hand drifts",
        "Least squares takes drift for signal: a person's intervals are too narrow, and a richer "
        "model or a group difference can be false. Fit again with --method hierarchical, or with "
        "--method likelihood for one person.",
    ),
    "not_settled": (
        "sampling has not settled",
        "convergence.csv names the parameters. Raise --sweeps.",
    ),
    "lost_by_filter": (
        f"{STRAYS_IN_A_ROW} or more reaches in a row were taken for strays",
        "The model cannot follow them there. Look at those trials.",
    ),
    "poor_fit": (f"a poor fit, with R2 under {POOR_SINGLE_TRIAL_FIT} on single trials,", ""),
    "not_identifiable": (
        "is not identifiable",
        "Those estimates are empty; --fix can hold a parameter at a known value.",
    ),
    "mostly_prior": ("is mostly the prior's", ""),
    "mostly_population": ("is mostly the population's", "Do not use those as people's own scores."),
    "on_bound": ("is on a bound", "A simpler model may do as well."),
    "starts_disagree": ("most starts ended at a worse fit", "Check with more --starts."),
    "processes_unordered": ("the slow process does not both retain more and learn less", ""),
    "correlated_residuals": (
        "successive residuals at a target are correlated",
        "Per-person intervals are then too narrow, so rely on those over people. If each target "
        "has a bias of its own, --subtract-baseline removes it.",
    ),
}


class Finding(NamedTuple):
    """An empty participant means the whole study, and an empty model the data themselves."""

    participant: str
    model: str
    parameter: str
    problem: str
    detail: str


def headlines(diagnostics: pd.DataFrame, model: str, people: int) -> list[str]:
    """What concerns the study, the data or `model`, counted over people."""
    whole = diagnostics["participant"] == ""
    concerns = diagnostics["model"].isin(["", model])
    of_any_model = diagnostics["problem"].isin(_SAID_OF_EVERY_MODEL)
    alike = diagnostics[whole & (concerns | of_any_model)].groupby("detail", sort=False)["model"]
    about_study = [
        f"{', '.join(dict.fromkeys(own)) or 'Design'}: {detail}" for detail, own in alike
    ]
    relevant = diagnostics[~whole & concerns]
    counted = {}
    for problem, (phrase, advice) in PROBLEMS.items():
        rows = relevant[relevant["problem"] == problem]
        clauses = [
            f"{parameter} {phrase} for {_who(own['participant'], people)}".strip()
            for parameter, own in rows.groupby("parameter", sort=False)
        ]
        if problem.startswith("mostly") and len(clauses) > 1:
            counts = rows.groupby("parameter", sort=False).size().items()
            listed = ", ".join(f"{name} for {count}" for name, count in counts)
            clauses = [f"a person's estimate {phrase}: {listed} of {people} people"]
        if clauses:
            subject = rows["model"].iloc[0] or "Data"
            counted[problem] = f"{subject}: {'; '.join(clauses)}. {advice}".strip()
    first = [counted.pop(name) for name in ("follows_perturbation", "drift") if name in counted]
    return [*first, *about_study, *counted.values()]


def _who(labels: pd.Series, people: int) -> str:
    if len(labels) <= 3:
        return ", ".join(f"'{label}'" for label in labels)
    return f"{len(labels)} of {people} people" if len(labels) <= people else "several pools"
