"""The figures of a plan's report."""

import pandas as pd
from matplotlib.figure import Figure

from smtorch.planning.power import WANTED_POWER
from smtorch.reports.style import COLOURS, GREY, literal, new_figure, styled

_MARKERS = "os^Dv<>p"


def plot_protocol(protocol: pd.DataFrame) -> Figure:
    with styled():
        figure, (left, right) = new_figure(1, 2, panel=(4.4, 2.3))
        for index, kind in enumerate(("cursor", "clamp", "none")):
            rows = protocol[protocol["feedback"] == kind]
            if rows.empty:
                continue
            style = {"marker": "osx"[index], "color": COLOURS[index], "ms": 2.5, "ls": ""}
            right.plot(rows["trial"], rows["target"], label=kind, **style)
            if kind != "none":
                left.plot(rows["trial"], rows["perturbation"], **style)
        left.set(xlabel="Trial", ylabel="Perturbation (degrees)")
        right.set(xlabel="Trial", ylabel="Target (degrees)", ylim=(-15, 360))
        right.set_yticks(range(0, 361, 90))
        figure.legend(title="Feedback", loc="outside right center", markerscale=2)
    return figure


def plot_power(curves: pd.DataFrame, protocols: list[str], participants: int) -> Figure:
    """Power against group size for one difference, with a line for each protocol."""
    with styled():
        figure, axes = new_figure(panel=(7.0, 3.2))
        for name, rows in curves.groupby("protocol", sort=False):
            index = protocols.index(str(name)) % len(COLOURS)
            sizes, colour = rows["participants"], COLOURS[index]
            axes.errorbar(
                sizes,
                100 * rows["power"],
                100 * rows["power_error"],
                color=colour,
                marker=_MARKERS[index],
                markersize=4,
                # Matplotlib leaves out a label that starts with an underscore.
                label=" " + literal(str(name)[-40:]),
            )
            axes.plot(sizes, 100 * rows["false_positive_rate"], color=colour, linestyle=":")
        axes.plot([], [], color=GREY, linestyle=":", label=" no true difference")
        axes.axhline(100 * WANTED_POWER, color=GREY, linewidth=0.8, linestyle="--")
        axes.axvline(participants, color=GREY, linewidth=0.8, linestyle="--")
        axes.set(xscale="log", xlabel="People per group", ylabel="Chance of detection (%)")
        ticks = sorted(set(curves["participants"]) - {participants})
        axes.set_xticks(ticks, labels=map(str, ticks))
        axes.set_ylim(0, 102)
        axes.minorticks_off()
        figure.legend(loc="outside right upper")
    return figure
