"""The figures of one run of the rotation network."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from smtorch.models.rotation.population import CIRCLE
from smtorch.reports.style import COLOURS, GREY, new_figure
from smtorch.tasks.directions import unit_vectors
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


def draw_weight_vectors(
    axes: Axes, units: pd.DataFrame, target: float, hand: float, longest: float = 0.0
) -> list[Line2D]:
    """Arrows before and after learning, with two directions marked. Returns the legend's keys."""
    origin, keys = np.zeros(len(units)), []
    for when, colour, width in (("before", "#BBBBBB", 0.011), ("after", COLOURS[0], 0.006)):
        x, y = units[f"weight_x_{when}"], units[f"weight_y_{when}"]
        scaling: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1}
        axes.quiver(origin, origin, x, y, color=colour, width=width, **scaling)
        keys.append(Line2D([], [], color=colour, label=f"weights {when}"))
        longest = max(longest, np.hypot(x, y).max())
    marks = (("target", target, "o", COLOURS[1]), ("adapted hand", hand, "s", COLOURS[2]))
    for label, angle, marker, colour in marks:
        place = 1.12 * longest * unit_vectors(np.array(angle))
        keys += axes.plot(*place, marker, color=colour, label=label)
    limits = (-1.25 * longest, 1.25 * longest)
    axes.set(xlim=limits, ylim=limits, aspect="equal", xlabel="Weight, x", ylabel="Weight, y")
    return keys


def weights(units: pd.DataFrame, adaptation: Adaptation) -> Figure:
    shift = (
        units["preferred_direction_after"] - units["preferred_direction_before"] + 180
    ) % 360 - 180
    moved = bool(shift.abs().max() > 1e-3)
    figure, panels = new_figure(1, 1 + moved, panel=(4.6, 4.4), squeeze=False)
    hand = adaptation.target - adaptation.perturbation
    keys = draw_weight_vectors(panels[0, 0], units, adaptation.target, hand)
    if moved:
        zero_line(panels[0, 1])
        panels[0, 1].plot(units["preferred_direction_before"], shift, "o")
        panels[0, 1].set(xlabel="Preferred direction (degrees)", ylabel="Its change (degrees)")
    figure.suptitle(f"Run 0, at the start and after trial {adaptation.trials.stop:,}")
    figure.legend(handles=keys, loc="outside lower center", ncols=4, columnspacing=1)
    return figure
