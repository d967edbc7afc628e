"""Advice on the terms, and on how real the assumed noise is."""

import numpy as np
import pandas as pd

from smtorch.fitting.behaviour.catalogue import find_model
from smtorch.fitting.behaviour.schedule import schedule_of
from smtorch.fitting.behaviour.terms import TERMS
from smtorch.planning.study import Request

_RELIABLE = 0.8  # assumed: the share of studies that should find a mechanism
REAL_DRIFT = "0.5 to 3"  # degrees a trial, in the public sets of docs/methods.md


def on_mechanisms(request: Request, protocol: pd.DataFrame, confusion: pd.DataFrame) -> list[str]:
    schedule, sentences, lacking = schedule_of(protocol), [], []
    for name, term in TERMS.items():
        if request.index and name == "error_limit":
            continue
        has_term = [name in find_model(model).terms for model in confusion["chosen_model"]]
        found = confusion[has_term].groupby("true_model")["study_share"].sum()
        true = [name in find_model(model).terms for model in found.index]
        if not term.identified_by(schedule):
            lacking.append(f"for {name}, {term.needs} (as in {term.protocol})")
        elif name == "practice_exponent" and not request.sampled:
            sentences.append(
                "It can show practice_exponent, but least squares cannot tell that from drift. "
                "Plan and fit with --method hierarchical."
            )
        elif found.empty:
            sentences.append(
                f"It has what {name} needs. To see how reliably that is found, add --model "
                f"two_rate --model two_rate+{name}."
            )
        else:
            hits, false = found[true].min(), found[np.logical_not(true)].to_numpy().max(initial=0)
            reliable = hits >= _RELIABLE and false <= 1 - _RELIABLE
            sentences.append(
                f"It {'can' if reliable else 'cannot reliably'} tell {name} from the other "
                f"mechanisms: {request.participants} people show it in {hits:.0%} of studies where "
                f"it is true, and in {'at most ' * bool(false)}{false:.0%} where it is not."
                + ("" if reliable else f" Add people, or borrow from the protocol {term.protocol}.")
            )
    if lacking:
        sentences.append(f"Other mechanisms cannot be told apart here. Add, {'; '.join(lacking)}.")
    return sentences


def on_noise(request: Request) -> list[str]:
    drift = next(iter(request.populations.values())).noises["process_noise"]
    if drift.source == "default" and not request.index:
        return [
            f"These people drift by {drift.mean:g} degrees a trial, and real ones by {REAL_DRIFT}, "
            "so what follows flatters the design. --method hierarchical plans with real noise."
        ]
    piloted = any(
        t.source.startswith("pilot")
        for p in request.populations.values()
        for t in p.traits.values()
    )
    if drift.source == "public data" and piloted:
        return [
            "The pilot was fitted by least squares, which measures no drift, so the noise is that "
            "of public data. Fit the pilot with --method hierarchical to plan with its own."
        ]
    return []
