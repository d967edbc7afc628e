"""Trials may lose their feedback to a recognised column that speaks of something else."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from smtorch.tables.advice import column_option
from smtorch.tables.columns import Columns, convert
from smtorch.tables.evidence.spare import Sequences
from smtorch.tables.evidence.study import SIGHT, Study
from smtorch.tables.meanings import meanings_of
from smtorch.tables.spelling import quote, squeeze, to_flag
from smtorch.tables.trial_types import read_labels

_FEWEST_OUTCOMES = 6


def doubtful_none(study: Study) -> Iterator[str]:
    """Labels whose `none` may be about the perturbation, or that a flag contradicts."""
    first = study.files[0]
    if first.layout.measure != "angle" or not all("feedback" in file for file in study.files):
        return
    if first.named("feedback") or "feedback" in first.layout.recode:
        return
    header = first.header("feedback")
    texts = np.concatenate([file.texts("feedback") for file in study.files])
    unseen = np.concatenate([read_labels(file) for file in study.files]) == "none"
    keep = column_option("feedback", header)
    if (
        (unseen & study.unstated).any()
        and not meanings_of(header) & SIGHT
        and {squeeze(text) for text in pd.unique(texts[unseen])} == {"none"}
        and np.array_equal(unseen, ~study.perturbed)
        and not any(meanings_of(text) & (SIGHT | {"end"}) for text in pd.unique(texts))
    ):
        yield (
            f"{first.sheet.name}: {quote(header)} is 'none' on just the unperturbed trials. If "
            "that means no perturbation, use --recode feedback:none=cursor. If it means no "
            f"feedback, use {keep}"
        )
    if first.named("visible") or not all("visible" in file for file in study.files):
        return
    flag = first.header("visible")
    shown = convert(np.concatenate([file.texts("visible") for file in study.files]), to_flag)
    shown = shown.astype(bool)
    if study.sequences.varies(shown):
        if (unseen & shown & study.unstated).any():
            yield (
                f"{first.sheet.name}: {quote(header)} says that there was no feedback on trials "
                f"where {quote(flag)} shows the cursor. If the first is about something else, use "
                f"--column feedback= to ignore it. If both count, use {keep}"
            )
    elif "endpoint" not in study.roles and (~shown & ~unseen & study.unstated).any():
        yield (
            f"{first.sheet.name}: {quote(flag)} hides the cursor on all of a person's trials, and "
            f"{quote(header)} does not. If the first describes the person, use --column visible= "
            f"to ignore it. If both count, use {column_option('visible', flag)}"
        )


def hits_for_feedback(trials: pd.DataFrame, files: list[Columns]) -> Iterator[str]:
    """No schedule of probes can know which reaches will hit. The trials are in order."""
    first = files[0]
    if "feedback" not in first or first.named("feedback") or first.layout.feedback:
        return
    if any(to_flag(text) is None for text in set(first.texts("feedback"))):
        return
    unseen = trials["feedback"] == "none"
    if unseen[trials["perturbation"] != 0].nunique() < 2:
        return
    # Planned probes may well miss more often than other trials, so there the match must be exact.
    sequences = Sequences(trials["participant"], trials["trial"])
    slack = 0.0 if sequences.is_scheduled(unseen.to_numpy(int)) else 0.05
    error = (trials["hand"] + trials["perturbation"]).abs().where(trials["feedback"] != "clamp")
    near, far = sorted((error[unseen].dropna(), error[~unseen].dropna()), key=pd.Series.median)
    edge = near.quantile(1 - slack)
    if min(len(near), len(far)) >= _FEWEST_OUTCOMES and edge <= far.quantile(slack):
        yield (
            f"{quote(first.header('feedback'))} is read as whether the cursor was shown, but it "
            f"follows whether the reach came within about {edge:.0f} degrees of a hit. "
            "If it marks hits and misses, use --column feedback="
        )
