"""The figures of one run."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from smtorch.reports.style import COLOURS, GREY, new_figure

SPEED_LABEL = "Speed b (per trial)"
ERROR_LABEL = "Squared error E"
QUARTERS = range(-180, 181, 90)
_SMALLEST_SHOWN = 1e-12  # Below this, the prediction is rounding.


def learning_curves(table: pd.DataFrame, onset: int, linear: bool) -> Figure:
    """`table` has the columns of curves.csv, and `predicted`."""
    figure, (whole, rotated) = new_figure(1, 2, panel=(4.4, 3.3))
    prediction = "analytic prediction" + ("" if linear else " for a fixed linear network")
    time, mean, sd = (table["first"] + table["last"]) / 2, table["mean"], table["sd"]
    after = table["first"] > onset
    for axes, rows, start in ((whole, table.index, 0), (rotated, after, onset)):
        marker = "o" if len(time[rows]) == 1 else None
        axes.plot(time[rows] - start, mean[rows], linewidth=1.2, marker=marker, label="simulated")
        if table["predicted"].notna().any():
            axes.plot(time[rows] - start, table["predicted"][rows], "k--", lw=1, label=prediction)
    if (sd > 0).any():
        band = (mean - sd).clip(lower=0), mean + sd
        whole.fill_between(time, *band, alpha=0.2, linewidth=0, label="± SD over runs")
    if onset:
        whole.axvline(onset + 0.5, color=GREY, linestyle=":", linewidth=1, label="rotation starts")
    shown = table.loc[after, ["mean", "predicted"]].dropna(axis=1).to_numpy()
    if shown.max() > _SMALLEST_SHOWN:
        rotated.set_ylim(max(shown.min(), _SMALLEST_SHOWN) / 2, 2 * shown.max())
        rotated.set_yscale("log")
    if (table["last"] > table["first"])[after].any():
        rotated.set_xscale("log")
    whole.set(xlabel="Trial", ylabel=ERROR_LABEL)
    rotated.set(xlabel="Trial after the baseline" if onset else "Trial", ylabel=ERROR_LABEL)
    figure.legend(*whole.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def tuning_curves(directions: np.ndarray, activity: np.ndarray, trial: int) -> Figure:
    figure, axes = new_figure(panel=(5.2, 3.2))
    for neuron, curve in enumerate(activity.T):
        axes.plot(directions, curve, label=f"neuron {neuron}")
    axes.set(xlabel="Target direction (degrees)", ylabel="Activity", xticks=QUARTERS)
    axes.set_title(f"Tuning in the first run, after {trial:,} trials")
    figure.legend(loc="outside right center")
    return figure


def population(neurons: pd.DataFrame) -> Figure:
    figure, (forces, directions, depths) = new_figure(1, 3, panel=(3.3, 3.1))
    runs = neurons["run"].nunique()
    source = "the first run" if runs == 1 else f"the first {runs:,} runs"
    figure.suptitle(f"{len(neurons):,} neurons of {source}, after training")
    shown = neurons.head(3000)
    points = shown["force_amplitude"] * np.exp(1j * np.radians(shown["force_direction"]))
    size, alpha = (3, 0.4) if len(shown) > 300 else (12, 0.8)
    forces.scatter(np.real(points), np.imag(points), size, alpha=alpha, lw=0, rasterized=True)
    forces.set(xlabel="Decoder x, times N", ylabel="Decoder y, times N")
    forces.set_aspect("equal", adjustable="datalim")
    bars: dict[str, Any] = {"color": COLOURS[0], "edgecolor": "white", "linewidth": 0.5}
    directions.hist(neurons["preferred_direction"], 24, range=(-180, 180), **bars)
    directions.set(xlabel="Preferred direction (degrees)", ylabel="Neurons", xticks=QUARTERS)
    deepest = neurons["modulation_depth"].max()
    depths.hist(neurons["modulation_depth"], 24, range=(0, 1.05 * deepest or 1), **bars)
    depths.set(xlabel="Modulation depth", ylabel="Neurons")
    return figure


def speed_against_gain(runs: pd.DataFrame) -> Figure:
    figure, panels = new_figure(1, 2, panel=(3.8, 3.1))
    for axes, name, label in zip(panels, ("speed", "area"), (SPEED_LABEL, "Area"), strict=True):
        axes.scatter(runs["smallest_gain"], runs[name], 10, alpha=0.5, linewidth=0)
        axes.set(xlabel="Smallest eigenvalue of the first gain L", ylabel=label)
        axes.locator_params(axis="x", nbins=5)
    figure.suptitle("Each run's decoder and its learning")
    return figure
