"""The paper's figures, each as a table from the experiments and a drawing of that table."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smtorch.frames import stacked
from smtorch.models.sparse import plots
from smtorch.papers.claim import Arrays, Plot
from smtorch.papers.sparse import experiments
from smtorch.papers.sparse.experiments import DENSE, SPARSE, UNIFORM, Series
from smtorch.reports.style import COLOURS, GREY, new_figure

_CODES = {"dense, threshold −1": UNIFORM[DENSE], "sparse, threshold 3": UNIFORM[SPARSE]}
_LOWEST_SHOWN = 1e-12


def _by_threshold(sweep: Series, metric: str) -> pd.DataFrame:
    statistics = {"count": "runs", "std": "sd"}
    values = pd.concat({t: pd.Series(run[metric]) for t, run in sweep.items()}, names=["threshold"])
    table = values.groupby("threshold").agg(["count", "mean", "std", "median"])
    return table.rename(columns=statistics).reset_index()


def _curves(runs: Series, last_trial: float = np.inf) -> pd.DataFrame:
    def curves(run: Arrays) -> pd.DataFrame:
        wide = pd.DataFrame(run["curves"].T, pd.Index(run["curve_trials"], name="trial"))
        wide = wide[wide.index <= last_trial]
        return wide.melt(var_name="run", value_name="error", ignore_index=False).reset_index()

    return stacked({name: curves(run) for name, run in runs.items()}, "network")


def _draw_curves(axes: Axes, curves: pd.DataFrame, title: str, colour: str) -> None:
    wide = curves.pivot(index="trial", columns="run", values="error")
    axes.loglog(wide, color=colour, linewidth=0.8, alpha=0.7)
    axes.set(title=title, xlabel="Trial", ylabel=plots.ERROR_LABEL, ylim=(_LOWEST_SHOWN, 3))


def _examples(runs: Series) -> pd.DataFrame:
    def example(run: Arrays) -> pd.DataFrame:
        prefix = "example/"
        return pd.DataFrame({k.removeprefix(prefix): run[k] for k in run if k.startswith(prefix)})

    return stacked({name: example(run) for name, run in runs.items()}, "network")


def _draw_example(axes: Axes, unit: pd.DataFrame, title: str) -> None:
    plots.draw_unit(axes, unit, "activity")
    fits = (
        f"R² as a product {unit['product_r_squared'].iloc[0]:.3f}, "
        f"as a sum {unit['sum_r_squared'].iloc[0]:.3f}"
    )
    axes.set(title=f"{title}\n{fits}", xlabel=plots.DIRECTION_LABEL, ylabel="Normalised activity")
    axes.legend()


def _draw_sparseness(table: pd.DataFrame) -> Figure:
    figure, axes = new_figure(panel=(4.6, 3.2))
    axes.errorbar(table["threshold"], table["mean"], table["sd"], marker="o", markersize=4)
    axes.set(xlabel="Threshold", ylabel="Share of units that never fire", title="Mean ± SD of runs")
    return figure


def _draw_learning(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(2, 2)
    networks = table.groupby("network", sort=False)
    for axes, colour, (name, curves) in zip(panels.flat, COLOURS, networks, strict=False):
        _draw_curves(axes, curves, str(name).capitalize(), colour)
    figure.suptitle("One line per run")
    return figure


def _learning_table(codes: Series, controls: Series) -> pd.DataFrame:
    return pd.concat([_curves(codes, experiments.SETTLED_BY), _curves(controls)])


def _sweeps_table(*sweeps: Series) -> pd.DataFrame:
    names = ("one threshold (b, c)", "mixed thresholds (d, e)", "sigmoid code (f, g)")
    tables = {
        name: _by_threshold(sweep, "final_error").assign(
            solved_share=_by_threshold(sweep, "solved_share")["mean"]
        )
        for name, sweep in zip(names, sweeps, strict=True)
    }
    return stacked(tables, "code")


def _draw_sweeps(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(3, 3, panel=(3.1, 2.3), sharex=True, sharey="row")
    labels = {
        "mean": "Mean final error",
        "sd": "SD of the final error",
        "solved_share": "Share of runs solved\n(not in the paper)",
    }
    for column, (name, rows) in zip(panels.T, table.groupby("code", sort=False), strict=True):
        circled = rows[rows["threshold"].isin([DENSE, SPARSE])]
        for axes, quantity in zip(column, labels, strict=True):
            axes.plot(rows["threshold"], rows[quantity], marker="o", markersize=3)
            axes.scatter(circled["threshold"], circled[quantity], 90, "none", edgecolors=GREY)
        column[0].set_title(str(name).capitalize())
        column[-1].set_xlabel("Threshold")
    for axes, label in zip(panels[:, 0], labels.values(), strict=True):
        axes.set_ylabel(label)
    for axes in panels[:2, 0]:
        axes.set_yscale("log", nonpositive="mask")
    figure.suptitle("Circles mark the paper's dense and sparse examples. An SD of 0 is left out.")
    return figure


def _spectrum_table(codes: Series) -> pd.DataFrame:
    def spectrum(percent: np.ndarray) -> pd.DataFrame:
        components = np.arange(1, percent.shape[1] + 1)
        spread = {"mean_percent": percent.mean(axis=0), "sd_percent": percent.std(axis=0, ddof=1)}
        return pd.DataFrame({"component": components, **spread})

    return stacked({k: spectrum(100 * run["variance_shares"]) for k, run in codes.items()}, "code")


def _draw_spectrum(table: pd.DataFrame) -> Figure:
    figure, axes = new_figure(panel=(4.6, 3.2))
    for name, rows in table.groupby("code", sort=False):
        columns = (rows["component"], rows["mean_percent"], rows["sd_percent"])
        axes.errorbar(*columns, marker="o", markersize=3, label=name)
    axes.set(xlabel="Principal component", ylabel="Variance (%)", title="Mean ± SD of runs")
    axes.legend()
    return figure


def _draw_test_error(table: pd.DataFrame) -> Figure:
    figure, axes = new_figure(panel=(4.6, 3.2))
    for statistic in ("mean", "median"):
        axes.semilogy(table["threshold"], table[statistic], "o-", markersize=4, label=statistic)
    axes.set(xlabel="Threshold", ylabel="Test error (half the squared miss)")
    axes.legend(title="over runs", title_fontsize=8)
    return figure


def _draw_tuning(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(1, 2, panel=(4.0, 3.2))
    for axes, (name, unit) in zip(panels, table.groupby("network", sort=False), strict=True):
        _draw_example(axes, unit, str(name).capitalize())
    return figure


def _tanh_table(networks: Series, both: Arrays) -> pd.DataFrame:
    return pd.concat([_curves(networks), _examples({"(c) A unit of network (b)": both})])


def _draw_tanh(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(2, 2)
    networks = table.groupby("network")
    for axes, colour, (name, rows) in zip(panels.flat, COLOURS, networks, strict=False):
        if rows["trial"].isna().all():
            _draw_example(axes, rows.astype({"posture": int}), str(name))
        else:
            _draw_curves(axes, rows, str(name), colour)
    figure.suptitle("Tanh networks; one learning curve per run")
    return figure


FIG1B = Plot(
    "sparse.fig1b",
    "Fig 1b: the threshold sets the sparseness",
    [UNIFORM],
    lambda sweep: _by_threshold(sweep, "sparseness"),
    _draw_sparseness,
)
FIG2A = Plot(
    "sparse.fig2a",
    "Fig 2a: learning with a dense and a sparse code, and two controls",
    [
        _CODES,
        {
            "control: dense, unmasked": experiments.UNMASKED[DENSE],
            "control: dense, co-contracted": experiments.COCONTRACTED,
        },
    ],
    _learning_table,
    _draw_learning,
)
FIG2B_G = Plot(
    "sparse.fig2b_g",
    "Figs 2b to 2g: the final error at each threshold",
    [UNIFORM, experiments.MIXED, experiments.SIGMOID],
    _sweeps_table,
    _draw_sweeps,
)
FIG3 = Plot(
    "sparse.fig3", "Fig 3: the dimension of the code", [_CODES], _spectrum_table, _draw_spectrum
)
FIG4 = Plot(
    "sparse.fig4",
    "Fig 4: the error on untrained targets",
    [UNIFORM],
    lambda sweep: _by_threshold(sweep, "test_error"),
    _draw_test_error,
)
FIG5 = Plot(
    "sparse.fig5",
    "Fig 5: a unit's tuning in the three postures",
    [dict(reversed(_CODES.items()))],
    _examples,
    _draw_tuning,
)
FIG6 = Plot(
    "sparse.fig6",
    "Fig 6: dense networks that train their input weights",
    [
        {
            "(a) J learns": experiments.TANH_INPUT,
            "(b) J and W learn": experiments.TANH_BOTH,
            "Control: as (b), from J = 0": experiments.TANH_FROM_ZERO,
        },
        experiments.TANH_BOTH,
    ],
    _tanh_table,
    _draw_tanh,
)
