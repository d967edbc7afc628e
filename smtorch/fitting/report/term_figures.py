"""What each term of a fitted model means, as a picture with its caption."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from smtorch.fitting.behaviour.angle import slow_and_fast_states
from smtorch.fitting.behaviour.catalogue import find_model
from smtorch.fitting.behaviour.schedule import Floats, Schedule, schedule_of
from smtorch.fitting.behaviour.terms import clamp_sizes, relearning
from smtorch.fitting.inference.participants import EVERYONE
from smtorch.fitting.report.curve_plots import legend_above
from smtorch.fitting.results.tables import FitTables
from smtorch.reports.style import COLOURS, GREY, new_figure

_PANEL = (6.0, 2.8)
_LONGEST_BRIDGE = 5  # trials


def term_figures(
    result: FitTables, aligned: pd.DataFrame, model: str, unit: str
) -> list[tuple[Figure, str]]:
    labels = [EVERYONE] if result._record.options.pool else list(result._record.solutions)
    values = pd.DataFrame([result._record.solutions[label][model] for label in labels])
    people = result._fitted_trials.groupby("participant", sort=False)
    schedules, terms = [schedule_of(rows) for _, rows in people], find_model(model).terms
    drawn = []
    if "error_limit" in terms:
        drawn.append(_correction(values, schedules))
    if {"probe_share", "aim_weight"} & set(terms):
        drawn.append(_parts(result, aligned, model, schedules, unit))
    if "fast_time_constant" in terms:
        drawn.append(_decay(values, schedules))
    if "practice_exponent" in terms and any(map(relearning, schedules)):
        drawn.append(_relearning(aligned, model, schedules, unit))
    return drawn


def _curves(x: Floats, curves: Floats, marks: Iterable[float], **labels: str) -> Figure:
    figure, axis = new_figure(panel=_PANEL)
    axis.plot(x, curves.T, color=GREY, alpha=0.3, linewidth=0.6)
    axis.plot(x, np.median(curves, axis=0), color=COLOURS[0], linewidth=2.2)
    for mark in marks:
        axis.axvline(mark, color=COLOURS[1], linestyle=":", linewidth=1)
    axis.set(
        xlim=(0, x[-1]), ylim=(0, 1.3 * np.quantile(curves, 0.9, axis=0).max() + 1e-6), **labels
    )
    return figure


def _correction(values: pd.DataFrame, schedules: list[Schedule]) -> tuple[Figure, str]:
    sizes = {size for schedule in schedules for size in clamp_sizes(schedule)}
    errors = np.linspace(0, 1.1 * max(45.0, *sizes, 0), 100)
    limit = values["error_limit"].clip(upper=1e9).to_numpy()[:, None]
    learning = values.filter(like="learning_fraction").sum(axis=1).to_numpy()[:, None]
    curves = learning * limit * np.tanh(errors / limit)
    figure = _curves(errors, curves, sizes, xlabel="Error (°)", ylabel="Correction (° per trial)")
    return figure, (
        "Correction against the size of the error, for each fit (grey) and their median. Dotted "
        "lines mark the clamps. The curve levels off at largest_correction."
    )


def _decay(values: pd.DataFrame, schedules: list[Schedule]) -> tuple[Figure, str]:
    longest = max(schedule.pause.max() for schedule in schedules)
    pauses = np.linspace(0, 1.2 * longest, 100)
    curves = 100 * np.exp(-pauses / values["fast_time_constant"].to_numpy()[:, None])
    figure = _curves(pauses, curves, [longest], xlabel="Pause (s)", ylabel="Fast state left (%)")
    figure.axes[0].set_ylim(0, 102)
    return figure, (
        "Decay of the fast state over a pause, for each fit (grey) and their median. The dotted "
        "line marks the longest pause."
    )


def _parts(
    result: FitTables, aligned: pd.DataFrame, model: str, schedules: list[Schedule], unit: str
) -> tuple[Figure, str]:
    chosen, pooled = find_model(model), result._record.options.pool
    people, explicit, implicit = result.participants[result.participants["fitted"]], [], []
    for code, mirrored, schedule in zip(
        people["participant"], people["mirrored"], schedules, strict=True
    ):
        values = result._record.solutions[EVERYONE if pooled else code][model]
        states = slow_and_fast_states(chosen, schedule, chosen.vector(values))
        withdrawn, sign = states[:, 1] * ("probe_share" in values), -1.0 if mirrored else 1.0
        explicit.append(sign * (withdrawn + values.get("aim_weight", 0.0) * schedule.aim))
        implicit.append(sign * (states.sum(axis=1) - withdrawn))
    table = aligned[["trial", "hand"]].assign(
        explicit=np.concatenate(explicit), implicit=np.concatenate(implicit)
    )
    if "aim" in result.trials:
        signs = np.where(
            aligned["participant"].isin(people["participant"][people["mirrored"]]), -1, 1
        )
        table["reported aim"] = signs * result._fitted_trials["aim"]
    seen = aligned["feedback"] != "none"
    means, probes = (
        table[seen].groupby("trial").mean(),
        table[~seen].groupby("trial")["hand"].mean(),
    )
    figure, axis = new_figure(panel=(9.0, 2.8))
    axis.plot(means["hand"], ".", color="#b5b5b5", markersize=3, label="hand")
    if len(probes):
        axis.plot(probes, "x", color=COLOURS[0], markersize=3, mew=0.6, label="hand, no feedback")
    if "reported aim" in means:
        axis.plot(means["reported aim"], ".", color=COLOURS[1], markersize=3, label="reported aim")
    # The lines pass over single probes, but break at a block without feedback.
    blocks = means.index[means.index.to_series().diff() > _LONGEST_BRIDGE] - 1
    parts = means.reindex(means.index.union(blocks))
    axis.plot(parts["implicit"], color=COLOURS[0], label="implicit")
    axis.plot(parts["explicit"], color=COLOURS[1], label="explicit")
    axis.set(xlabel="Trial", ylabel=f"Mean over people{unit}")
    legend_above(figure, axis)
    caption = "The explicit and implicit parts of the hand on trials with feedback."
    if "probe_share" in chosen.terms:
        caption += " The explicit process has the fast_ parameters, though it may retain more."
    if "reported aim" in means and "aim_weight" not in chosen.terms:
        caption += " The fit never saw the aim reports."
    return figure, caption


def _relearning(
    aligned: pd.DataFrame, model: str, schedules: list[Schedule], unit: str
) -> tuple[Figure, str]:
    parts = []
    for (_, rows), schedule in zip(
        aligned.groupby("participant", sort=False), schedules, strict=True
    ):
        for name, trials in zip(
            ("first learning", "relearning"), relearning(schedule) or (), strict=False
        ):
            own = rows.iloc[trials]
            towards = own[["hand", model]].mul(-np.sign(own["perturbation"]), axis=0)
            parts.append(towards.assign(phase=name, step=np.arange(1, len(own) + 1)))
    means = pd.concat(parts).groupby(["phase", "step"]).mean()
    figure, axis = new_figure(panel=_PANEL)
    for colour, (name, rows) in zip(COLOURS, means.groupby("phase"), strict=False):
        steps = rows.index.get_level_values("step")
        axis.plot(steps, rows["hand"], ".", color=colour, markersize=3)
        axis.plot(steps, rows[model], color=colour, label=name)
    axis.set(xlabel="Perturbed trial", ylabel=f"Hand against the perturbation{unit}")
    legend_above(figure, axis)
    return figure, "First learning beside relearning: the mean hand (points) and the model (lines)."
