"""Pictures of a study as it was read."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smtorch.reports.style import COLOURS, GREY, literal, new_figure, styled
from smtorch.tables.hands import training_direction
from smtorch.tables.trajectories.drawing import draw_paths
from smtorch.tables.trials import TrialTable

_KINDS = {"cursor": COLOURS[0], "clamp": COLOURS[1], "none": COLOURS[2]}
_LABELS = {"cursor": "cursor", "clamp": "clamp", "none": "no feedback"}
_DIRECTIONS = {
    1: "perturbation starts positive",
    -1: "perturbation starts negative",
    0: "unperturbed",
}
_MOST_DOTS = 6000


def reading_figure(table: TrialTable) -> Figure:
    """Schedule and hand, in a panel for each direction of training, and then any paths."""
    trials = table.trials
    parts = list(trials.groupby(training_direction(trials)))[::-1]
    unit = "adaptation index" if table.layout.measure == "index" else "degrees from the target"
    with styled():
        figure, axes = new_figure(len(parts) + bool(table.paths), panel=(8.0, 3.0), squeeze=False)
        for panel, (direction, part) in zip(axes[:, 0], parts, strict=False):
            _draw_trials(panel, part)
            people = part["participant"].unique()
            who = literal(people[0]) if len(people) == 1 else f"{len(people)} people"
            panel.set(xlabel="trial", ylabel=unit, title=f"{who}: {_DIRECTIONS[int(direction)]}")
        if table.paths:
            draw_paths(axes[-1, 0], table.paths)
    return figure


def paths_figure(table: TrialTable) -> Figure | None:
    """Some paths with the point at which the hand was taken, if the files held paths."""
    if not table.paths:
        return None
    with styled():
        figure, axes = new_figure(panel=(4.6, 4.0))
        draw_paths(axes, table.paths)
    return figure


def _draw_trials(axes: Axes, trials: pd.DataFrame) -> None:
    dots = trials.sample(min(len(trials), _MOST_DOTS), random_state=0)
    opacity = float(np.clip(30 / len(dots) ** 0.5, 0.2, 0.7))
    axes.axhline(0, color="0.85", linewidth=0.8)
    axes.plot(dots["trial"], dots["hand"], ".", color="0.7", ms=2.5, alpha=opacity, label="reach")
    median = trials.dropna(subset="hand").groupby("trial")["hand"].median()
    axes.plot(median.index, median, color="black", linewidth=0.9, label="median hand")
    schedule = trials.drop_duplicates(["trial", "perturbation", "feedback"])
    for kind, colour in _KINDS.items():
        own = schedule[schedule["feedback"] == kind]
        if len(own):
            label = f"perturbation, {_LABELS[kind]}"
            axes.plot(own["trial"], own["perturbation"], "s", color=colour, ms=2.5, label=label)
    # A few stray reaches must not flatten the rest.
    spans = [
        *trials["hand"].quantile([0.005, 0.995]),
        *schedule["perturbation"].agg(["min", "max"]),
        0,
    ]
    low, high = np.nanmin(spans), np.nanmax(spans)
    if high > low:
        axes.set_ylim(low - 0.08 * (high - low), high + 0.08 * (high - low))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), labelcolor=GREY, markerscale=2)
