"""The figures of one run of the reaching experiment."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smtorch.reports.style import COLOURS, GREY, new_figure
from smtorch.tasks.directions import CIRCLE
from smtorch.tasks.reach_schedule import Adaptation

_MOST_CURVES = 30
_MOST_MARKED_TARGETS = 36
_FEEDBACK_STYLES = {
    "cursor": ("o", COLOURS[0], "cursor"),
    "clamp": ("s", COLOURS[1], "clamp"),
    "none": ("^", COLOURS[2], "no feedback"),
}


def zero_line(axes: Axes) -> None:
    axes.axhline(0, color=GREY, linewidth=0.6, zorder=0)


def separation_axis(axes: Axes, lowest: float = -180) -> None:
    zero_line(axes)
    step = 45 if lowest == 0 else 90
    axes.set(xticks=np.arange(lowest, 181, step), xlabel="From the trained target (degrees)")


def tuning(activity: np.ndarray, hands: np.ndarray, targets: np.ndarray, trial: int) -> Figure:
    """`activity` has a column per unit. It and `hands` have a row for each of CIRCLE."""
    figure, (left, right) = new_figure(1, 2, panel=(4.2, 3.0), sharex=True)
    neurons = activity.shape[1]
    shown = activity[:, :: -(-neurons // _MOST_CURVES)]
    left.plot(CIRCLE, shown, color=COLOURS[7], linewidth=0.7)
    left.plot(CIRCLE, shown[:, shown.shape[1] // 2], color=COLOURS[0], linewidth=2)
    left.set(title=f"Tuning of {shown.shape[1]} of {neurons} units", ylabel="Activity")
    zero_line(right)
    right.plot(CIRCLE, hands, color=COLOURS[0])
    if len(targets) <= _MOST_MARKED_TARGETS:
        at_targets = np.interp(targets, CIRCLE, hands, period=360)
        right.plot(targets, at_targets, "o", color=COLOURS[1], markersize=4, label="targets")
        right.legend()
    right.update_datalim([(0, -1), (0, 1)])
    right.set(title=f"Noise-free reaches after trial {trial:,}", ylabel="Hand − target (degrees)")
    for axes in (left, right):
        axes.set(xlabel="Target direction (degrees)", xticks=np.arange(0, 361, 90))
    return figure


def behaviour(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(2, 1, panel=(7.6, 2.6), sharex=True)
    for axes, name, label in zip(panels, ("error", "hand"), ("Cursor", "Hand"), strict=True):
        zero_line(axes)
        for feedback, rows in table.groupby("feedback", sort=False):
            marker, colour, kind = _FEEDBACK_STYLES[str(feedback)]
            style = {"color": colour, "markersize": 2.5, "alpha": 0.7}
            axes.plot(rows["trial"], rows[name], marker, label=f"run 0, {kind}", **style)
        if f"mean_{name}" in table:
            mean = table[f"mean_{name}"]
            axes.plot(table["trial"], mean, color="black", linewidth=0.9, label="mean over runs")
        axes.set_ylabel(f"{label} − target (degrees)")
    style = {"color": GREY, "linestyle": "--", "linewidth": 1, "where": "mid"}
    panels[1].step(table["trial"], -table["perturbation"], label="−perturbation", **style)
    panels[1].set_xlabel("Trial")
    figure.legend(*panels[1].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


def generalisation(table: pd.DataFrame, adaptation: Adaptation) -> Figure:
    figure, (left, right) = new_figure(1, 2, panel=(4.2, 3.1))
    separation, change, sd = table["separation"], table["hand_change"], table["hand_change_sd"]
    left.plot(separation, change, label="network")
    if sd.max() > 1e-9:
        left.fill_between(separation, change - sd, change + sd, alpha=0.2, label="± SD over runs")
    left.axhline(-adaptation.perturbation, color=GREY, linestyle="--", label="−perturbation")
    left.set(title=f"After trial {adaptation.trials.stop:,}", ylabel="Change of the hand (degrees)")
    right.plot(separation, table["learning_fraction"])
    right.set(title="After one trial", ylabel="Share of the error corrected")
    for axes in (left, right):
        separation_axis(axes)
        axes.set_xlabel(f"From the trained target at {adaptation.target:g}° (degrees)")
    figure.legend(loc="outside lower center", ncols=3)
    return figure
