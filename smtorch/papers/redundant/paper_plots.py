"""The paper's figures, redrawn. Each is a grid of panels, whose rows share one long table."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smtorch.models.redundant import analysis
from smtorch.models.redundant.plots import ERROR_LABEL, QUARTERS, SPEED_LABEL
from smtorch.papers.claim import Arrays, Experiment, Plot
from smtorch.papers.redundant import experiments as runs
from smtorch.papers.redundant.experiments import Series
from smtorch.papers.redundant.trends import Results
from smtorch.reports.style import COLOURS, GREY, new_figure

_LABELS = {
    "speed": SPEED_LABEL,
    "roughness": "Roughness (squared change of E)",
    "residual": "Residual error E",
}
_SCATTERED_NEURONS = 2000
_SPREAD = "Bars and lines are means over runs. Error bars and bands are ± 1 SD."
_SIZE_COLOURS = dict(zip(("N=4", "N=10", "N=100", "N=1000", "N=50"), COLOURS, strict=False))


@dataclass(frozen=True)
class Panel:
    """`rows` gives the columns `series`, `x` and `y`, and `sd` where there is a spread."""

    title: str
    experiments: Experiment | Series
    rows: Callable[[Any], pd.DataFrame]
    draw: Callable[[Axes, pd.DataFrame], None]
    axes: Mapping[str, Any]


def _grid(rows: int, columns: int) -> tuple[Figure, list[Axes]]:
    """Fixed margins: solving the layout of this many panels takes longer than drawing them."""
    figure, grid = new_figure(rows, columns, panel=(3.4, 2.7))
    figure.set_layout_engine(None)
    sides = {"left": 0.21 / columns, "right": 1 - 0.05 / columns, "wspace": 0.35}
    figure.subplots_adjust(bottom=0.24 / rows, top=1 - 0.11 / rows, hspace=0.41, **sides)
    for axes in grid.flat:
        axes.locator_params(nbins=5)
    return figure, list(grid.flat)


def _plot(name: str, title: str, columns: int, *panels: Panel) -> Plot:
    def table(*results: Any) -> pd.DataFrame:
        parts = {p.title: p.rows(result) for p, result in zip(panels, results, strict=True)}
        return pd.concat(parts, names=["panel"]).reset_index("panel")

    def draw(rows: pd.DataFrame) -> Figure:
        figure, grid = _grid(len(panels) // columns, columns)
        for axes, panel in zip(grid, panels, strict=True):
            panel.draw(axes, rows[rows["panel"] == panel.title])
            axes.set(**panel.axes)
            axes.set_title(panel.title, loc="left", y=1)
        if "sd" in rows:
            figure.text(0.5, 0.004, _SPREAD, ha="center", va="bottom", fontsize=8, color=GREY)
        return figure

    return Plot(f"redundant.{name}", title, [panel.experiments for panel in panels], table, draw)


def _colour(index: int, label: str) -> str:
    return _SIZE_COLOURS.get(label, COLOURS[index])


def _draw_bars(axes: Axes, rows: pd.DataFrame) -> None:
    sd = rows["sd"] if "sd" in rows and rows["sd"].notna().all() else None
    colours = [_colour(*pair) for pair in enumerate(rows["series"])]
    axes.bar(rows["series"], rows["y"], 0.65, yerr=sd, color=colours, ecolor=GREY, capsize=3)
    axes.set_ylim(bottom=0)


def _draw_lines(axes: Axes, rows: pd.DataFrame, marker: str | None = None) -> None:
    for index, (label, line) in enumerate(rows.groupby("series", sort=False)):
        colour = _colour(index, label)
        axes.plot(line["x"], line["y"], color=colour, lw=1.1, marker=marker, ms=4, label=label)
        if "sd" in line and line["sd"].notna().all():
            band = (line["y"] - line["sd"]).clip(lower=0), line["y"] + line["sd"]
            axes.fill_between(line["x"], *band, color=colour, alpha=0.15, linewidth=0)
    if rows["series"].nunique() > 1:
        axes.legend()


def _bars(title: str, series: Series, metric: str = "speed") -> Panel:
    def rows(results: Results) -> pd.DataFrame:
        values = [(at, run[metric].mean(), run[metric].std()) for at, run in results.items()]
        return pd.DataFrame(values, columns=["series", "y", "sd"])

    return Panel(title, series, rows, _draw_bars, {"ylabel": _LABELS[metric]})


def _curves(title: str, series: Series, only: Sequence[int] = (), trials: int = 100) -> Panel:
    def rows(results: Results) -> pd.DataFrame:
        time = np.arange(trials) + 1
        return pd.concat(
            pd.DataFrame({"series": at, "x": time, "y": run["mean"][:trials]}).assign(
                sd=run["sd"][:trials]
            )
            for at, run in results.items()
        )

    shown = {f"N={size}": series[f"N={size}"] for size in only} or series
    return Panel(title, shown, rows, _draw_lines, {"xlabel": "Trial", "ylabel": ERROR_LABEL})


def _speed_and_curves(letters: str, what: str, series: Series, trials: int = 100) -> list[Panel]:
    first, second = (f"{letter}  {what}" for letter in letters)
    return [_bars(first, series), _curves(second, series, trials=trials)]


def _gain_rows(results: Results) -> pd.DataFrame:
    """The gain over the smallest network. The power law is that of what is still to be gained."""
    sizes = np.array(runs.SATURATION_SIZES)
    gains = np.array([run["speed"].mean() for run in results.values()])
    gains -= gains[0]
    law = analysis.power_law(sizes[:-1], gains[-1] - gains[:-1])
    between = np.geomspace(sizes[0], sizes[-1], 60)
    fitted = gains[-1] - law.fitted[0] * (between / sizes[0]) ** law.exponent
    lines = {"mean over runs": (sizes, gains), "power law": (between, fitted)}
    return pd.concat(pd.DataFrame({"series": at, "x": x, "y": y}) for at, (x, y) in lines.items())


def _draw_gain(axes: Axes, rows: pd.DataFrame) -> None:
    for style, (label, line) in zip(("o:", "k-"), rows.groupby("series", sort=False), strict=True):
        axes.semilogx(line["x"], line["y"], style, linewidth=1, label=label)
    axes.legend()


def _population(letters: str, decoder: str) -> tuple[Panel, Panel, Panel]:
    def forces(result: Arrays) -> pd.DataFrame:
        directions = np.radians(result["neurons/force_direction"])
        points = (result["neurons/force_amplitude"] * np.exp(1j * directions))[:_SCATTERED_NEURONS]
        return pd.DataFrame({"series": decoder, "x": points.real, "y": points.imag})

    def counts(column: str, span: tuple[float, float], result: Arrays) -> pd.DataFrame:
        heights, edges = np.histogram(result[f"neurons/{column}"], 36, span)
        return pd.DataFrame({"series": decoder, "x": (edges[1:] + edges[:-1]) / 2, "y": heights})

    def scatter(axes: Axes, rows: pd.DataFrame) -> None:
        axes.scatter(rows["x"], rows["y"], 3, alpha=0.4, linewidth=0, rasterized=True)
        axes.set_aspect("equal", adjustable="datalim")

    def histogram(axes: Axes, rows: pd.DataFrame) -> None:
        axes.fill_between(rows["x"], rows["y"], step="mid")
        axes.set(ylabel="Neurons", ylim=(0, None))

    plane = {"xlabel": "Decoder x, times N", "ylabel": "Decoder y, times N"}
    directions = {"xlabel": "Preferred direction (degrees)", "xticks": QUARTERS}
    depths = {"xlabel": "Modulation depth"}
    first, second, third = (f"{letter}  {decoder.capitalize()} decoder" for letter in letters)
    tuned = runs.TUNING[decoder]
    by_direction = partial(counts, "preferred_direction", (-180, 180))
    return (
        Panel(first, tuned, forces, scatter, plane),
        Panel(second, tuned, by_direction, histogram, directions),
        Panel(third, tuned, partial(counts, "modulation_depth", (0, 7)), histogram, depths),
    )


def _noise(letters: str, what: str, series: Series) -> tuple[Panel, Panel, Panel]:
    return (
        _bars(f"{letters[0]}  {what}", series, "roughness"),
        _curves(f"{letters[1]}  {what}", series, (4, 1000)),
        _curves(f"{letters[2]}  {what}", series, (10, 100)),
    )


def _transfer(title: str, kappa: int) -> Panel:
    def rows(result: Arrays) -> pd.DataFrame:
        return pd.DataFrame({"series": title, "x": result["direction"], "y": result["transfer"]})

    axes = {"xlabel": "From the trained target (degrees)", "ylabel": "Transfer", "xticks": QUARTERS}
    return Panel(title, runs.TRANSFER[kappa], rows, _draw_lines, axes | {"ylim": (0, 1.05)})


def _recurrent_speeds() -> Panel:
    def rows(results: Results) -> pd.DataFrame:
        values = [(f"rate {rate:g}", n, run["speed"].mean()) for (rate, n), run in results.items()]
        return pd.DataFrame(values, columns=["series", "x", "y"])

    grid = {
        (rate, experiment.settings["neurons"]): experiment
        for rate, series in runs.RECURRENT.items()
        for experiment in series.values()
    }
    axes = {"xlabel": "Neurons N", "ylabel": SPEED_LABEL, "xscale": "log", "ylim": (0, None)}
    return Panel("A  By recurrent rate", grid, rows, partial(_draw_lines, marker="o"), axes)


def _decay(letters: str, decay: float) -> tuple[Panel, Panel, Panel]:
    def speeds(results: Results) -> pd.DataFrame:
        values = [(at, run["mean_curve_speeds"][0]) for at, run in results.items()]
        return pd.DataFrame(values, columns=["series", "y"])

    series, titles = runs.DECAY[decay], [f"{letter}  Decay {decay:g}" for letter in letters]
    return (
        _bars(titles[0], series, "residual"),
        Panel(titles[1], series, speeds, _draw_bars, {"ylabel": "Mean curve's speed (per trial)"}),
        _curves(titles[2], series),
    )


FIG2 = _plot(
    "fig2",
    "Figure 2: speed and the number of neurons",
    3,
    *_speed_and_curves("AB", "Homogeneous decoder", runs.HOMOGENEOUS),
    Panel(
        "C  Diminishing gains",
        runs.MANY_SIZES,
        _gain_rows,
        _draw_gain,
        {"xlabel": "Neurons N", "ylabel": "Gain in speed over N=4"},
    ),
)
FIG3 = _plot(
    "fig3",
    "Figure 3: uneven decoders and the tuning that they produce",
    3,
    *_population("ABC", "gaussian"),
    *_population("DEF", "bimodal"),
)
FIG4 = _plot(
    "fig4",
    "Figure 4: an adaptable decoder",
    2,
    *_speed_and_curves("AB", "Adaptable decoder", runs.ADAPTABLE, trials=30),
)
FIG5 = _plot(
    "fig5",
    "Figure 5: redundancy against the mere number of neurons",
    2,
    *_speed_and_curves("AB", "No spare neurons", runs.SQUARE),
    *_speed_and_curves("CD", "500 neurons", runs.OUTPUTS, trials=20),
    _curves("E  No spare neurons, adaptable", runs.SQUARE_ADAPTABLE, trials=50),
    _curves("F  500 neurons, adaptable", runs.OUTPUTS_ADAPTABLE, trials=20),
)
FIG6 = _plot(
    "fig6",
    "Figure 6: noise",
    3,
    *_noise("ABC", "Activity noise", runs.ACTIVITY_NOISE),
    *_noise("DEF", "Plasticity noise", runs.PLASTICITY_NOISE),
)
FIG7 = _plot(
    "fig7",
    "Figure 7: broad and narrow generalisation",
    3,
    *_speed_and_curves("AB", "Broad, κ=2", runs.BROAD),
    _transfer("C  Broad, κ=2", 2),
    *_speed_and_curves("DE", "Narrow, κ=100", runs.NARROW),
    _transfer("F  Narrow, κ=100", 100),
)
FIGS1 = _plot(
    "figs1",
    "Figure S1: recurrent connections",
    2,
    _recurrent_speeds(),
    _curves("B  Recurrent rate 0.05", runs.RECURRENT[0.05]),
    _curves("C  Recurrent rate 0.1", runs.RECURRENT[0.1]),
    _bars("D  Recurrent rate 0.1", runs.RECURRENT[0.1], "roughness"),
)
FIGS2 = _plot(
    "figs2",
    "Figure S2: saturating neurons",
    2,
    *_speed_and_curves("AB", "Saturating neurons", runs.SATURATING),
)
FIGS3 = _plot(
    "figs3",
    "Figure S3: muscles that only pull",
    2,
    *_speed_and_curves("AB", "Six muscles", runs.MUSCLES),
)
FIGS4 = _plot(
    "figs4",
    "Figure S4: learning by trial and error",
    2,
    *_speed_and_curves("AB", "Weight perturbation", runs.WEIGHT_PERTURBATION),
    *_speed_and_curves("CD", "Node perturbation", runs.NODE_PERTURBATION),
)
FIGS5 = _plot(
    "figs5",
    "Figure S5: decaying weights",
    3,
    *_decay("ABC", 0.005),
    *_decay("DEF", 0.01),
    *_decay("GHI", 0.05),
)
