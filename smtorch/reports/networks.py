"""The jobs of a sweep over the reaching experiment, side by side: learning and transfer."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from smtorch.files import read_csv
from smtorch.reports.style import COLOURS, GREY, literal, new_figure
from smtorch.reports.sweep import short_labels

_NO_CHANGE = 1e-6  # Degrees.
_DASHES = ("-", "--", ":")


def networks_figure(folder: Path, summary: pd.DataFrame) -> Figure | None:
    """A line for each setting in `summary`, the table of summary.csv, with its seeds pooled.

    There is no figure without two finished jobs of the experiment, or with too many settings.
    """
    settings = summary.columns[1 : summary.columns.get_loc("status")]
    done = summary[summary["status"] == "finished"]
    jobs = done[[(folder / place / "trials.csv").is_file() for place in done["folder"]]]
    if len(jobs) < 2 or "hand_change" not in jobs:
        return None
    swept = [key for key in settings if key != "seed" and jobs[key].nunique(dropna=False) > 1]
    jobs = jobs.assign(**{key: short_labels(jobs[key]).where(jobs[key].notna()) for key in swept})
    lines = jobs.groupby([_label(job, swept) for _, job in jobs.iterrows()], sort=False)["folder"]
    if len(lines) > len(COLOURS) * len(_DASHES):
        return None
    figure, (learning, transfer) = new_figure(1, 2, panel=(5.0, 3.6), width_ratios=(3, 2))
    goals = []
    for index, (label, places) in enumerate(lines):
        dash, colour = divmod(index, len(COLOURS))
        width = 2.4 - 1.4 * index / len(lines)  # A line that another covers still shows.
        style = {"color": COLOURS[colour], "linestyle": _DASHES[dash], "linewidth": width}
        curve = learning_curve([folder / place for place in places])
        learning.plot(
            curve.index, _broken_at_the_seam(curve["hand"]), label=literal(label), **style
        )
        transfer.plot(100 * transfer_function([folder / place for place in places]), **style)
        goals.append(curve["goal"])
    if all(goal.equals(goals[0]) for goal in goals):
        style = {"color": GREY, "linewidth": 0.8, "linestyle": "--", "zorder": 0}
        learning.step(goals[0].index, goals[0], where="mid", label="−perturbation", **style)
    learning.set(title="Learning", xlabel="Trial", ylabel="Hand − target (degrees)")
    transfer.axhline(0, color=GREY, linewidth=0.6, zorder=0)
    transfer.set(title="Transfer", xlabel="From the trained target (degrees)")
    transfer.set(ylabel="Change of the hand (% of the trained)", xticks=range(-180, 181, 90))
    longest = max(len(str(label)) for label, _ in lines)
    figure.legend(loc="outside lower center", ncols=int(np.clip(110 // (longest + 8), 1, 6)))
    return figure


def learning_curve(runs: list[Path]) -> pd.DataFrame:
    """By trial: the mean hand at the targets that ever show a cursor, and what would cancel it."""
    trials = pd.concat(_at_trained_targets(read_csv(run / "trials.csv")) for run in runs)
    radians = np.radians(trials["hand"])
    parts = trials.assign(x=np.cos(radians), y=np.sin(radians), goal=-trials["perturbation"])
    means = parts.groupby("trial")[["x", "y", "goal"]].mean()
    return means.assign(hand=np.degrees(np.arctan2(means["y"], means["x"])))


def _at_trained_targets(trials: pd.DataFrame) -> pd.DataFrame:
    trained = trials.loc[trials["feedback"] != "none", "target"]
    return trials[trials["target"].isin(trained)] if len(trained) else trials


def transfer_function(runs: list[Path]) -> pd.Series:
    """By separation: the hand's change as a share of that at the trained target."""
    tables = pd.concat(read_csv(run / "generalisation.csv") for run in runs)
    change = tables.groupby("separation")["hand_change"].mean()
    return change / (change[0] if abs(change[0]) > _NO_CHANGE else np.nan)


def _broken_at_the_seam(hands: pd.Series) -> pd.Series:
    """A long clamp turns the hand past 180 degrees, and no line should cross the figure there."""
    return hands.mask(hands.diff().abs() > 180)


def _label(job: pd.Series, swept: list[str]) -> str:
    given = {key: job[key] for key in swept if pd.notna(job[key])}
    names = [str(given.pop("model"))] if "model" in given else []
    names += [f"{key}={value}" for key, value in given.items()]
    return ", ".join(names) or "all jobs"
