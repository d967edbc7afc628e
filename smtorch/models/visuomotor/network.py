"""Gives a paper's network a second task. List `AlsoReaches` before the paper's class as a base."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from torch import Tensor

from smtorch.errors import InputError
from smtorch.models.base import Learner
from smtorch.models.visuomotor.experiment import Subject
from smtorch.models.visuomotor.lesson import headings
from smtorch.models.visuomotor.reacher import Reacher
from smtorch.models.visuomotor.settings import ReachSettings
from smtorch.tasks.base import Task
from smtorch.tasks.visuomotor_rotation import VisuomotorRotation


class AlsoReaches(Subject[Any, Any]):
    """On `visuomotor_rotation` each hook goes to the reacher, and otherwise to the next base."""

    settings_type: ClassVar[type[ReachSettings]]
    reacher_type: ClassVar[type[Reacher[Any]]]

    @property
    def reacher(self) -> Reacher[Any] | None:
        return self.reacher_type(self) if isinstance(self.task, VisuomotorRotation) else None

    @property
    def _in_charge(self) -> Any:
        return self.reacher or super()

    @classmethod
    def defaults_on(cls, task: Task) -> dict[str, Any]:
        # These let a network return from the experiment to its paper's task.
        fields = cls.settings_type.model_fields
        idle = () if isinstance(task, VisuomotorRotation) else cls.settings_type.reaching_only
        return {name: fields[name].default for name in idle}

    def build(self) -> None:
        if reacher := self.reacher:
            advice = f"Lower model.output_noise or {reacher.rate_setting}."
            self.divergence_advice = advice  # type: ignore[misc]
            reacher.build()
            return
        for name in self.settings.reaching_only:
            if getattr(self.settings, name) != self.settings_type.model_fields[name].default:
                raise InputError(
                    f"model.{name} has no effect on task={self.task.name}. "
                    f"Leave it out, or use task={VisuomotorRotation.name}."
                )
        super().build()

    def take_over(self, old: Self) -> None:
        if reacher := self.reacher:
            Learner.take_over(self, old)
            reacher.take_over(old)
        else:
            super().take_over(old)

    @property
    def trials_learned(self) -> int:
        return self.error.recorded if self.reacher else super().trials_learned

    @property
    def watched(self) -> tuple[str, ...]:
        return () if self.reacher else super().watched

    def refresh(self) -> None:
        if not self.reacher:
            super().refresh()

    def probes(self) -> tuple[Any, Any]:
        return self._in_charge.probes()

    def probe_errors(self, inputs: Tensor, targets: Tensor) -> Tensor:
        return self._in_charge.probe_errors(inputs, targets)

    def forward(self, inputs: Tensor) -> Tensor:
        """On `visuomotor_rotation`: targets in degrees to reaches, shaped (runs, targets, 2)."""
        if reacher := self.reacher:
            return reacher.reach(headings(self.as_directions(inputs)), reacher.state())
        return super().forward(inputs)

    @property
    def length(self) -> int:
        return self._in_charge.length

    @property
    def lead(self) -> int:
        return reacher.lead if (reacher := self.reacher) else 0

    def memory_bytes(self) -> float:
        return self._in_charge.memory_bytes()

    def block_size(self) -> int:
        return self._in_charge.block_size()

    def block_from(self, start: int) -> range:
        return self._in_charge.block_from(start)

    def learn_torch(self, block: range) -> None:
        (reacher.learn if (reacher := self.reacher) else super().learn_torch)(block)

    def learn_compiled(self, block: range) -> None:
        (reacher.learn if (reacher := self.reacher) else super().learn_compiled)(block)

    def check_finite(self, weights: bool = False) -> None:
        if reacher := self.reacher:
            Learner.check_finite(self, weights)
            reacher.check()
        else:
            super().check_finite(weights)

    def measure(self) -> Mapping[str, np.ndarray]:
        return self._in_charge.measure()

    def summary(self, metrics: Mapping[str, float]) -> list[pd.DataFrame]:
        return self._in_charge.summary(metrics)

    def tables(self) -> dict[str, pd.DataFrame]:
        return self._in_charge.tables()

    def histograms(self) -> Mapping[str, Tensor]:
        return self._in_charge.histograms()

    def draw_tuning(self) -> Figure | None:
        return self._in_charge.draw_tuning()

    def draw(self) -> dict[str, Figure]:
        return self._in_charge.draw()
