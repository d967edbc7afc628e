"""The learning-curve panel that all models share."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from smtorch.reports.style import COLOURS


def draw_curve(axes: Axes, table: pd.DataFrame, label: str, log: bool = False) -> None:
    """`table` has the columns of curves.csv, for one curve."""
    time = (table["first"] + table["last"]) / 2
    mean, sd = table["mean"], table["sd"]
    several_runs = bool((sd > 0).any())
    marker = "o" if len(table) == 1 else None
    axes.plot(time, mean, color=COLOURS[0], linewidth=1.2, marker=marker, label="mean")
    if log and (mean > 0).any():
        axes.set_yscale("log", nonpositive="mask")
        if several_runs:  # Mean minus SD is often negative, which a log axis cannot show.
            axes.plot(time, table["median"], color=COLOURS[1], linewidth=1.0, label="median")
    elif several_runs:
        axes.fill_between(time, mean - sd, mean + sd, alpha=0.2, linewidth=0, label="± SD")
    if several_runs:
        axes.legend(title="over runs", title_fontsize=8)
    widths = table["last"] - table["first"] + 1
    if np.max(widths.to_numpy(), initial=1) > 3 * np.median(widths.to_numpy()[:100]) and log:
        axes.set_xscale("log")
    axes.set(xlabel=table["time_unit"].iloc[0].capitalize(), ylabel=label)
