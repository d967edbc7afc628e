"""Figures over trials: the schedule, data with fitted curves, and the two processes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from smtorch.fitting.behaviour.schedule import Floats
from smtorch.reports.style import COLOURS, GREY, new_figure, png_bytes

MOST_SWITCHES_IN_A_LINE = 20
_TRIAL_STYLES = {
    "cursor": {"marker": "o", "color": COLOURS[5], "label": "cursor"},
    "clamp": {"marker": "s", "color": COLOURS[4], "label": "clamp"},
    "none": {"marker": "x", "color": COLOURS[3], "label": "no feedback"},
}


def schedule_figure(trials: pd.DataFrame, unit: str) -> Figure:
    figure, (top, bottom) = new_figure(2, panel=(9.0, 1.6), sharex=True)
    shown = trials["perturbation"].where(trials["feedback"] != "none", 0.0)
    scatter_trials(top, trials["trial"], shown, trials["feedback"])
    scatter_trials(bottom, trials["trial"], trials["target"], trials["feedback"])
    top.set(ylabel=f"Perturbation{unit}")
    bottom.set(xlabel="Trial", ylabel=f"Target{unit}")
    bottom.yaxis.set_major_locator(MaxNLocator(4, steps=[1.5, 3, 4.5, 9], min_n_ticks=1))
    legend_above(figure, top)
    return figure


def group_figure(
    means: pd.DataFrame, feedback: pd.Series, scores: dict[str, float], unit: str
) -> Figure:
    """One row per model: the mean hand with the mean prediction, and what is left over."""
    figure, axes = new_figure(
        len(scores),
        2,
        panel=(4.6, 1.7),
        sharex=True,
        sharey="col",
        squeeze=False,
        width_ratios=[3, 2],
    )
    trial = means.index.to_series()
    for (curve, rest), (model, score) in zip(axes, scores.items(), strict=True):
        scatter_trials(curve, trial, means["hand"], feedback)
        draw_curve(curve, trial, means[model], feedback, color="black", linewidth=1)
        curve.set(ylabel=f"Hand{unit}")
        curve.set_title(f"{model}: R² = {score:.3f}", loc="left")
        scatter_trials(rest, trial, means["hand"] - means[model], feedback)
        rest.axhline(0, color="black", linewidth=1)
        rest.set(ylabel=f"Residual{unit}")
    for axis in axes[-1]:
        axis.set(xlabel="Trial")
    legend_above(figure, axes[0, 0])
    return figure


def states_figure(means: pd.DataFrame, feedback: pd.Series, model: str, unit: str) -> Figure:
    figure, axis = new_figure(panel=(9.0, 2.8))
    axis.axhline(0, color=GREY, linewidth=0.5)
    axis.plot(means["hand"], ".", color="#b5b5b5", markersize=3, label="hand")
    for column, colour, label in (
        (model, "black", "predicted hand"),
        ("slow_state", COLOURS[0], "slow"),
        ("fast_state", COLOURS[1], "fast"),
    ):
        style = {"color": colour, "linewidth": 1.2, "label": label}
        draw_curve(axis, means.index.to_series(), means[column], feedback, **style)
    axis.set(xlabel="Trial", ylabel=f"State at the current target{unit}")
    legend_above(figure, axis)
    return figure


def person_pictures(
    people: list[tuple[pd.DataFrame, str]], unit: str
) -> Iterator[tuple[bytes, int]]:
    """For each person's trials and model, a PNG and the number of reaches that lie off it.

    One figure is redrawn, which is several times faster than making one per person.
    """
    figure = Figure((4.4, 2.1))
    axis = figure.add_axes((0.14, 0.2, 0.83, 0.76), xlabel="Trial", ylabel=f"Hand{unit}")
    axis.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axis.yaxis.set_major_locator(MaxNLocator(5))
    for rows, model in people:
        scatter_trials(axis, rows["trial"], rows["hand"], rows["feedback"], size=1.8)
        draw_curve(axis, rows["trial"], rows[model], rows["feedback"], color="black", linewidth=0.7)
        low, high = _range_without_strays(rows["hand"], rows[model])
        axis.set(xlim=(rows["trial"].min() - 1, rows["trial"].max() + 1), ylim=(low, high))
        yield png_bytes(figure), int(((rows["hand"] < low) | (rows["hand"] > high)).sum())
        for line in list(axis.lines):
            line.remove()


def simulated_figure(people: list[tuple[pd.DataFrame, Floats]], unit: str) -> Figure:
    """For each person's trials and a simulated hand, the two side by side."""
    figure, axes = new_figure(len(people), 2, panel=(4.6, 1.5), sharey="row", squeeze=False)
    for (real, simulated), (rows, hand) in zip(axes, people, strict=True):
        scatter_trials(real, rows["trial"], rows["hand"], rows["feedback"], size=1.8)
        seen = pd.Series(hand, rows.index).where(rows["hand"].notna())
        scatter_trials(simulated, rows["trial"], seen, rows["feedback"], size=1.8)
        both = pd.concat([rows["hand"], seen]).dropna()
        real.set(ylabel=f"Hand{unit}", ylim=_range_without_strays(both, both.quantile([0.5])))
    for column, title in zip(axes.T, ("Real", "Simulated"), strict=True):
        column[0].set_title(title)
        column[-1].set(xlabel="Trial")
    return figure


def _range_without_strays(hand: pd.Series, predicted: pd.Series) -> tuple[float, float]:
    low = min(hand.quantile(0.02), predicted.min())
    high = max(hand.quantile(0.98), predicted.max())
    margin = 0.25 * (high - low) + (1.0 if high - low > 4 else 0.05)
    return low - margin, high + margin


def draw_curve(
    axis: Axes, trial: pd.Series, angle: pd.Series, feedback: pd.Series, **style: Any
) -> None:
    """Probes among other trials get a dashed line of their own; one line would zigzag."""
    hidden = (feedback == "none").to_numpy()
    apart = hidden & (np.count_nonzero(np.diff(hidden)) > MOST_SWITCHES_IN_A_LINE)
    axis.plot(trial[~apart], angle[~apart], **style)
    if apart.any():
        style.update(linestyle="--", label=None)
        axis.plot(trial[apart], angle[apart], **style)


def scatter_trials(
    axis: Axes, trial: pd.Series, angle: pd.Series, feedback: pd.Series, size: float = 2.4
) -> None:
    for kind, style in _TRIAL_STYLES.items():
        own = (feedback == kind).to_numpy()
        if own.any():
            (points,) = axis.plot(trial[own], angle[own], linestyle="none", markersize=size)
            points.set(markeredgewidth=0.6 if kind == "none" else 0.0, **style)


def legend_above(figure: Figure, axis: Axes) -> None:
    handles, labels = axis.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper right", ncols=len(labels), markerscale=2)
