"""Figures about the models: generalisation, residuals, the comparison and the groups."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from smtorch.fitting.behaviour.schedule import Floats
from smtorch.fitting.estimation.identifiability import NARROWEST, PROFILE_THRESHOLD, WIDEST
from smtorch.reports.style import COLOURS, GREY, literal, new_figure

_SEPARATION_AXIS = {
    "xlabel": "Separation from the trained target (°)",
    "xticks": range(-180, 181, 90),
}


def generalisation_figure(
    model: str,
    separations: Floats,
    transfer: Floats,
    profiles: list[Floats],
    with_mean: bool,
    statistic: str,
) -> Figure:
    """`transfer` is [person, separation]; each profile is [point, (width, statistic)]."""
    figure, (left, right) = new_figure(1, 2, panel=(4.5, 3.0))
    colour = COLOURS[0]
    if len(transfer):
        left.plot(separations, 100 * transfer.T, color=GREY, alpha=0.35, linewidth=0.7)
    if with_mean:
        left.plot(separations, 100 * transfer.mean(axis=0), color=colour, linewidth=2.2)
    if not len(transfer):
        _say(left, "Not identifiable for anyone")
    left.set(ylabel="Transfer (%)", xlim=(-180, 180), ylim=(-15, 105), **_SEPARATION_AXIS)
    left.set_title("Generalisation function")
    alpha = 1.0 if len(profiles) == 1 else 0.5
    right.add_collection(LineCollection(profiles, color=colour, alpha=alpha, linewidth=0.9))
    right.axhline(PROFILE_THRESHOLD, color="black", linestyle="--", linewidth=0.8)
    if not profiles:
        _say(right, "The width was held fixed")
    right.set(xscale="log", xlim=(NARROWEST, WIDEST), ylim=(-0.5, 20), title="Width profile")
    right.set(xlabel=f"{'Tuning width' if model == 'network' else 'Width'} (°)")
    right.set(ylabel=statistic)
    right.set_xticks([3, 10, 30, 100], ["3", "10", "30", "100"])
    right.xaxis.set_minor_locator(NullLocator())
    return figure


def state_space_figure(pooled: pd.DataFrame) -> Figure:
    figure, axis = new_figure(panel=(5.5, 3.0))
    groups = pooled.groupby("group", sort=False)
    axis.axhline(0, color=GREY, linewidth=0.5)
    for index, (name, rows) in enumerate(groups):
        shift = 12.0 * ((index + 0.5) / len(groups) - 0.5)
        half_width = rows["upper"] - rows["estimate"]
        axis.errorbar(
            rows["separation"] + shift, rows["estimate"], half_width, marker="o", markersize=3,
            linewidth=1, label=group_label(str(name), index),
        )  # fmt: skip
    axis.set(ylabel="Learning fraction", **_SEPARATION_AXIS)
    if len(groups) > 1:
        figure.legend(loc="outside right upper")
    return figure


def residual_figure(residuals: pd.DataFrame, correlations: pd.Series, unit: str) -> Figure:
    """`residuals` has the columns `residual` and `predicted`; `correlations` is indexed by lag."""
    figure, (spread, trend, memory) = new_figure(1, 3, panel=(3.1, 2.6))
    colour, values = COLOURS[0], residuals["residual"]
    reach = 1.3 * values.abs().quantile(0.98) + 0.01
    spread.hist(values, bins=np.linspace(-reach, reach, 51), color=colour)
    spread.set(xlabel=f"Residual{unit}", ylabel="Trials")
    bins = residuals.groupby(
        pd.qcut(residuals["predicted"].rank(method="first"), 12), observed=True
    )
    centres, errors = bins.mean(), bins["residual"].sem().fillna(0.0)
    trend.errorbar(centres["predicted"], centres["residual"], errors, fmt="o", ms=3, color=colour)
    trend.set(xlabel=f"Predicted hand{unit}", ylabel=f"Mean residual ± SE{unit}")
    memory.bar(correlations.index, correlations, color=colour)
    memory.set(xlabel="Lag (trials)", ylabel="Autocorrelation")
    memory.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    for axis in (trend, memory):
        axis.axhline(0, color=GREY, linewidth=0.6)
    return figure


def comparison_figure(ranking: pd.DataFrame, per_person: bool, unit: str) -> Figure:
    height = 0.9 + (0.32 + 0.1 * ranking["model"].str.count(r"\+").max()) * len(ranking)
    figure, axes = new_figure(1, 1 + per_person, panel=(4.5, height), sharey=True, squeeze=False)
    error, colours = axes[0, 0], COLOURS[5]
    gap, se = "cv_excess", "cv_excess_se"
    label = f"Held-out squared error above the lowest ± SE{unit and ' (deg²)'}"
    if "log_evidence" in ranking:
        gap, se, label = "evidence_below_best", "evidence_se", "Log evidence below the best ± SE"
    names = ranking["model"].str.replace("+", "\n+")
    error.barh(names, ranking[gap], xerr=ranking[se], color=colours)
    error.axvline(0, color=GREY, linewidth=0.6)
    error.set(xlabel=label)
    error.invert_yaxis()
    if per_person:
        axes[0, 1].barh(names, ranking["times_chosen"], color=colours)
        axes[0, 1].set(xlabel="People for whom it is chosen")
        axes[0, 1].xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def groups_figure(summary: pd.DataFrame, unit: str) -> Figure:
    """Each group's estimate and interval, one panel per parameter."""
    parameters = summary.groupby("parameter", sort=False)
    groups, columns = summary["group"].nunique(), min(4, len(parameters))
    rows = -(-len(parameters) // columns)
    figure, axes = new_figure(
        rows, columns, panel=(2.4, 0.9 + 0.3 * groups), sharey=True, squeeze=False
    )
    for axis, (name, own) in zip(axes.flat, parameters, strict=False):
        colours = [COLOURS[index % len(COLOURS)] for index in range(groups)]
        axis.hlines(range(groups), own["lower"], own["upper"], colors=colours)
        axis.scatter(own["estimate"], range(groups), c=colours, s=16)
        labels = [group_label(group, index + 1) for index, group in enumerate(own["group"])]
        axis.set_yticks(range(groups), labels)
        axis.set(xlabel=parameter_label(str(name), unit), ylim=(groups - 0.5, -0.5))
        axis.xaxis.set_major_locator(MaxNLocator(3))
    for axis in axes.flat[len(parameters) :]:
        axis.remove()
    return figure


def parameter_label(name: str, unit: str) -> str:
    if name.endswith(("width", "bias", "noise", "limit", "correction")):
        return name + unit
    return name + " (s)" * name.endswith("time_constant")


def group_label(name: str, number: int) -> str:
    """A name that the plot's font or margins cannot take gives way to its place in the tables."""
    drawable = len(name) <= 20 and all(c.isprintable() and ord(c) < 0x250 for c in name)
    return literal(name) if drawable and not name.startswith("_") else f"group {number}"


def _say(axis: Axes, text: str) -> None:
    axis.text(0.5, 0.5, text, transform=axis.transAxes, ha="center", color=GREY)
