"""The paper's figures, redrawn: for each, the table behind it and how that is drawn."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smtorch.fitting.estimation import state_space
from smtorch.frames import stacked
from smtorch.models.rotation.plots import draw_weight_vectors
from smtorch.models.visuomotor.analysis import SEPARATIONS, folded
from smtorch.models.visuomotor.plots import separation_axis, zero_line
from smtorch.papers.claim import Arrays, Plot
from smtorch.papers.rotation import experiments
from smtorch.papers.rotation.measures import decays, pooled
from smtorch.reports.style import COLOURS, GREY, new_figure

_ERROR = "Error (degrees)"
_FITTED_ORDER = np.argsort(state_space.SEPARATIONS)
_FITTED_SEPARATIONS = state_space.SEPARATIONS[_FITTED_ORDER]


def _curves(runs: dict[Any, Arrays], key: str, *kinds: str, fold: bool = False) -> pd.DataFrame:
    tables = {
        label: pd.DataFrame(
            {"separation": SEPARATIONS}
            | {kind: folded(run[kind]) if fold else run[kind] for kind in kinds}
        )
        for label, run in runs.items()
    }
    table = stacked(tables, key)
    return table[table["separation"] >= 0] if fold else table


def _draw_curves(axes: Axes, table: pd.DataFrame, key: str, kind: str, **labels: str) -> None:
    for label, rows in table.groupby(key, sort=False):
        text = f"{label:g}" if isinstance(label, float) else str(label)
        axes.plot(rows["separation"], rows[kind], label=text)
    separation_axis(axes, table["separation"].min())
    axes.set(**labels)


def _draw_fig1(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(1, 3, panel=(3.3, 3.1), sharey=True)
    kinds = {
        "transfer": ("A. After training", "Transfer (%)"),
        "overlap": ("B. The overlap behind it", "Overlap of activity (%)"),
        "trial_transfer": ("After one trial", "Transfer (%)"),
    }
    for axes, (kind, (title, label)) in zip(panels, kinds.items(), strict=True):
        _draw_curves(axes, table, "tuning", kind, title=title, ylabel=label)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _fig2_table(mixtures: dict[int, Arrays], offsets: dict[float, Arrays]) -> pd.DataFrame:
    varied: dict[str, Any] = {"cosine_percent": mixtures, "offset": offsets}
    tables = {name: _curves(runs, "value", "transfer") for name, runs in varied.items()}
    return stacked(tables, "varied")


def _draw_fig2(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(1, 2, panel=(4.9, 3.2), sharey=True)
    texts = [("A. Cosine and bimodal units", "Cosine (%)"), ("B. A raised cosine", "Offset")]
    for axes, (_, rows), (title, key) in zip(panels, table.groupby("varied"), texts, strict=True):
        _draw_curves(axes, rows, "value", "transfer", title=title, ylabel="Transfer (%)")
        axes.legend(title=key, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _mean_and_fit(errors: np.ndarray, baseline: int = 0) -> pd.DataFrame:
    (fit,) = decays(errors[:, baseline:], len(errors))
    return pd.DataFrame(
        {
            "trial": np.arange(errors.shape[1]) + 1 - baseline,
            "error": errors.mean(axis=0),
            "exponential": np.r_[np.full(baseline, np.nan), fit.predicted],
        }
    )


def _draw_fig3(table: pd.DataFrame) -> Figure:
    figure, axes = new_figure(panel=(6.0, 3.3))
    zero_line(axes)
    style = {"color": GREY, "markersize": 3, "fillstyle": "none"}
    axes.plot(table["trial"], table["error"], "o", label="mean of 5 runs", **style)
    axes.plot(table["trial"], table["exponential"], linewidth=2, label="fitted exponential")
    axes.set(xlabel="Trial of the rotation", ylabel=_ERROR)
    axes.legend()
    return figure


def _fig4_table(runs: dict[int, Arrays]) -> pd.DataFrame:
    table = stacked({n: _mean_and_fit(run["errors"][:20]) for n, run in runs.items()}, "targets")
    return table.assign(visits=(table["trial"] - 1) / table["targets"])


def _draw_fig4(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(1, 2, panel=(4.2, 3.1), sharey=True)
    for axes, time in zip(panels, ("trial", "visits"), strict=True):
        zero_line(axes)
        for colour, (count, rows) in zip(COLOURS, table.groupby("targets"), strict=False):
            axes.plot(rows[time], rows["error"], ".", color=colour, markersize=2, alpha=0.5)
            axes.plot(rows[time], rows["exponential"], color=colour, label=str(count))
    panels[0].set(
        title="Mean of 20 runs, and its fit", xlabel="Trial", ylabel=_ERROR, xlim=(0, 120)
    )
    panels[1].set(title="The same, per visit", xlabel="Earlier visits per target", xlim=(0, 19))
    panels[1].set_xticks(np.arange(0, 19, 3))
    panels[0].legend(title="Targets")
    return figure


def _draw_fig5(table: pd.DataFrame) -> Figure:
    figure, axes = new_figure(panel=(5.6, 3.3))
    # Up to 90 degrees one target gives the curve of two, so it is drawn broad and beneath.
    for count, rows in table.groupby("targets"):
        style = {"linewidth": 5, "alpha": 0.45} if count == 1 else {"linewidth": 1.3}
        axes.plot(rows["separation"], rows["transfer"], label=str(count), **style)
    separation_axis(axes, 0)
    axes.set_ylabel("Transfer, mean of both sides (%)")
    axes.legend(title="Targets", loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _fig6_table(fits: Arrays, noise_free: Arrays) -> pd.DataFrame:
    pool, errors = pooled(fits), fits["errors"]
    course = {"trial": np.arange(len(errors)) + 1, "error": errors, "fitted": fits["predicted"]}
    shape = {
        "separation": state_space.SEPARATIONS,
        "learning_fraction": pool.estimate,
        "lower": pool.lower,
        "upper": pool.upper,
        "noise_free": noise_free["fractions"][0],
    }
    tables = {"C": pd.DataFrame(course), "D": pd.DataFrame(shape).iloc[_FITTED_ORDER]}
    return stacked(tables, "panel")


def _fraction_axes(axes: Axes) -> None:
    zero_line(axes)
    axes.set(xlabel="From the error's target (degrees)", xticks=[-90, 0, 90, 180])


def _draw_fig6(table: pd.DataFrame) -> Figure:
    figure, (left, right) = new_figure(1, 2, panel=(4.7, 3.2), width_ratios=(3, 2))
    course, shape = (rows for _, rows in table.groupby("panel"))
    zero_line(left)
    left.plot(course["trial"], course["error"], color=GREY, linewidth=0.8, label="network")
    left.plot(course["trial"], course["fitted"], linewidth=1.2, label="state-space fit")
    left.set(title="C. One run", xlabel="Trial", ylabel=_ERROR)
    x = shape["separation"]
    right.plot(x, shape["learning_fraction"], "o-", markersize=3, label="pooled")
    right.fill_between(x, shape["lower"], shape["upper"], alpha=0.2, label="95% interval")
    right.plot(x, shape["noise_free"], "--", color=COLOURS[1], label="without noise")
    right.set(title="D. Twelve runs", ylabel="Learning fraction")
    _fraction_axes(right)
    left.legend()
    right.legend()
    return figure


def _fig7_table(runs: dict[int, Arrays]) -> pd.DataFrame:
    columns = [f"weight_{axis}_{when}" for when in ("before", "after") for axis in "xy"]
    tables = {
        rho: pd.DataFrame(np.hstack([run["weights_before"], run["weights_after"]]), columns=columns)
        for rho, run in runs.items()
    }
    return stacked(tables, "perturbation")


def _draw_fig7(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(1, 4, panel=(2.5, 3.1))
    longest = np.hypot(table["weight_x_after"], table["weight_y_after"]).max()
    for axes, letter, (rho, rows) in zip(
        panels, "ABCD", table.groupby("perturbation"), strict=True
    ):
        keys = draw_weight_vectors(axes, rows, 90 + rho, 90, longest)
        axes.label_outer()
        axes.set_title(f"{letter}. Rotation of {rho:+g}°")
    figure.legend(handles=keys, loc="outside lower center", ncols=4)
    return figure


def _recovery_table(runs: dict[int, Arrays]) -> pd.DataFrame:
    tables = {}
    for width, run in runs.items():
        course = pd.DataFrame(run["errors"].T).add_prefix("error_of_run_")
        course.insert(0, "trial", course.index + 1)
        fractions = run["fractions"][:, _FITTED_ORDER]
        shape = {
            "separation": _FITTED_SEPARATIONS,
            "truth": run["truth"][_FITTED_ORDER],
            "mean": fractions.mean(axis=0),
            "sd": fractions.std(axis=0, ddof=1),
        }
        tables[width] = stacked({"errors": course, "fractions": pd.DataFrame(shape)}, "panel")
    return stacked(tables, "width")


def _draw_recovery(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(2, 3, panel=(3.1, 2.3), sharey="row")
    for (top, bottom), (width, rows) in zip(panels.T, table.groupby("width"), strict=True):
        course, shape = (part for _, part in rows.groupby("panel"))
        top.plot(course["trial"], course.filter(like="error_of_run_"), linewidth=0.5)
        top.set(title=f"Width {width}°, five runs", xlabel="Trial", xticks=[0, 100, 200])
        x, mean, sd = shape["separation"], shape["mean"], shape["sd"]
        bottom.plot(x, mean, "o-", markersize=3, label="mean estimate")
        bottom.fill_between(x, mean - sd, mean + sd, alpha=0.2, label="± SD over runs")
        bottom.plot(x, shape["truth"], "--", color=COLOURS[1], label="truth")
        _fraction_axes(bottom)
    for axes in panels[:, 0]:
        axes.locator_params(axis="y", nbins=4)
    panels[0, 0].set_ylabel(_ERROR)
    panels[1, 0].set_ylabel("Learning fraction")
    figure.legend(*bottom.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def recovery_figure(number: int, process: float, motor: float) -> Plot:
    return Plot(
        f"rotation.figs{number}",
        f"Fig S{number}. Recovery under process noise of {process:g}° and observation noise of "
        f"{motor:g}°",
        [experiments.recoveries(process, motor)],
        _recovery_table,
        _draw_recovery,
    )


FIG1 = Plot(
    "rotation.fig1",
    "Fig 1. The shape of the tuning sets the shape of transfer",
    [experiments.SHAPES],
    lambda runs: _curves(runs, "tuning", "transfer", "overlap", "trial_transfer"),
    _draw_fig1,
)
FIG2 = Plot(
    "rotation.fig2",
    "Fig 2. Broad tuning, mixed or raised",
    [experiments.MIXTURES, experiments.OFFSETS],
    _fig2_table,
    _draw_fig2,
)
FIG3 = Plot(
    "rotation.fig3",
    "Fig 3B. Learning at eight targets",
    [experiments.EIGHT_TARGETS],
    lambda run: _mean_and_fit(run["errors"][:5], experiments.BASELINE_TRIALS),
    _draw_fig3,
)
FIG4 = Plot(
    "rotation.fig4",
    "Fig 4B. Speed and the number of targets",
    [experiments.TARGET_COUNTS],
    _fig4_table,
    _draw_fig4,
)
FIG5 = Plot(
    "rotation.fig5",
    "Fig 5B. Transfer and the number of targets",
    [experiments.ASYMPTOTES],
    lambda runs: _curves(runs, "targets", "transfer", fold=True),
    _draw_fig5,
)
FIG6 = Plot(
    "rotation.fig6",
    "Fig 6. The state-space model, fitted to the network",
    [experiments.TWELVE_FITS, experiments.NOISE_FREE_FIT],
    _fig6_table,
    _draw_fig6,
)
FIG7 = Plot(
    "rotation.fig7",
    "Fig 7. Weight vectors before and after",
    [experiments.ROTATIONS],
    _fig7_table,
    _draw_fig7,
)
