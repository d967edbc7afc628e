"""A plan's numbers as a few plain sentences."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from smtorch.fitting.behaviour.catalogue import simulate_person
from smtorch.fitting.behaviour.schedule import schedule_of
from smtorch.fitting.behaviour.terms import TERMS
from smtorch.planning.mechanisms import on_mechanisms, on_noise
from smtorch.planning.population import Population
from smtorch.planning.power import GROUP_SIZES, WANTED_POWER
from smtorch.planning.recovery import IDENTIFIED_SHARE
from smtorch.planning.study import Plan

# Assumed: what counts as good enough to need no warning.
_NEARLY_EVERYONE = 0.9
_RELIABLE_CHOICE = 0.8
_FAIR_COVERAGE = 0.9
# Assumed: how far, in degrees, a hand can plausibly go beyond the largest perturbation.
_PLAUSIBLE_EXCESS = 45.0


def percent(share: float, error: float) -> str:
    return "" if math.isnan(share) else f"{100 * share:.0f}% +/- {max(100 * error, 1):.0f}"


def advise(plan: Plan) -> dict[str, list[str]]:
    """Sentences for each protocol."""
    advice = {}
    for name, protocol in plan.request.protocols.items():
        recovery, confusion, power = (
            table[table["protocol"] == name]
            for table in (plan.recovery, plan.confusion, plan.power)
        )
        planned = power[power["participants"] == plan.request.participants]
        advice[name] = [
            *on_noise(plan.request),
            *_on_plausibility(plan.request.populations.values(), protocol),
            *_on_identification(recovery, protocol),
            *_on_borrowing(recovery),
            *_on_model_choice(confusion),
            *on_mechanisms(plan.request, protocol, confusion),
            *_on_coverage(recovery),
            *map(_on_power, planned.itertuples()),
        ]
    return advice


def compare_designs(plan: Plan) -> list[str]:
    """Which protocol leads on each count; none does if the lead is within Monte Carlo error."""
    if len(plan.request.protocols) < 2:
        return []
    identified = plan.recovery.groupby("protocol", sort=False)["rmse"].count()
    total = len(plan.recovery) // len(identified)
    counts = _join(f"{count} with {name}" for name, count in identified.items())
    sentences = [f"Of the models' {total} parameters, the number identified is {counts}."]
    if len(plan.request.populations) > 1:
        sentences.append(_leader(correct_choices(plan), "share", "The true model is chosen"))
    planned = plan.power[plan.power["participants"] == plan.request.participants]
    for (name, size), rows in planned.dropna(subset="power").groupby(["parameter", "difference"]):
        if size and len(rows) > 1:
            sentences.append(_leader(rows, "power", f"A difference of {size:g} in {name} is found"))
    return sentences


def correct_choices(plan: Plan) -> pd.DataFrame:
    """For each protocol, how often the true model is chosen, averaged over the true models."""
    right = plan.confusion[plan.confusion["true_model"] == plan.confusion["chosen_model"]]
    return right.groupby("protocol", sort=False, as_index=False).agg(
        share=("share", "mean"),
        share_error=("share_error", lambda errors: np.linalg.norm(errors) / len(errors)),
    )


def _leader(table: pd.DataFrame, measure: str, what: str) -> str:
    columns = ["protocol", measure, f"{measure}_error"]
    first, second = table.nlargest(2, measure)[columns].to_numpy()
    best, next_best = (f"{name} ({percent(*figure)})" for name, *figure in (first, second))
    if first[1] - second[1] > 2 * math.hypot(first[2], second[2]):
        return f"{what} most often with {best}, ahead of {next_best}."
    return f"{what} about as often with {best} as with {next_best}."


def _join(words: Iterable[str]) -> str:
    *others, last = dict.fromkeys(words)
    return f"{', '.join(others)} and {last}" if others else last


def _on_plausibility(populations: Iterable[Population], protocol: pd.DataFrame) -> list[str]:
    """A clamp drives these models without limit, and so large a signal flatters any design."""
    schedule = schedule_of(protocol)
    furthest = max(
        np.abs(simulate_person(each.model.name, schedule, each.means)).max() for each in populations
    )
    if furthest <= np.abs(schedule.perturbation).max() + _PLAUSIBLE_EXCESS:
        return []
    return [
        f"The assumed truth turns the hand by up to {furthest:.0f} degrees on this schedule, so "
        "what follows may be too hopeful. Give a pilot with --like, or less learning with --truth."
    ]


def _on_identification(recovery: pd.DataFrame, protocol: pd.DataFrame) -> list[str]:
    weak = recovery[recovery["identified"] < _NEARLY_EVERYONE]
    if weak.empty:
        return ["This design identifies every parameter, in at least nine people of ten."]
    sentences = []
    remedies = weak["parameter"].map(lambda name: _remedy(name, protocol))
    for remedy, rows in weak.groupby(remedies, sort=False):
        lost = rows[rows["identified"] < IDENTIFIED_SHARE]
        findings = []
        if not lost.empty:
            findings.append(f"This design cannot identify {_name_parameters(lost)}.")
        if len(lost) < len(rows):
            partly = rows.drop(lost.index)
            worst = partly.loc[partly["identified"].idxmin()]
            findings.append(
                f"Not everyone gets an estimate of {_name_parameters(partly)}: as few as "
                f"{percent(worst['identified'], worst['identified_error'])} do."
            )
        sentences.append(" ".join([*findings, str(remedy)]))
    return sentences


def _on_borrowing(recovery: pd.DataFrame) -> list[str]:
    if "borrowed" not in recovery:
        return []
    weak = recovery[(recovery["borrowed"] > 0.5) & (recovery["identified"] >= IDENTIFIED_SHARE)]
    if weak.empty:
        return []
    return [
        f"Most people's own trials say little about {_name_parameters(weak)}. "
        "Use those for groups only."
    ]


def _name_parameters(rows: pd.DataFrame) -> str:
    by_name = rows.groupby("parameter", sort=False)["model"]
    return _join(f"{name} (in {', '.join(models)})" for name, models in by_name)


def _remedy(parameter: str, protocol: pd.DataFrame) -> str:
    """What the design lacks for this parameter, or more trials if it lacks nothing."""
    schedule = schedule_of(protocol)
    if parameter in TERMS and not TERMS[parameter].identified_by(schedule):
        return f"Add {TERMS[parameter].needs}."
    gaps = np.abs(schedule.separations[schedule.separations != 0])
    if parameter.endswith("width") or parameter == "broad_share":
        if not gaps.size:
            return (
                "Add no-feedback probes at other targets, such as 15, 30, 45 and 90 degrees "
                "to either side, and 180."
            )
        if parameter != "broad_share" and gaps.min() > 20:
            return (
                f"Targets are at least {gaps.min():g} degrees apart: add no-feedback probes "
                "15 and 30 degrees from a trained target."
            )
        if gaps.max() < 135:
            return "Add no-feedback probes far from the trained targets, up to 180 degrees."
        return "Train fewer targets, and probe the others more often without feedback."
    seen = schedule.perturbation[schedule.perturbed]
    if parameter.startswith(("slow_", "fast_")) and not seen.min() < 0 < seen.max():
        return "Add a brief reversal and then a zero clamp, which pull the two processes apart."
    if parameter.endswith("retention") and (protocol["feedback"] == "cursor").all():
        return "Add a block without feedback, or a zero clamp, in which forgetting shows."
    if parameter == "bias" and schedule.perturbed[0]:
        return "Start with unperturbed trials."
    return "More trials or a larger perturbation would help."


def _on_model_choice(confusion: pd.DataFrame) -> list[str]:
    right = confusion["true_model"] == confusion["chosen_model"]
    if right.all():
        return []
    missed = confusion[right & (confusion["share"] < _RELIABLE_CHOICE)]
    if missed.empty:
        worst = confusion.loc[confusion["share"][right].idxmin()]
        return [
            "It tells the models apart: whichever is true, it is chosen for at least "
            f"{percent(worst['share'], worst['share_error'])} of people."
        ]
    mistakes = []
    for model in missed["true_model"]:
        wrong = confusion[~right & (confusion["true_model"] == model)]
        usual = wrong.loc[wrong["share"].idxmax()]
        figure = percent(usual["share"], usual["share_error"])
        mistakes.append(f"{model} is taken for {usual['chosen_model']} ({figure} of people)")
    return [f"Do not rely on the model chosen for one person: {_join(mistakes)}."]


def _on_coverage(recovery: pd.DataFrame) -> list[str]:
    short = recovery[recovery["coverage"] + 2 * recovery["coverage_error"] < _FAIR_COVERAGE]
    if short.empty:
        return []
    worst = short.loc[short["coverage"].idxmin()]
    return [
        f"A person's own 95% intervals are too narrow for {len(short)} of {len(recovery)} "
        f"parameters: at worst ({worst['parameter']} in {worst['model']}) they cover the truth in "
        f"{percent(worst['coverage'], worst['coverage_error'])}. Base claims on groups."
    ]


def _on_power(row: Any) -> str:
    groups = f"With {row.participants} people per group"
    if math.isnan(row.power):
        return f"Groups cannot be compared on {row.parameter}: too few people get an estimate."
    chance = percent(row.power, row.power_error)
    if row.difference == 0:
        return f"{groups} and no true difference in {row.parameter}, {chance} of studies find one."
    found = (
        f"{groups}, the chance of detecting a difference of {row.difference:g} in "
        f"{row.parameter} ({row.model}) is {chance}."
    )
    return f"{found} For {WANTED_POWER:.0%} power, each group needs {describe_needed(row)} people."


def describe_needed(row: Any) -> str:
    if math.isnan(row.power) or row.difference == 0:
        return ""
    if math.isnan(row.participants_needed):
        return f"more than {max(GROUP_SIZES[-1], row.participants)}"
    if not row.participants_needed_error:
        return f"at most {row.participants_needed:.0f}"
    return f"{row.participants_needed:.0f} +/- {math.ceil(row.participants_needed_error)}"
