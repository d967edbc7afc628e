"""How a study was understood, for the terminal."""

import re
import textwrap
from collections.abc import Iterator

import numpy as np
import pandas as pd

from smtorch.reports.terminal import print_table
from smtorch.tables.advice import listed
from smtorch.tables.trials import TrialTable

_OPTION = r"--[a-z-]+(?: (?!--)(?:'[^']*'|\S)+)?"
_OPTIONS = re.compile(rf"{_OPTION}(?: {_OPTION})*")
_MOST_SCHEDULES = 4
_MOST_RUNS = 24
# Runs shorter than this, one after another, are shown as one mixed stretch.
_SHORTEST_RUN = 3


def print_reading(table: TrialTable) -> None:
    """Warnings first, then the counts, the columns and the notes."""
    for warning in table.warnings:
        print_wrapped(f"warning: {warning}")
    if table.warnings:
        print()
    trials = table.trials
    print(
        f"Participants: {trials['participant'].nunique()}. Trials: {len(trials)}. "
        f"Missing reaches: {trials['hand'].isna().sum()}."
    )
    print_table(["column", "read from"], table.mapping.items())
    for note in table.notes:
        print_wrapped(f"note: {note}")


def print_wrapped(text: str) -> None:
    """Lines never break within a run of options, so that it can be copied."""
    glued = _OPTIONS.sub(lambda run: run[0].replace(" ", "\0"), text)
    lines = textwrap.fill(
        glued, 100, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
    )
    print(lines.replace("\0", " "))


def print_people(trials: pd.DataFrame) -> None:
    counts = trials.groupby("participant", sort=False).size()
    print("\nPeople:")
    for count, people in sorted(counts.groupby(counts), key=lambda pair: -len(pair[1]))[:8]:
        print_wrapped(f"  {count} trials: {listed(people.index, 30)}")
    if counts.nunique() > 8:
        print(f"  and others, with {counts.min()} to {counts.max()} trials")
    if "group" in trials:
        sizes = trials.groupby("group", sort=False)["participant"].nunique()
        print("  groups: " + ", ".join(f"{name!r} ({size})" for name, size in sizes.items()))


def schedules(trials: pd.DataFrame) -> list[pd.DataFrame]:
    """The trials of the people who share each schedule, targets aside. The commonest is first."""
    rows = pd.util.hash_pandas_object(trials[["trial", "perturbation", "feedback"]], index=False)
    keys = rows.groupby(trials["participant"], sort=False).transform("sum")
    parts = [part for _, part in trials.groupby(keys, sort=False)]
    return sorted(parts, key=lambda part: -part["participant"].nunique())


def print_schedules(trials: pd.DataFrame) -> None:
    parts = schedules(trials)
    for part in parts[:_MOST_SCHEDULES]:
        people = part["participant"].unique()
        print(f"\nSchedule of {listed(people, 6) if len(parts) > 1 else 'everyone'}:")
        runs = list(_runs(part, len(people)))
        print_table(
            ["trials", "feedback", "perturbation", "targets", "median hand"], runs[:_MOST_RUNS]
        )
        if len(runs) > _MOST_RUNS:
            print(f"  and {len(runs) - _MOST_RUNS} more runs")
    if len(parts) > _MOST_SCHEDULES:
        print(f"\nThere are {len(parts) - _MOST_SCHEDULES} more schedules.")


def _runs(part: pd.DataFrame, people: int) -> Iterator[tuple[object, ...]]:
    own = part[: len(part) // people]
    kinds = own.groupby(["perturbation", "feedback"]).ngroup().to_numpy()
    starts = np.flatnonzero(np.diff(kinds, prepend=-1))
    lengths = np.diff(starts, append=len(kinds))
    shortest = _SHORTEST_RUN if len(starts) <= 2 * _MOST_RUNS else 4 * _SHORTEST_RUN
    short = (lengths < shortest) & (len(starts) > _MOST_RUNS // 2)
    opens = ~(short & np.concatenate([[False], short[:-1]]))
    for _, run in part.groupby(np.tile(np.repeat(opens.cumsum(), lengths), people)):
        first, last = run["trial"].min(), run["trial"].max()
        shares = run["feedback"].value_counts() // people
        mixture = ", ".join(f"{count} {kind}" for kind, count in shares.items())
        yield (
            f"{first}-{last}" if last > first else str(first),
            mixture if len(shares) > 1 else shares.index[0],
            _values(run["perturbation"]),
            _values(run["target"]),
            float(f"{run['hand'].dropna().median():.3g}"),
        )


def _values(column: pd.Series) -> str:
    values = np.unique(column)
    if len(values) <= 4:
        return ", ".join(f"{value:g}" for value in values)
    return f"{len(values)} from {values[0]:g} to {values[-1]:g}"
