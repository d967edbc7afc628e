"""Figures 2 to 5 and the supplement, redrawn."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from smtorch.frames import stacked
from smtorch.models.lwpr.plots import show_fields, show_surface
from smtorch.papers.claim import Arrays, Plot
from smtorch.papers.lwpr.experiments import (
    COMPLEXITIES,
    FORCE,
    MAIN,
    MATLAB_MAIN,
    SPIKE_BIN,
    SWEEP,
    UPDATES,
    useful,
)
from smtorch.papers.lwpr.measures import Series
from smtorch.reports.style import COLOURS, GREY, SEQUENTIAL, new_figure

COLOUR_OF = dict(zip(COMPLEXITIES, COLOURS, strict=False))
_FIELD_COLUMNS = ("centre_x", "centre_y", "radius", "axis_ratio", "angle", "singular")


def plain_log(axis: Axis) -> None:
    """Label a log axis with ordinary numbers, which also draw far faster than typeset powers."""
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())


def _stack(tables: Mapping[int, pd.DataFrame]) -> pd.DataFrame:
    return stacked(tables, "complexity")


def _surface_table(series: Series) -> pd.DataFrame:
    tables = {}
    for m, result in series.items():
        surface = pd.DataFrame({name: result[name] for name in ("x", "y", "target", "learnt")})
        fields = pd.DataFrame({name: result[name][0] for name in _FIELD_COLUMNS})
        tables[m] = pd.concat([surface.assign(part="surface"), fields.assign(part="field")])
    return _stack(tables)


def _draw_surfaces(table: pd.DataFrame) -> Figure:
    figure, rows = new_figure(3, 3, panel=(3.0, 2.7), sharex=True, sharey=True)
    limit, half_side = table["target"].abs().max(), table["x"].max()
    for panels, (m, both) in zip(rows.T, table.groupby("complexity"), strict=True):
        surface, fields = (both[both["part"] == part] for part in ("surface", "field"))
        show_surface(panels[0], surface, "target", limit)
        image = show_surface(panels[2], surface, "learnt", limit)
        show_fields(panels[1], fields.astype({"singular": bool}), half_side)
        titles = ("A. Target", "B. Fields at one SD", "C. Prediction")
        for axes, title in zip(panels, titles, strict=True):
            axes.set(title=f"{title}, m = {m}", xlabel="Input x₁", ylabel="Input x₂")
            axes.label_outer()
    figure.colorbar(image, ax=rows, label="y", shrink=0.4)
    return figure


def _sweep_table(series: Series) -> pd.DataFrame:
    """Over every first metric at the mean of the rates, and the reverse within the useful range."""
    tables = {}
    for m, result in series.items():
        parts = []
        for setting, cells, other in (("init_D", result, 2), ("init_alpha", useful(result), 1)):
            means = {
                name: cells[name].mean(axis=(0, other)) for name in ("decay_rate", "final_error")
            }
            parts.append(pd.DataFrame({"setting": setting, "value": cells[setting], **means}))
        tables[m] = pd.concat(parts)
    return _stack(tables)


def _draw_sweep(table: pd.DataFrame) -> Figure:
    figure, rows = new_figure(2, 2, panel=(4.2, 2.8))
    settings = {
        "init_D": ("First metric D", "A. Mean over α"),
        "init_alpha": ("First learning rate α", "B. Mean over D from 1 to 35"),
    }
    results = {"decay_rate": "Decay rate (per trial)", "final_error": "Final global error"}
    for panels, (setting, (label, title)) in zip(rows, settings.items(), strict=True):
        for axes, (result, quantity) in zip(panels, results.items(), strict=True):
            for m, line in table[table["setting"] == setting].groupby("complexity"):
                axes.plot(line["value"], line[result], "o-", color=COLOUR_OF[m], label=f"m = {m}")
            axes.set(xscale="log", xlabel=label, ylabel=quantity, title=title)
            plain_log(axes.xaxis)
            if setting == "init_D":
                axes.set_xticks(line["value"])
        panels[0].set_yscale("log")
        plain_log(panels[0].yaxis)
        panels[0].yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        panels[1].set_ylim(bottom=0)
    figure.legend(*rows[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _error_table(*readings: Series) -> pd.DataFrame:
    def course(result: Arrays) -> pd.DataFrame:
        scale, rate, asymptote = result["decay"][0]
        means = {name: result[name][0] for name in ("error", "local_error")}
        fit = scale * np.exp(-rate * result["trial"]) + asymptote
        spikes = {name: result[name] for name in ("largest_error", "largest_in_gap")}
        parts = {
            "means": pd.DataFrame({"trial": result["trial"], **means, "fit": fit}),
            "spikes": pd.DataFrame({"trial": result["largest_trial"], **spikes}),
        }
        return stacked(parts, "part")

    names = "our reading", "MATLAB defaults, height 10, side 2π"
    tables = (_stack({m: course(result) for m, result in series.items()}) for series in readings)
    return stacked(dict(zip(names, tables, strict=True)), "reading")


def _draw_errors(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(2, 3, panel=(3.4, 2.6), sharex=True, sharey="row")
    groups = table.groupby(["reading", "complexity"], sort=False)
    for axes, ((reading, m), rows) in zip(panels.flat, groups, strict=True):
        means, spikes = (rows[rows["part"] == part] for part in ("means", "spikes"))
        gaps, largest = spikes[spikes["largest_in_gap"].astype(bool)], f"largest of {SPIKE_BIN}"
        axes.plot("trial", "largest_error", data=spikes, color=COLOURS[5], lw=0.5, label=largest)
        axes.plot(
            "trial", "largest_error", ".", data=gaps, color=COLOURS[1], ms=2, label="in a gap"
        )
        axes.plot("trial", "local_error", data=means, color=GREY, lw=1, label="local, mean of 250")
        axes.plot("trial", "error", data=means, color=COLOURS[0], label="global, mean of 250")
        axes.plot("trial", "fit", "k--", data=means, linewidth=1, label="exponential fit")
        axes.set(xlabel="Trial", ylabel="Error of one run")
        axes.set_title(f"m = {m}, {reading}", fontsize=9)
        axes.locator_params(axis="x", nbins=4)
        axes.label_outer()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def _update_table(series: Series) -> pd.DataFrame:
    tables = {m: pd.DataFrame(updates).query("run == 0") for m, updates in series.items()}
    return _stack(tables).drop(columns="run")


def _draw_updates(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(1, 3, panel=(3.6, 3.2), sharey=True)
    for axes, (m, rows) in zip(panels, table.groupby("complexity"), strict=True):
        axes.axhline(0, color=GREY, linewidth=0.8)
        dots = axes.scatter(
            rows["local_error"],
            rows["radius_change"],
            5,
            rows["trial"],
            cmap=SEQUENTIAL,
            vmin=0,
            vmax=table["trial"].max(),
            linewidths=0,
            rasterized=True,
        )
        axes.set(title=f"m = {m}", xlabel="Size of the field's local error")
    panels[0].set_yscale("symlog", linthresh=1e-5)
    plain_log(panels[0].yaxis)
    panels[0].set_ylabel("Change of radius in one trial (symmetric log)")
    figure.colorbar(dots, ax=panels, label="Trial")
    return figure


def _radius_table(series: Series) -> pd.DataFrame:
    sound = {m: result["radius"][~result["singular"]] for m, result in series.items()}
    pooled = np.concatenate(list(sound.values()))
    # One runaway field would otherwise squeeze all the others into a single bin.
    edges = np.histogram_bin_edges(pooled[pooled < 2 * np.median(pooled)], 45)
    tables = {}
    for m, radii in sound.items():
        per_run = np.histogram(radii, edges)[0] / len(series[m]["radius"])
        columns = {"from": edges[:-1], "to": edges[1:], "fields": per_run, "mean": radii.mean()}
        wider = np.sum(radii > edges[-1]) / len(series[m]["radius"])
        tables[m] = pd.DataFrame(columns).assign(wider_fields=wider)
    return _stack(tables)


def _draw_radii(table: pd.DataFrame, paper_means: Mapping[int, float] = {}) -> Figure:
    figure, axes = new_figure(panel=(6.4, 3.4))
    for m, rows in table.groupby("complexity"):
        edges, colour = [*rows["from"], rows["to"].max()], COLOUR_OF[m]
        wider = rows["wider_fields"].iloc[0]
        label = f"m = {m}" + f", and {wider:.2g} wider per run" * bool(wider)
        axes.stairs(rows["fields"], edges, fill=True, color=colour, alpha=0.5, label=label)
        axes.axvline(rows["mean"].iloc[0], color=colour, linewidth=1.2)
        if m in paper_means:
            axes.axvline(paper_means[m], color=colour, linewidth=1.2, linestyle=":")
    axes.set(xlabel="Radius (normalised input)", ylabel="Receptive fields per run")
    axes.set_title("Lines are our means" + "; dotted lines are the paper's" * bool(paper_means))
    axes.legend()
    return figure


FIG2 = Plot(
    "lwpr.fig2", "Fig 2: targets, fields and predictions", [MAIN], _surface_table, _draw_surfaces
)
FIG3AB = Plot(
    "lwpr.fig3ab",
    "Fig 3A, B: the first width and learning rate",
    [SWEEP],
    _sweep_table,
    _draw_sweep,
)
FIG3C = Plot(
    "lwpr.fig3c",
    "Fig 3C: error curves and their spikes",
    [MAIN, MATLAB_MAIN],
    _error_table,
    _draw_errors,
)
FIG4 = Plot(
    "lwpr.fig4", "Fig 4: local error and change of width", [UPDATES], _update_table, _draw_updates
)
FIG5 = Plot(
    "lwpr.fig5",
    "Fig 5: radii after learning",
    [MAIN],
    _radius_table,
    partial(_draw_radii, paper_means={1: 0.21, 2: 0.17, 4: 0.13}),
)
SUPPLEMENT = Plot(
    "lwpr.supplement", "Supplement: radii in force fields", [FORCE], _radius_table, _draw_radii
)
