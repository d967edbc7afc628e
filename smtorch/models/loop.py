"""Blocks of online updates, taken alone or as the steps of a Lightning Trainer."""

from collections.abc import Callable, Iterator
from typing import Any, Self

import torch

from smtorch.errors import InputError
from smtorch.models.batches import Batches
from smtorch.models.curve import Curve
from smtorch.models.state import LearnerState
from smtorch.parallel import CANCELLED


class _Step(int):
    """The batch of a step: its first trial. The task supplies the data."""


class _LearningRule(torch.optim.Optimizer):
    """Runs a model's own update. Lightning counts a step only when an optimizer takes it."""

    def __init__(self) -> None:
        super().__init__([{"params": []}], {})

    def step(self, closure: Callable[[], Any]) -> None:  # type: ignore[override]
        closure()


class LearnerLoop(LearnerState):
    _stepping = False
    _logs_steps = True  # Through Lightning, which costs over a millisecond a step.

    def learn_torch(self, block: range) -> None:
        """The paper's equations for each trial of `block`. The reference for the other backend."""
        raise NotImplementedError

    def learn_compiled(self, block: range) -> None:
        """The same updates, in place on the buffers' memory."""
        self.learn_torch(block)

    def block_size(self) -> int:
        """The most trials in a step: enough to hide its cost, few enough to stop promptly."""
        return max(1, 1_000_000 // self.runs) if self.backend == "compiled" else 500

    def block_from(self, start: int) -> range:
        return range(start, min(start + self.block_size(), self.length))

    @property
    def lead(self) -> int:
        """Positions that only prepare the network. They log no curve, and join the first epoch."""
        return 0

    def learn(self) -> Self:
        """Train to the end without a Trainer: the same steps, with no logging or checkpoints."""
        with self._own_changes():
            while not self.finished:
                if CANCELLED.is_set():
                    raise KeyboardInterrupt
                self.learn_block()
                self.check_finite()
        return self

    def learn_block(self) -> None:
        if self._awaits_network:
            raise InputError(
                "This model continues another, but has not been given its weights. "
                "Make it with model.continued(task), or open it with smtorch.load."
            )
        block = (self._step_from if self._stepping else self.block_from)(self.position)
        with self._own_changes():
            (self.learn_compiled if self.backend == "compiled" else self.learn_torch)(block)
        self.position = block.stop

    # Under a Trainer.

    def setup(self, stage: str) -> None:
        super().setup(stage)
        if self.trainer.strategy.root_device.type == "mps":
            raise InputError(
                "Apple's MPS has no float64, in which every model keeps its curves. "
                'Use Trainer(accelerator="cpu").'
            )
        wide = self.trainer.precision == "64-true" and self.float_type == torch.float64
        if self.trainer.precision != "32-true" and not wide:
            raise InputError(
                f"Trainer(precision={self.trainer.precision!r}) would convert a "
                f"{self.settings.dtype} model. Leave it out, and give the model dtype= instead."
            )

    def train_dataloader(self) -> Batches:
        return Batches(self._epoch)

    def _epoch(self) -> Iterator[_Step]:
        start = self.position
        yield _Step(start)
        # Only now: Lightning fetches the first batch before it has restored its count of epochs.
        stop = self._epoch_end(start)
        while (start := self._step_from(start).stop) < stop:
            yield _Step(start)

    def _epoch_end(self, start: int) -> int:
        """Callbacks act between epochs, so the steps are spread over as many as are allowed."""
        lead, allowed = self.lead, self.trainer.max_epochs or -1
        if start >= self.length or 0 < allowed <= self.trainer.current_epoch + 1:
            return self.length
        trials = self.length - lead
        steps = min(self.trainer_steps, trials)
        epochs = min(allowed, steps) if allowed > 0 else steps
        last_step = _next_cut(max(start - lead, 0) * steps // trials, steps, epochs)
        return lead - (-last_step * trials // steps)

    def _step_from(self, start: int) -> range:
        cut = lead = self.lead
        if start >= lead:
            cut += _next_cut(start - lead, self.length - lead, self.trainer_steps)
        return range(start, min(self.block_from(start).stop, cut))

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return _LearningRule()

    def training_step(self, batch: Any, batch_index: int) -> None:
        ours = type(self).train_dataloader is LearnerLoop.train_dataloader
        if ours and not isinstance(batch, _Step):
            raise InputError(
                f"The {self.name} model takes its trials from its task, and cannot learn from a "
                "DataLoader. Call Trainer.fit(model) without one, and put the trials in the task."
            )
        curves = self.named_curves()
        before = {name: _Tally(curve) for name, curve in curves.items() if self._logs_steps}
        if not self.finished:
            self._stepping = True
            try:
                self.optimizers().step(closure=self.learn_block)  # type: ignore[union-attr]
            finally:
                self._stepping = False
            self.check_finite()
        if self._logs_steps:
            self._logged = {"position": float(self.position)}
            for name, tally in before.items():
                if curves[name].recorded:
                    self._logged[name] = tally.mean_since()
            self._log_step()
        self.trainer.should_stop |= self.finished

    def on_train_epoch_end(self) -> None:
        # Loggers are given one step in `log_every_n_steps`, but every epoch.
        trainer, every = self.trainer, self.trainer.log_every_n_steps  # type: ignore[attr-defined]
        if trainer.loggers and every and trainer.global_step % every and not trainer.should_stop:
            self._log_step()

    def _log_step(self) -> None:
        for name, value in getattr(self, "_logged", {}).items():
            self.log(name, torch.tensor(value, dtype=torch.float64), prog_bar=True, batch_size=1)


class _Tally:
    """Where a curve stands, so that the mean of what it records next can be told."""

    def __init__(self, curve: Curve) -> None:
        self.curve, self.recorded, self.bin = curve, curve.recorded, curve.complete_bins
        self.total = self._total()

    def _total(self) -> float:
        return float(self.curve.sums[:, self.bin : self.curve.complete_bins + 1].sum())

    def mean_since(self) -> float:
        """Over runs and trials. A curve that has not moved keeps the mean of its last bin."""
        if trials := self.curve.recorded - self.recorded:
            return (self._total() - self.total) / (trials * len(self.curve.sums))
        return float(self.curve.values(self.bin - 1).mean()) if self.bin else float("nan")


def _next_cut(position: int, length: int, parts: int) -> int:
    """The first end after `position`, when `length` is cut into even parts."""
    return -(-(position * parts // length + 1) * length // parts)
