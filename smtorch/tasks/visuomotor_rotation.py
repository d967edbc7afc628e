"""Reaches to targets on a circle, with a turned, clamped or hidden cursor. Angles are degrees."""

from collections.abc import Sequence
from io import StringIO
from itertools import takewhile
from numbers import Integral
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, field_validator

from smtorch.errors import InputError
from smtorch.settings import assumed, option, paper
from smtorch.tables.angles import on_circle
from smtorch.tables.protocol import read_protocol
from smtorch.tasks.base import Task
from smtorch.tasks.reach_schedule import (
    FEEDBACK,
    GeneratedSchedule,
    ListedSchedule,
    ReachSchedule,
)

_MOST_TARGETS = 360


class LoadedProtocol(BaseModel):
    """A protocol's content, so that a checkpoint outlives the file that it came from."""

    model_config = ConfigDict(frozen=True)

    csv: str
    notes: tuple[str, ...] = ()

    @classmethod
    def read(cls, source: str | pd.DataFrame, seed: int = 0) -> Self:
        try:
            table = read_protocol(source, seed)
        except InputError as error:
            if " --" not in str(error):
                raise
            hint = "Those flags belong to fit and plan: for task.protocol, edit the table itself."
            raise InputError(f"{error}\n{hint}") from None
        csv = table.to_csv(index=False, lineterminator="\n")
        return cls(csv=csv, notes=table.attrs.get("notes", ()))

    def table(self) -> pd.DataFrame:
        exact = dict.fromkeys(["target", "perturbation"], float)  # pandas' own parser may round.
        return pd.read_csv(StringIO(self.csv), converters=exact)


class VisuomotorRotation(Task):
    """A baseline, a perturbation and a washout; or any schedule, given as `protocol`.

    `protocol` is a table file, a YAML file of blocks, a data frame or a shipped protocol's name.
    It takes the place of every other setting.
    """

    name: ClassVar[str] = "visuomotor_rotation"

    trials: int = paper(264, "trials with the perturbation", ge=1, lt=2**53)
    targets: int | tuple[float, ...] = paper(
        8, "a count, evenly spaced from 0, or a list of directions in degrees"
    )
    order: Literal["random", "shuffled", "fixed", "blocked"] = paper(
        "random", "independent draws, shuffled cycles, fixed cycles, or one target after another"
    )
    shared_order: bool = paper(True, "give every run the same order of targets")
    perturbation: float = paper(30.0, "rotation or clamp angle, degrees", ge=-180, le=180)
    feedback: Literal["cursor", "clamp", "none"] = paper("cursor", "what those trials show")
    baseline_trials: int = assumed(0, "unperturbed trials before them", ge=0, lt=2**53)
    washout_trials: int = option(0, "unperturbed trials after them", ge=0, lt=2**53)
    protocol: str | LoadedProtocol | None = option(
        None, "a protocol file or a shipped protocol, in place of the other settings"
    )

    def __init__(self, **values: Any) -> None:
        protocol = values.get("protocol")
        if isinstance(protocol, pd.DataFrame):
            values["protocol"] = LoadedProtocol.read(protocol)
        elif isinstance(protocol, Path):
            values["protocol"] = str(protocol)
        super().__init__(**values)

    @field_validator("targets", mode="before")
    @classmethod
    def _check_targets(cls, targets: Any) -> Any:
        if isinstance(targets, Integral) and not isinstance(targets, bool):
            if 1 <= int(targets) <= _MOST_TARGETS:
                return targets
        elif not isinstance(targets, str) and np.iterable(targets):
            directions = tuple(targets)
            if directions and all(map(_is_direction, directions)):
                return directions
        raise ValueError(
            f"give a count from 1 to {_MOST_TARGETS}, or directions from -360 to 360 in "
            "brackets, as in [0,45]"
        )

    def extended(self, count: int) -> Self:
        """More of the perturbation, or of the washout if the task ends in one."""
        if self.protocol is not None:
            raise InputError(
                "A protocol has no further trials. Give the next run a task of its own."
            )
        washout = {"perturbation": 0.0, "feedback": "cursor"} if self.washout_trials else {}
        return self.changed(trials=count, baseline_trials=0, washout_trials=0, **washout)

    def _as_far_as(self, done: int) -> Self:
        began_washout = done > self.baseline_trials + self.trials
        return self if began_washout else self.model_copy(update={"washout_trials": 0})

    def loaded(self, seed: int) -> Self:
        """The task with its protocol read. `seed` orders the targets within YAML blocks."""
        if not isinstance(self.protocol, str):
            return self
        return self.model_copy(update={"protocol": LoadedProtocol.read(self.protocol, seed)})

    def schedule(
        self, seed: int, runs: int = 1, earlier: Sequence[tuple[Self, int]] = ()
    ) -> ReachSchedule:
        """`earlier` lists the network's earlier tasks of this kind, with the trials it did."""
        protocol = self.loaded(seed).protocol
        if isinstance(protocol, LoadedProtocol):
            return ListedSchedule(protocol.table())
        targets = self.targets
        spaced = 360 * np.arange(targets) / targets if isinstance(targets, int) else targets
        return GeneratedSchedule(
            directions=on_circle(np.array(spaced, dtype=float)),
            order=self.order,
            perturbation=self.perturbation,
            feedback=FEEDBACK.index(self.feedback),
            perturbed=range(self.baseline_trials, self.baseline_trials + self.trials),
            length=self.baseline_trials + self.trials + self.washout_trials,
            seed=seed,
            orders=1 if self.shared_order else runs,
            past=self._place_in_order(earlier, np.size(spaced)),
        )

    def _place_in_order(self, earlier: Sequence[tuple[Self, int]], targets: int) -> int:
        """An unchanged order of targets goes on where it stopped. Another starts a new cycle."""
        alike = takewhile(lambda stage: stage[0]._order == self._order, reversed(earlier))
        unchanged = sum(trials for _, trials in alike)
        before = sum(trials for _, trials in earlier) - unchanged
        return -(-before // targets) * targets + unchanged

    @property
    def _order(self) -> tuple[object, ...]:
        return self.targets, self.order, self.protocol

    def notes(self) -> list[str]:
        """What was assumed about the protocol, and which settings it made idle."""
        if not isinstance(self.protocol, LoadedProtocol):
            return []
        idle = [
            f"task.{name} has no effect: the protocol sets the schedule."
            for name, field in type(self).model_fields.items()
            if name != "protocol" and getattr(self, name) != field.default
        ]
        columns = self.protocol.csv.partition("\n")[0].split(",")
        unused = [
            f"The protocol's {name} has no effect: a network learns from the cursor's error alone."
            for name in columns
            if name not in ("trial", "target", "perturbation", "feedback")
        ]
        return [*self.protocol.notes, *unused, *idle]


def _is_direction(value: Any) -> bool:
    is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    return is_number and bool(abs(value) <= 360)
