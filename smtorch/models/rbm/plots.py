"""The RBM's figures."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smtorch.models.rbm.analysis import (
    DECODERS,
    GMI_COLUMNS,
    GMI_THRESHOLD,
    PAPER_BOUND,
    PATTERN_SETS,
)
from smtorch.models.rbm.fields import MotorMap
from smtorch.reports.style import COLOURS, DIVERGING, GREY, SEQUENTIAL, new_figure
from smtorch.tasks.gain_field import MOTOR_CENTRES, POSTURAL_VARIABLES, RETINAL_POSITIONS


def gmi_histograms(units: pd.DataFrame) -> Figure:
    figure, panels = new_figure(1, 4, panel=(2.5, 2.6), sharey=True)
    for axes, column, variable in zip(panels, GMI_COLUMNS, POSTURAL_VARIABLES, strict=True):
        axes.hist(units[column], np.linspace(0, 1, 21), color=COLOURS[0], edgecolor="white")
        axes.axvline(GMI_THRESHOLD, color=GREY, linestyle="--", linewidth=1)
        axes.set(title=variable.capitalize(), xlabel="Gain modulation index")
    panels[0].set_ylabel("Hidden units")
    return figure


def class_shares(shares: pd.DataFrame) -> Figure:
    figure, axes = new_figure(panel=(5.5, 3.2))
    places = np.arange(len(shares))
    spread = None if shares["sd"].isna().all() else 100 * shares["sd"]
    label = "smtorch" if spread is None else "smtorch (± SD over runs)"
    axes.bar(places - 0.2, 100 * shares["share"], 0.4, yerr=spread, label=label)
    axes.bar(places + 0.2, 100 * shares["paper"], 0.4, color=COLOURS[4], label="paper")
    axes.set_xticks(places, shares["class"])
    axes.set(xlabel="Postural modulation", ylabel="Hidden units (%)")
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def errors_by_steps(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(2, 2, panel=(4.0, 2.7), sharex=True, sharey="col")
    for row, (patterns, prefix) in zip(panels, PATTERN_SETS.items(), strict=True):
        for axes, (decoder, key) in zip(row, reversed(DECODERS.items()), strict=True):
            for source, rows in table.groupby("features", sort=False):
                errors = rows.groupby("steps")[f"{prefix}{key}_error_deg"]
                mean, sd = errors.mean(), errors.std().fillna(0)
                axes.errorbar(mean.index, mean, sd, marker="o", markersize=3, label=source)
            axes.axhline(PAPER_BOUND, color=GREY, linestyle="--", label="the paper's bound")
            axes.set(title=f"By {decoder}, {patterns} patterns", xscale="log")
        row[0].set_ylabel("Motor error (degrees)")
    for axes in panels[-1]:
        axes.set(xlabel="Steps of the readout's delta rule", ylim=(0, None))
    runs = table["run"].nunique()
    figure.suptitle(f"Mean ± SD of {runs} networks" if runs > 1 else "The first network")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _show_map(axes: Axes, values: Any, centres: np.ndarray, **options: Any) -> Any:
    square = np.reshape(values, (centres.size, centres.size))
    axes.set_aspect("equal")
    return axes.pcolormesh(centres, centres, square, shading="nearest", rasterized=True, **options)


def _show_fields(figure: Figure, panels: Any, table: pd.DataFrame, variables: list[str]) -> str:
    """One unit's field at each posture, on one colour scale. Returns the unit's description."""
    top = max(table["activity"].max(), 1e-12)
    for axes, (postures, field) in zip(panels.flat, table.groupby(variables), strict=True):
        image = _show_map(
            axes, field["activity"], RETINAL_POSITIONS, vmin=0, vmax=top, cmap=SEQUENTIAL
        )
        names = (f"{name} = {at:g}°" for name, at in zip(variables, postures, strict=True))
        axes.set_title(", ".join(names), fontsize=9)
        axes.set(xticks=[-9, 0, 9], yticks=[-9, 0, 9])
    unit = table.iloc[0]
    figure.supxlabel("Target on the retina, x (degrees)", fontsize=9)
    figure.supylabel("Target on the retina, y (degrees)", fontsize=9)
    name = f"unit {unit['unit']}" + ("" if unit["visual"] else " (not visual)")
    figure.colorbar(image, ax=panels, label=f"Activity of {name}", shrink=0.85)
    return name


def single_fields(table: pd.DataFrame) -> Figure:
    figure, rows = new_figure(2, 3, panel=(2.4, 2.3), sharex=True, sharey=True)
    for panels, variable in zip(rows, ("eye x", "hand x"), strict=True):
        _show_fields(figure, panels, table.dropna(subset=variable), [variable])
    figure.suptitle("Receptive fields of the units most modulated by the eye and by the hand")
    return figure


def combined_field(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(3, 3, panel=(2.5, 2.2), sharex=True, sharey=True)
    _show_fields(figure, panels, table, ["hand x", "eye x"])
    figure.suptitle("Receptive field of a unit that both eye and hand modulate")
    return figure


def motor_maps(examples: list[MotorMap]) -> Figure:
    figure, panels = new_figure(2, len(examples), panel=(2.5, 2.6), sharex=True, sharey=True)
    for (upper, lower), example in zip(panels.T, examples, strict=True):
        for axes, values in ((upper, example.wanted), (lower, example.produced)):
            image = _show_map(axes, values, MOTOR_CENTRES, vmin=-1, vmax=1, cmap=DIVERGING)
        for (name, position), marker in zip(example.positions.items(), "o+x", strict=True):
            lower.plot(*position, marker, color="black", fillstyle="none", markersize=8, label=name)
        upper.set_title(f"Target ({example.kind})")
        lower.set(title="Produced", xlabel="x from the hand (degrees)")
    for axes in panels[:, 0]:
        axes.set_ylabel("y from the hand (degrees)")
    figure.legend(*lower.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.colorbar(image, ax=panels, label="Activity of motor unit", shrink=0.85)
    return figure
