"""Each metric of a sweep against what was swept, with the spread over seeds."""

import math
from itertools import count

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smtorch.reports.style import COLOURS, literal, new_figure

_MARKERS = "osD^v<>P"
_LOG_RATIO = 200  # Positive values that span more than this get a log axis.


def sweep_figure(summary: pd.DataFrame) -> Figure | None:
    """`summary` is the table of summary.csv. Without a finished job there is nothing to draw."""
    status = summary.columns.get_loc("status")
    settings, metrics = list(summary.columns[1:status]), list(summary.columns[status + 1 : -2])
    if not metrics:
        return None
    swept = [key for key in settings if key != "seed" and summary[key].nunique(dropna=False) > 1]
    swept.sort(key=lambda key: (_is_numeric(summary[key]), summary[key].nunique()), reverse=True)
    x, *others = swept or ["seed" if "seed" in settings else "job"]
    finished = summary[summary["status"] == "finished"].copy()
    for key in (key for key in [x, *others] if not _is_numeric(finished[key])):
        finished[key] = short_labels(finished[key])
    if not _is_numeric(finished[x]):
        finished[x] = finished[x].map(literal)
    lines = [
        (literal(", ".join(f"{k}={v}" for k, v in zip(others, values, strict=True))), rows)
        for values, rows in (finished.groupby(others, dropna=False) if others else [((), finished)])
    ]
    columns = min(4, len(metrics))
    figure, panels = new_figure(math.ceil(len(metrics) / columns), columns, squeeze=False)
    for axes, metric in zip(panels.flat, metrics, strict=False):
        for index, (label, rows) in enumerate(lines):
            _draw_line(axes, rows.dropna(subset=metric), x, metric, label, index)
        _scale(axes, finished[x], finished[metric])
        axes.set(xlabel=literal(x), title=literal(metric))
    for axes in panels.flat[len(metrics) :]:
        axes.remove()
    if others:
        entries = dict(zip(*reversed(panels.flat[0].get_legend_handles_labels()), strict=True))
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)
    figure.suptitle("Mean ± SD over seeds; small dots are single jobs")
    return figure


def search_figure(summary: pd.DataFrame, optimized: list[str]) -> Figure | None:
    """A search repeats no setting, so each job is a dot: in order, and against each key."""
    status = summary.columns.get_loc("status")
    metrics = [name for name in optimized if name in summary.columns[status + 1 :]]
    if not metrics:
        return sweep_figure(summary)
    keys = ["job", *(k for k in summary.columns[1:status] if summary[k].nunique(dropna=False) > 1)]
    columns = min(4, len(keys))
    rows = math.ceil(len(keys) / columns)
    figure, panels = new_figure(rows * len(metrics), columns, squeeze=False)
    for metric, group in zip(metrics, panels.reshape(len(metrics), -1), strict=True):
        done = summary.dropna(subset=metric)
        for axes, key in zip(group, keys, strict=False):
            x = done[key] if _is_numeric(done[key]) else short_labels(done[key]).map(literal)
            axes.plot(x, done[metric], "o", color=COLOURS[0], alpha=0.7)
            _scale(axes, x, done[metric])
            axes.set(xlabel=literal(key), ylabel=literal(metric))
        for axes in group[len(keys) :]:
            axes.remove()
    figure.suptitle("Each dot is one job of the search")
    return figure


def _is_numeric(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf" and bool(values.notna().all())


def short_labels(values: pd.Series) -> pd.Series:
    """The ends of long values, but enough to tell them apart: equal labels are drawn as one."""
    texts = values.map(lambda value: "default" if pd.isna(value) else str(value))
    for kept in count(21):
        labels = texts.map({t: t if len(t) <= kept + 1 else "…" + t[-kept:] for t in texts})
        if labels.nunique() == texts.nunique():
            break
    return labels


def _draw_line(axes: Axes, rows: pd.DataFrame, x: str, metric: str, label: str, index: int) -> None:
    numeric, colour = _is_numeric(rows[x]), COLOURS[index % len(COLOURS)]
    spread = rows.groupby(x, sort=numeric)[metric].agg(["mean", "std"]).fillna(0.0)
    style = _MARKERS[index // len(COLOURS) % len(_MARKERS)] + ("-" if numeric else "")
    axes.errorbar(
        spread.index, spread["mean"], spread["std"], fmt=style, color=colour, capsize=3, label=label
    )
    axes.plot(rows[x], rows[metric], ".", color=colour, alpha=0.5, markersize=4)


def _scale(axes: Axes, x: pd.Series, y: pd.Series) -> None:
    if not _is_numeric(x):
        axes.margins(x=0.2)
        axes.tick_params(axis="x", labelrotation=20)
    elif x.min() > 0 and x.max() >= _LOG_RATIO / 4 * x.min():
        axes.set_xscale("log")
    elif x.dtype.kind in "iu":
        axes.locator_params(axis="x", integer=True)
    if y.min() > 0 and y.max() > _LOG_RATIO * y.min():
        axes.set_yscale("log")
