"""The figures of one run of the rotation network."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from smtorch.models.visuomotor.plots import zero_line
from smtorch.reports.style import COLOURS, new_figure
from smtorch.tasks.directions import unit_vectors
from smtorch.tasks.reach_schedule import Adaptation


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
