"""Blocks of online updates, taken alone or as the steps of a Lightning Trainer."""

from collections.abc import Callable
from typing import Any, Self

import torch

from smtorch.models.state import LearnerState
from smtorch.parallel import CANCELLED


class _LearningRule(torch.optim.Optimizer):
    """Runs a model's own update. Lightning counts a step only when an optimizer takes it."""

    def __init__(self) -> None:
        super().__init__([{"params": []}], {})

    def step(self, closure: Callable[[], Any]) -> None:  # type: ignore[override]
        closure()


class LearnerLoop(LearnerState):
    def learn_torch(self, block: range) -> None:
        """The paper's equations for each trial of `block`. The reference for the other backend."""
        raise NotImplementedError

    def learn_compiled(self, block: range) -> None:
        """The same updates, in place on the buffers' memory."""
        self.learn_torch(block)

    def block_size(self) -> int:
        """Trials per Lightning step: enough to hide its cost, few enough to stop promptly."""
        return max(1, 1_000_000 // self.runs) if self.backend == "compiled" else 500

    def block_from(self, start: int) -> range:
        return range(start, min(start + self.block_size(), self.length))

    def learn(self) -> Self:
        """Train to the end without a Trainer: the same steps, with no logging or checkpoints."""
        while not self.finished:
            if CANCELLED.is_set():
                raise KeyboardInterrupt
            self.learn_block()
            self.check_finite()
        return self

    def learn_block(self) -> None:
        block = self.block_from(self.position)
        (self.learn_compiled if self.backend == "compiled" else self.learn_torch)(block)
        self.position = block.stop

    def train_dataloader(self) -> range:
        # Each step takes the next block from `position`, so a batch carries no data.
        steps = start = 0
        while start < self.length:
            steps, start = steps + 1, self.block_from(start).stop
        return range(steps)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return _LearningRule()

    def training_step(self, batch: int, batch_index: int) -> None:
        if not self.finished:
            self.optimizers().step(closure=self.learn_block)  # type: ignore[union-attr]
            self.check_finite()
        if self.trainer.loggers:
            self._log_latest()
        self.trainer.should_stop |= self.finished

    def _log_latest(self) -> None:
        for name, curve in self.named_curves().items():
            if curve.complete_bins:
                latest = {name: float(curve.values(curve.complete_bins - 1).mean())}
                for logger in self.trainer.loggers:
                    logger.log_metrics(latest, step=int(curve.ends[-1]))
