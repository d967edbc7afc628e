"""The types with which a model declares its paper's claims and the experiments behind them."""

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

Arrays = dict[str, np.ndarray]
Values = Mapping[str, float]
# Only the first is counted: a control is a statement of ours, and the last could not fail.
Kind = Literal["claim", "control", "by construction"]

_BOOTSTRAP_DRAWS = 1000
_Z_95 = 1.959964


class Experiment:
    """`function(seed=..., **settings)`, which returns arrays. Equal experiments run once.

    `quick` overrides settings in a reduced reproduction. Settings are plain JSON values.
    """

    def __init__(
        self, function: Callable[..., Arrays], quick: Mapping[str, Any] = {}, **settings: Any
    ) -> None:
        self.function, self.quick, self.settings = function, quick, settings

    def but(self, **settings: Any) -> "Experiment":
        """The same experiment with some settings changed."""
        return Experiment(self.function, self.quick, **(self.settings | settings))

    def reduced(self, **settings: Any) -> "Experiment":
        """The same at its quick size in any reproduction, with some settings changed."""
        return Experiment(self.function, {}, **{**self.settings, **self.quick, **settings})

    @property
    def key(self) -> str:
        name = f"{self.function.__module__}.{self.function.__qualname__}"
        return f"{name} {json.dumps(self.settings, sort_keys=True)}"


# Each entry becomes one argument: an experiment's arrays, or those of a series by label.
Experiments = Sequence[Experiment | Mapping[Any, Experiment]]


def flatten(experiments: Experiments) -> Iterator[Experiment]:
    for entry in experiments:
        yield from [entry] if isinstance(entry, Experiment) else entry.values()


@dataclass(frozen=True)
class Estimate:
    """A measurement, with its 95% interval over independently seeded runs if it varies."""

    value: float
    lower: float = math.nan
    upper: float = math.nan


Measure = Callable[..., Mapping[str, Estimate | float]]


def over_runs(values: Any, statistic: Callable[..., Any] = np.mean) -> Estimate:
    """A statistic of one value per run, with a bootstrap interval. It must accept `axis`."""
    values = np.asarray(values, dtype=float)
    value = float(statistic(values, axis=-1))
    if values.size < 2:
        return Estimate(value)
    resampled = np.random.default_rng(0).choice(values, (_BOOTSTRAP_DRAWS, values.size))
    lower, upper = np.percentile(statistic(resampled, axis=-1), [2.5, 97.5])
    return Estimate(value, float(lower), float(upper))


def share_of_runs(flags: Any) -> Estimate:
    """The share of true flags, with Wilson's interval, which stays honest at 0 and 1."""
    share, weight = float(np.mean(flags)), _Z_95**2 / np.size(flags)
    centre = (share + weight / 2) / (1 + weight)
    half = math.sqrt(weight * share * (1 - share) + weight**2 / 4) / (1 + weight)
    return Estimate(share, max(0.0, min(share, centre - half)), min(1.0, max(share, centre + half)))


@dataclass(frozen=True)
class Check:
    """One criterion. The helpers below write the text and the test from the same arguments."""

    text: str
    passes: Callable[[Values], bool]


def _resolve(bound: float | str, values: Values) -> float:
    return values[bound] if isinstance(bound, str) else bound


def _show(bound: float | str) -> str:
    return bound if isinstance(bound, str) else f"{bound:g}"


def below(name: str, bound: float | str) -> Check:
    """`bound` is a number, or the name of another measured quantity."""
    return Check(f"{name} < {_show(bound)}", lambda values: values[name] < _resolve(bound, values))


def above(name: str, bound: float | str) -> Check:
    return Check(f"{name} > {_show(bound)}", lambda values: values[name] > _resolve(bound, values))


def near(name: str, target: float | str, within: float) -> Check:
    return Check(
        f"{name} within {within:g} of {_show(target)}",
        lambda values: abs(values[name] - _resolve(target, values)) <= within,
    )


def rising(*names: str) -> Check:
    return Check(
        " < ".join(names), lambda values: all(values[a] < values[b] for a, b in pairwise(names))
    )


def falling(*names: str) -> Check:
    return replace(rising(*reversed(names)), text=" > ".join(names))


@dataclass(frozen=True)
class Plot:
    """A figure of the paper, redrawn. `table` is the CSV behind it, and all that `draw` sees."""

    id: str
    title: str
    experiments: Experiments
    table: Callable[..., pd.DataFrame]
    draw: Callable[[pd.DataFrame], Figure]
    is_table: bool = False  # The report then shows the table itself.


@dataclass(frozen=True)
class Control:
    """A measurement that the paper lacks, shown under the claim that it explains."""

    statement: str
    experiments: Experiments
    measure: Measure


@dataclass(frozen=True)
class Reading:
    """Other plausible values of assumed constants. They override every experiment's settings."""

    label: str
    settings: Mapping[str, Any]


@dataclass(frozen=True)
class Null:
    """An untrained or shuffled network, which is put to a claim's own checks.

    `experiment` turns each of the claim's experiments into its own, and `view` each result.
    """

    label: str
    experiment: Callable[[Experiment], Experiment] = lambda experiment: experiment
    view: Callable[[Arrays], Arrays] = lambda arrays: arrays


def stored_under(prefix: str) -> Callable[[Arrays], Arrays]:
    """The view for a null whose arrays an experiment returns beside its own, under `prefix`."""
    return lambda arrays: (
        arrays
        | {
            name.removeprefix(prefix): values
            for name, values in arrays.items()
            if name.startswith(prefix)
        }
    )


class Quote(NamedTuple):
    """The paper's own words, with mathematics as plain text."""

    place: str
    words: str


@dataclass(frozen=True, kw_only=True)
class Claim:
    """One statement of a paper. The first quantity that `measure` returns is its headline."""

    id: str
    figure: str
    statement: str
    paper_value: str
    kind: Kind = "claim"
    experiments: Experiments = ()
    measure: Measure = dict
    checks: Sequence[Check] = ()
    revised: str = ""  # How and why the checks changed after their result was known.
    plot: Plot | None = None
    why: str = ""  # Shown when the claim does not fully hold,
    quote: Quote | None = None  # as is this.
    assumes: str = ""  # The constants or equations of ours on which the verdict rests.
    controls: Sequence[Control] = ()
    central: bool = False  # Listed in the summary, and rerun under all the paper's readings.
    readings: Sequence[Reading] = ()  # Further readings, for this claim.
    nulls: Sequence[Null] = ()  # In place of the paper's.
    about_learning: bool = True  # If not, it has no null.
    needs_data: str = ""  # The unpublished data without which it cannot be tested.
    untestable: str = ""  # The deciding detail that the text does not give.

    def __post_init__(self) -> None:
        if sum(map(bool, (self.checks, self.needs_data, self.untestable))) != 1:
            raise ValueError(f"Claim {self.id} must have one of checks, needs_data and untestable.")

    @property
    def criterion(self) -> str:
        return "; ".join(check.text for check in self.checks) or self.needs_data or self.untestable


@dataclass(frozen=True, kw_only=True)
class Paper:
    """What a paper's claims.py exports as `PAPER`."""

    title: str
    citation: str
    question: str
    claims: Sequence[Claim]
    readings: Sequence[Reading] = ()
    # Smaller sizes for the readings alone, since each reruns its claims' experiments.
    reading_sizes: Mapping[str, Any] = field(default_factory=dict)
    nulls: Sequence[Null] = ()  # Those of every claim about learning that names none.
