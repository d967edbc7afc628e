"""Figures 6 and 7 and Table 1, redrawn, each switch beside its control."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from smtorch.exponential import Decay
from smtorch.papers.claim import Arrays, Plot
from smtorch.papers.lwpr.experiments import COMPLEXITIES, NO_SWITCH, SHORT_TERM, SWITCH
from smtorch.papers.lwpr.paper_plots import COLOUR_OF, plain_log
from smtorch.reports.style import COLOURS, GREY, new_figure

Switches = Mapping[tuple[int, int], Arrays]

_TIME = "Thousands of trials since the switch"


def _courses(switches: Switches, steady: Mapping[int, Arrays]) -> pd.DataFrame:
    """Means over runs. A switch to the same complexity is the control."""
    runs = {**switches, **{(m, m): result for m, result in steady.items()}}
    tables = [
        pd.DataFrame(
            {
                "complexity": old,
                "switch_to": new,
                "since_switch": result["since_switch"],
                "error": result["error"].mean(axis=0),
                "radius_change": result["radius"].mean(axis=0) - result["radius_before"].mean(),
            }
        )
        for (old, new), result in runs.items()
    ]
    return pd.concat(tables, ignore_index=True)


def _draw_errors(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(1, 3, panel=(3.6, 3.2), sharey=True)
    for axes, (old, starting) in zip(panels, table.groupby("complexity"), strict=True):
        axes.axvline(0, color=GREY, linewidth=0.8)
        for new, rows in starting.groupby("switch_to"):
            style, label = ("--", "no switch") if new == old else ("-", f"to m = {new}")
            time = rows["since_switch"] / 1000
            axes.plot(time, rows["error"], style, color=COLOUR_OF[new], linewidth=1.1, label=label)
        axes.set(title=f"From m = {old}", xlabel=_TIME, yscale="log")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=3, columnspacing=1)
    panels[0].set_ylabel("Global error, mean of 1,000 trials")
    plain_log(panels[0].yaxis)
    panels[0].set_yticks([0.03, 0.1, 0.3, 1])
    return figure


def _draw_radii(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(1, 2, panel=(5.2, 3.8))
    markers = dict(zip(COMPLEXITIES, "os^", strict=True))
    kinds = {1: (COLOURS[1], "harder"), -1: (COLOURS[0], "easier"), 0: (GREY, "no switch")}
    after = table[table["since_switch"] >= 0]
    terms = {"Short term": after[after["since_switch"] <= SHORT_TERM], "Long term": after}
    for axes, (title, shown) in zip(panels, terms.items(), strict=True):
        axes.axhline(0, color="black", linewidth=0.6)
        for (old, new), rows in shown.groupby(["complexity", "switch_to"]):
            colour, kind = kinds[np.sign(new - old)]
            axes.plot(
                rows["since_switch"] / 1000,
                rows["radius_change"],
                color=colour,
                linestyle="--" if new == old else "-",
                linewidth=1.1,
                marker=markers[old],
                markevery=0.15,
                markersize=4,
                markerfacecolor="white" if abs(new - old) == 3 else colour,
                label=f"{old}→{new}, {kind}",
            )
        axes.set(title=title, xlabel=_TIME, ylabel="Change of mean radius (normalised input)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    return figure


def _fit_table(switches: Switches) -> pd.DataFrame:
    rows = [
        (old, new, period, *np.median(result[f"decay_{period}"], axis=0))
        for (old, new), result in switches.items()
        for period in ("before", "after")
    ]
    return pd.DataFrame(rows, columns=["complexity", "switch_to", "period", *Decay._fields])


def _draw_fits(table: pd.DataFrame) -> Figure:
    figure, axes = new_figure(panel=(8.4, 2.2))
    before, after = (table[table["period"] == period] for period in ("before", "after"))
    columns = {"Switch": before["complexity"].astype(str) + "→" + before["switch_to"].astype(str)}
    for column, name in zip(Decay._fields, ("Scale k₁", "Rate k₂", "Asymptote k₃"), strict=True):
        for period, rows in (("before", before), ("after", after)):
            columns[f"{name}\n{period}"] = rows[column].map("{:.3g}".format)
    cells = list(map(list, zip(*columns.values(), strict=True)))
    drawn = axes.table(cells, colLabels=list(columns), cellLoc="center", loc="center", edges="open")
    for place in range(len(columns)):
        drawn[0, place].set(height=0.22)
        drawn[0, place].visible_edges = "B"
    axes.set_title("k₁ exp(−k₂ t) + k₃ fitted to the global error, median over runs")
    axes.set_axis_off()
    return figure


_RUNS = (SWITCH, NO_SWITCH)
FIG6 = Plot("lwpr.fig6", "Fig 6: errors around a switch", _RUNS, _courses, _draw_errors)
TABLE1 = Plot(
    "lwpr.table1",
    "Table 1: fitted decays of the error",
    [SWITCH],
    _fit_table,
    _draw_fits,
    is_table=True,
)
FIG7 = Plot("lwpr.fig7", "Fig 7: radii after a switch", _RUNS, _courses, _draw_radii)
