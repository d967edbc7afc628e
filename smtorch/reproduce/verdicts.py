"""From a claim's measurements to its verdict."""

import math
import traceback
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from smtorch.errors import Diverged, describe
from smtorch.papers.claim import Check, Claim, Control, Estimate, Experiment, Paper, flatten
from smtorch.reproduce.lab import Lab

HOLDS, PARTLY, FAILS, NEEDS_DATA, ERROR = VERDICTS = (
    "holds",
    "partly",
    "does not hold",
    "needs data",
    "error",
)
_QUICK_READINGS = 2

Measured = dict[str, Estimate]


@dataclass
class Outcome:
    claim: Claim
    measured: Measured = field(default_factory=dict)
    checks: list[tuple[Check, bool]] = field(default_factory=list)
    controls: list[tuple[Control, Measured]] = field(default_factory=list)
    readings: dict[str, str] = field(default_factory=dict)  # Each other reading's verdict.
    failure: Exception | None = None

    @property
    def verdict(self) -> str:
        if self.failure is not None:
            return ERROR
        if self.claim.needs_data:
            return NEEDS_DATA
        passed = [passed for _, passed in self.checks]
        return HOLDS if all(passed) else PARTLY if any(passed) else FAILS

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


def _measure(subject: Claim | Control, lab: Lab, changes: Mapping[str, Any] = {}) -> Measured:
    values = subject.measure(*lab.arguments(subject.experiments, changes))
    return {n: v if isinstance(v, Estimate) else Estimate(float(v)) for n, v in values.items()}


def _check(claim: Claim, lab: Lab, changes: Mapping[str, Any]) -> Outcome:
    outcome = Outcome(claim)
    try:
        outcome.measured = _measure(claim, lab, changes)
        values = _Defined({name: estimate.value for name, estimate in outcome.measured.items()})
        outcome.checks = [(check, bool(check.passes(values))) for check in claim.checks]
    except Exception as error:  # One crash must not cost the other claims their verdicts.
        outcome.failure = error
    return outcome


def judge(claim: Claim, lab: Lab, readings: Mapping[str, Mapping[str, Any]] = {}) -> Outcome:
    """The verdict on our reading, with the controls, and on each other reading if it is central."""
    outcome = _check(claim, lab, {})
    try:
        outcome.controls = [(control, _measure(control, lab)) for control in claim.controls]
    except Exception as error:
        outcome.failure = outcome.failure or error
    for label, changes in readings.items() if claim.central else ():
        other = _check(claim, lab, changes)
        # A reading under which the model cannot learn is one that the claim does not survive.
        outcome.readings[label] = FAILS if isinstance(other.failure, Diverged) else other.verdict
        if outcome.readings[label] == ERROR:
            outcome.failure = outcome.failure or other.failure
    return outcome


def readings_of(paper: Paper, lab: Lab) -> dict[str, dict[str, Any]]:
    readings = paper.readings[:_QUICK_READINGS] if lab.quick else paper.readings
    return {reading.label: {**paper.reading_sizes, **reading.settings} for reading in readings}


def experiments_of(
    claim: Claim, lab: Lab, readings: Mapping[str, Mapping[str, Any]]
) -> Iterator[Experiment]:
    """Everything that judging and drawing the claim will ask the lab for."""
    for subject in (claim, *claim.controls, claim.plot):
        yield from map(lab.concrete, flatten(subject.experiments) if subject else ())
    for changes in readings.values() if claim.central else ():
        yield from (lab.concrete(each, changes) for each in flatten(claim.experiments))
