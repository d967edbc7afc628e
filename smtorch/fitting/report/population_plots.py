"""Figures of a sampled fit: the population with its people, and priors beside posteriors."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtr

from smtorch.fitting.behaviour.definition import SHARE_OF_SLOW
from smtorch.fitting.behaviour.schedule import Floats
from smtorch.fitting.estimation.coordinates import Coordinates
from smtorch.fitting.report.curve_plots import legend_above
from smtorch.fitting.report.model_plots import group_label, parameter_label
from smtorch.reports.style import COLOURS, GREY, new_figure

_COLUMNS = 4


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = min(count, _COLUMNS)
    figure, axes = new_figure(-(-count // columns), columns, panel=(2.4, 1.9), squeeze=False)
    for axis in axes.flat[count:]:
        axis.remove()
    return figure, list(axes.flat[:count])


def population_figure(people: pd.DataFrame, groups: pd.DataFrame, unit: str) -> Figure:
    """`people` are estimates with a `group` and whether `borrowed`; `groups` are summary rows."""
    names, labels = people["parameter"].unique(), list(groups["group"].unique())
    figure, panels = _panels(len(names))
    for axis, name in zip(panels, names, strict=True):
        first = 0
        for index, label in enumerate(labels):
            own = people[(people["parameter"] == name) & (people["group"] == label)]
            own, colour = own.sort_values("estimate"), COLOURS[index % len(COLOURS)]
            places, first = first + np.arange(len(own)), first + len(own) + 1
            span = [first - len(own) - 1.5, first - 1.5]
            for row in groups[
                (groups["parameter"] == name) & (groups["group"] == label)
            ].itertuples():
                axis.fill_between(span, row.lower, row.upper, color=colour, alpha=0.18, linewidth=0)
                axis.plot(span, [row.estimate] * 2, color=colour, linewidth=1)
            axis.vlines(places, own["lower"], own["upper"], colour, linewidth=0.6)
            faces = np.where(own["borrowed"], "white", colour)
            axis.scatter(places, own["estimate"], 9, faces, edgecolors=colour, lw=0.6, zorder=3)
        axis.set(xticks=[], title=parameter_label(name, unit))
        axis.yaxis.set_major_locator(MaxNLocator(4))
    if len(labels) > 1:
        keys = [Line2D([], [], color=COLOURS[index % len(COLOURS)]) for index in range(len(labels))]
        texts = [group_label(label, index + 1) for index, label in enumerate(labels)]
        figure.legend(keys, texts, loc="outside upper right", ncols=min(len(labels), 6))
    return figure


def prior_figure(coordinates: Coordinates, draws: Floats, unit: str) -> Figure:
    """Each coordinate's draws over its prior, both scaled to one height."""
    figure, panels = _panels(len(coordinates.free))
    scores = np.array([-2.0, 0.0, 2.0])
    ticks, curve = coordinates.prior_quantiles(ndtr(scores)), np.linspace(-3.2, 3.2, 81)
    standard = (draws - coordinates.prior[0]) / coordinates.prior[1]
    for axis, each, own in zip(panels, coordinates.free, standard.T, strict=True):
        axis.plot(curve, np.exp(-0.5 * curve**2), color=GREY, label="prior")
        counts, edges = np.histogram(own, 25)
        axis.stairs(counts / counts.max(), edges, fill=True, color=COLOURS[0], label="posterior")
        axis.set_xticks(
            scores, [f"{value:.{4 if 0.99 < value < 1 else 3}g}" for value in ticks[each.name]]
        )
        relative = each.prior.scale == SHARE_OF_SLOW
        axis.set(yticks=[], title=parameter_label(each.name, unit) + " / slow" * relative)
        axis.spines["left"].set_visible(False)
    legend_above(figure, panels[0])
    return figure
