"""From a claim's measurements to its verdict."""

import math
import traceback
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from smtorch.errors import Diverged, describe
from smtorch.papers.claim import Check, Claim, Control, Estimate, Experiment, Null, Paper, flatten
from smtorch.reproduce.lab import Lab

HOLDS, PARTLY, FAILS, UNTESTABLE, NEEDS_DATA, ERROR = VERDICTS = (
    "holds",
    "partly",
    "does not hold",
    "not testable from the text",
    "needs data",
    "error",
)
_SAME_WITHIN = 1e-5
_LARGEST_COUNT = 10_000

Measured = dict[str, Estimate]


@dataclass
class Outcome:
    claim: Claim
    measured: Measured = field(default_factory=dict)
    checks: list[tuple[Check, bool]] = field(default_factory=list)
    controls: list[tuple[Control, Measured]] = field(default_factory=list)
    readings: dict[str, str] = field(default_factory=dict)  # Each other reading's verdict.
    idle_readings: list[str] = field(default_factory=list)  # Those that change no quantity.
    nulls: dict[str, "Outcome"] = field(default_factory=dict)
    failure: Exception | None = None

    @property
    def verdict(self) -> str:
        if self.failure is not None:
            return ERROR
        if self.claim.needs_data:
            return NEEDS_DATA
        if self.claim.untestable:
            return UNTESTABLE
        passed = [passed for _, passed in self.checks]
        return HOLDS if all(passed) else PARTLY if any(passed) else FAILS

    @property
    def falls_short(self) -> bool:
        return self.verdict in (PARTLY, FAILS)

    @property
    def holds_under(self) -> list[str]:
        """Where it falls short on our reading, the others under which it holds."""
        return [label for label, to in self.readings.items() if self.falls_short and to == HOLDS]

    @property
    def null_verdict(self) -> str:
        """The best that any null achieves."""
        return min((null.verdict for null in self.nulls.values()), key=VERDICTS.index, default="")

    @property
    def holds_without_learning(self) -> bool:
        return self.verdict == self.null_verdict == HOLDS

    @property
    def headline(self) -> Estimate:
        return next(iter(self.measured.values()), Estimate(math.nan))

    @property
    def error(self) -> str:
        return "" if self.failure is None else describe(self.failure)

    @property
    def traceback(self) -> str:
        return "".join(traceback.format_exception(self.failure))


class _Defined(dict[str, float]):
    """Every comparison with NaN is false, which would pass for a finding."""

    def __getitem__(self, name: str) -> float:
        if math.isnan(value := super().__getitem__(name)):
            raise ValueError(f"the measurement {name!r} is undefined")
        return value


@dataclass(frozen=True)
class Challenges:
    """What a claim is tried against besides our reading. Each reading's changes include `sizes`."""

    readings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    sizes: Mapping[str, Any] = field(default_factory=dict)
    nulls: Sequence[Null] = ()


def challenges_of(claim: Claim, paper: Paper, lab: Lab, robustness: bool = True) -> Challenges:
    if not claim.checks:
        return Challenges()
    readings = [*(paper.readings if claim.central else ()), *claim.readings] if robustness else []
    if lab.quick:
        readings = readings[:1]
    return Challenges(
        {reading.label: {**paper.reading_sizes, **reading.settings} for reading in readings},
        paper.reading_sizes if readings and not lab.quick else {},
        (claim.nulls or paper.nulls) if claim.about_learning else (),
    )


def _measure(subject: Claim | Control, lab: Lab, **variant: Any) -> Measured:
    values = subject.measure(*lab.arguments(subject.experiments, **variant))
    return {n: v if isinstance(v, Estimate) else Estimate(float(v)) for n, v in values.items()}


def _check(claim: Claim, lab: Lab, values_type: type[dict] = _Defined, **variant: Any) -> Outcome:
    outcome = Outcome(claim)
    try:
        outcome.measured = _measure(claim, lab, **variant)
        values = values_type({name: each.value for name, each in outcome.measured.items()})
        outcome.checks = [(check, bool(check.passes(values))) for check in claim.checks]
    except Exception as error:  # One crash must not cost the other claims their verdicts.
        outcome.failure = error
    return outcome


def _check_null(claim: Claim, lab: Lab, null: Null) -> Outcome:
    """Without learning a ratio or a correlation may well be undefined, and then fails its check."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return _check(claim, lab, dict, null=null)


def _is_count_or_share(value: float) -> bool:
    return not math.isfinite(value) or math.isclose(
        Fraction(value).limit_denominator(_LARGEST_COUNT), value, rel_tol=1e-13, abs_tol=1e-13
    )


def _same(first: Measured, second: Measured) -> bool:
    """Counts and shares often agree by chance, so they alone do not make two results the same."""
    if first.keys() != second.keys() or all(_is_count_or_share(e.value) for e in first.values()):
        return False
    ours, theirs = ([measured[name].value for name in first] for measured in (first, second))
    return np.allclose(ours, theirs, rtol=_SAME_WITHIN, atol=_SAME_WITHIN, equal_nan=True)


def _try_readings(outcome: Outcome, lab: Lab, challenges: Challenges) -> None:
    ours = _check(outcome.claim, lab, changes=challenges.sizes) if challenges.sizes else outcome
    for label, changes in challenges.readings.items():
        other = _check(outcome.claim, lab, changes=changes)
        if isinstance(other.failure, Diverged):  # A model that cannot learn meets no claim.
            outcome.readings[label] = FAILS
        elif other.checks == ours.checks and _same(other.measured, ours.measured):
            outcome.idle_readings.append(label)
        else:
            outcome.readings[label] = other.verdict
            outcome.failure = outcome.failure or other.failure


def judge(claim: Claim, lab: Lab, challenges: Challenges | None = None) -> Outcome:
    """The verdict on our reading, with the controls, and on each other reading and null."""
    outcome, challenges = _check(claim, lab), challenges or Challenges()
    try:
        outcome.controls = [(control, _measure(control, lab)) for control in claim.controls]
    except Exception as error:
        outcome.failure = outcome.failure or error
    _try_readings(outcome, lab, challenges)
    for null in challenges.nulls:
        outcome.nulls[null.label] = _check_null(claim, lab, null)
        outcome.failure = outcome.failure or outcome.nulls[null.label].failure
    return outcome


def experiments_of(claim: Claim, lab: Lab, challenges: Challenges) -> Iterator[Experiment]:
    """Everything that judging and drawing the claim will ask the lab for."""
    for subject in (claim, *claim.controls, claim.plot):
        yield from map(lab.concrete, flatten(subject.experiments) if subject else ())
    for changes in (challenges.sizes, *challenges.readings.values()):
        yield from (lab.concrete(each, changes) for each in flatten(claim.experiments))
    for null in challenges.nulls:
        yield from (lab.concrete(null.experiment(each)) for each in flatten(claim.experiments))
