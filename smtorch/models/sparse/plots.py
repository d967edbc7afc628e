"""The figures of one run of the sparse network."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from smtorch.models.sparse.analysis import SOLVED_BELOW
from smtorch.reports.style import COLOURS, GREY, new_figure

ERROR_LABEL = "Error (half the squared miss)"
DIRECTION_LABEL = "Target direction (degrees)"
DIRECTION_TICKS = (-180, -90, 0, 90, 180)
ROUNDING_FLOOR = 1e-33  # Where an error of exactly 0 is drawn on a log axis.


def draw_unit(axes: Axes, unit: pd.DataFrame, form: str) -> None:
    """One unit's activity in each posture as dots, with lines from the column `form`."""
    for posture, rows in unit.groupby("posture"):
        (line,) = axes.plot(rows["target"], rows[form], linewidth=1.2)
        colour, label = line.get_color(), f"posture {posture}"
        axes.plot(rows["target"], rows["activity"], "o", color=colour, markersize=4, label=label)
    axes.set(xticks=DIRECTION_TICKS)


def tuning(examples: pd.DataFrame) -> Figure:
    units = examples.groupby("unit", sort=False)
    figure, panels = new_figure(
        2,
        len(units),
        panel=(max(3.0, 6 / len(units)), 2.5),
        sharex=True,
        sharey="col",
        squeeze=False,
    )
    for column, (number, unit) in zip(panels.T, units, strict=True):
        for axes, form in zip(column, ("product", "sum"), strict=True):
            draw_unit(axes, unit, form)
            r_squared = unit[f"{form}_r_squared"].iloc[0]
            axes.set_title(f"Unit {number} as a {form}: R² = {r_squared:.3f}")
        column[-1].set_xlabel(DIRECTION_LABEL)
    for axes in panels[:, 0]:
        axes.set_ylabel("Normalised activity")
    figure.suptitle("Tuning in the first run (dots), and its best product and sum (lines)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=6)
    return figure


def draw_forms(axes: Axes, units: pd.DataFrame) -> None:
    axes.axline((1, 1), slope=1, color=GREY, linestyle="--", linewidth=1)
    axes.scatter(units["sum_r_squared"], units["product_r_squared"], s=8, alpha=0.5, linewidths=0)
    axes.set(xlabel="R² of a sum", ylabel="R² of a product", xlim=(0, 1.03), ylim=(0, 1.03))


def code(variance_shares: np.ndarray, units: pd.DataFrame) -> Figure:
    figure, (spectrum, forms) = new_figure(1, 2)
    components = np.arange(1, variance_shares.shape[1] + 1)
    spectrum.plot(components, 100 * variance_shares.T, color=COLOURS[0], alpha=0.5, marker=".")
    spectrum.set(title="Dimension, one line per run", xlabel="Principal component")
    spectrum.set(ylabel="Variance (%)", ylim=(0, None))
    spectrum.xaxis.set_major_locator(MaxNLocator(integer=True))
    draw_forms(forms, units)
    forms.set_title("Form of tuning: the first run's units")
    return figure


def final_errors(errors: np.ndarray) -> Figure:
    figure, axes = new_figure(panel=(4.6, 3.2))
    axes.semilogy(np.maximum(errors, ROUNDING_FLOOR), "o", markersize=4)
    axes.axhline(SOLVED_BELOW, color=GREY, linestyle="--", linewidth=1)
    axes.set(xlabel="Run", ylabel=ERROR_LABEL, title="Final error; solved below the line")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def generalisation(movements: pd.DataFrame, trained: np.ndarray) -> Figure:
    postures = movements.groupby("posture")
    width = max(3.0, 6 / len(postures))
    figure, panels = new_figure(
        2, len(postures), panel=(width, 2.5), sharex=True, sharey="row", squeeze=False
    )
    for (upper, lower), (posture, rows) in zip(panels.T, postures, strict=True):
        upper.plot(rows["target"], rows["error"], color="black", linewidth=1.2)
        for name, activity in rows.filter(like="muscle").items():
            lower.plot(rows["target"], activity, linewidth=1.2, label=name.replace("_", " "))
        upper.vlines(trained, 0, 1, transform=upper.get_xaxis_transform(), color="0.88", zorder=0)
        upper.set_title(f"Posture {posture}")
        lower.set(xlabel=DIRECTION_LABEL, xticks=DIRECTION_TICKS)
    panels[0, 0].set(ylabel=ERROR_LABEL, ylim=(0, None))
    panels[1, 0].set_ylabel("Muscle activity")
    figure.suptitle("The first run on test targets; grey lines mark the trained ones")
    figure.legend(*lower.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure
