"""The figures of one training run."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure

from smtorch.reports.curves import draw_curve
from smtorch.reports.style import COLOURS, DIVERGING, GREY, new_figure
from smtorch.tasks.field import Field


def show_surface(axes: Axes, surface: pd.DataFrame, column: str, limit: float) -> Any:
    """Grey marks where the model predicts nothing."""
    grid = surface.pivot(index="y", columns="x", values=column)
    colours = colormaps[DIVERGING].with_extremes(bad="0.75")
    edge = grid.columns.max() * len(grid) / (len(grid) - 1)  # each point is a pixel's centre
    style: dict[str, Any] = {"origin": "lower", "interpolation": "none"}
    return axes.imshow(
        grid, colours, vmin=-limit, vmax=limit, extent=(-edge, edge, -edge, edge), **style
    )


def show_fields(axes: Axes, fields: pd.DataFrame, half_side: float, scale: float = 1.0) -> None:
    """Each field's contour at one standard deviation; a singular field is a cross."""
    sound, singular = (fields[fields["singular"] == flag] for flag in (False, True))
    diameter, stretch = 2 * scale * sound["radius"], np.sqrt(sound["axis_ratio"])
    centres = scale * sound[["centre_x", "centre_y"]].to_numpy()
    shapes = (part.to_numpy() for part in (diameter * stretch, diameter / stretch, sound["angle"]))
    style: dict[str, Any] = {"facecolors": "none", "edgecolors": COLOURS[0], "linewidths": 0.7}
    axes.add_collection(
        EllipseCollection(
            *shapes, units="xy", offsets=centres, offset_transform=axes.transData, **style
        )
    )
    axes.plot(*centres.T, ".", color=GREY, markersize=1.5)
    if len(singular):
        places = scale * singular["centre_x"], scale * singular["centre_y"]
        axes.plot(*places, "x", color=COLOURS[1])
    limits = (-1.15 * half_side, 1.15 * half_side)
    axes.set(xlim=limits, ylim=limits, aspect="equal")


def surfaces_and_fields(surfaces: pd.DataFrame, fields: pd.DataFrame, task: Field) -> Figure:
    figure, rows = new_figure(len(task.output_labels), 3, panel=(3.4, 3.1), squeeze=False)
    limit = surfaces["target"].abs().max()
    for output, (panels, label) in enumerate(zip(rows, task.output_labels, strict=True)):
        for axes, column in zip(panels, ("target", "learnt"), strict=False):
            image = show_surface(axes, surfaces[surfaces["output"] == output], column, limit)
            axes.set_title(column.capitalize())
        figure.colorbar(image, ax=panels[:2], label=label + task.output_unit, shrink=0.8)
        show_fields(panels[2], fields[fields["output"] == output], task.half_side, task.input_scale)
        panels[2].set_title(
            "Fields at one SD" + ("; × is singular" if fields["singular"].any() else "")
        )
        for axes in panels:
            axes.set(xlabel=task.input_labels[0], ylabel=task.input_labels[1])
    return figure


def learning_curves(curves: Mapping[str, pd.DataFrame], switch: int | None) -> Figure:
    figure, panels = new_figure(1, len(curves), panel=(3.9, 3.1))
    for axes, (label, table) in zip(panels, curves.items(), strict=True):
        draw_curve(axes, table, label)
        axes.locator_params(axis="x", nbins=4)
        if switch is not None:
            axes.axvline(switch, color=GREY, linestyle="--", linewidth=1, label="switch")
            axes.legend()
    return figure


def radius_histogram(fields: pd.DataFrame, first_radius: float) -> Figure:
    figure, axes = new_figure(panel=(4.6, 3.2))
    radii = fields["radius"][~fields["singular"]]
    limits = (0.9 * min([first_radius, *radii]), 1.1 * max([first_radius, *radii]))
    axes.hist(radii, 30, range=limits, color=COLOURS[0], edgecolor="white")
    axes.axvline(first_radius, color=GREY, linestyle="--", linewidth=1, label="at the start")
    axes.legend()
    axes.set(xlabel="Radius (normalised input)", ylabel="Receptive fields, over all runs")
    if left_out := len(fields) - len(radii):
        axes.set_title(f"Singular fields not shown: {left_out}")
    return figure
