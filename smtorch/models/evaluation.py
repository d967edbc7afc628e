"""`Trainer.validate`, `test` and `predict`: the network as it stands, with learning frozen."""

from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor

from smtorch.errors import InputError
from smtorch.models.batches import Batches
from smtorch.models.state import LearnerState

_ANSWERS_AT_ONCE = 4096  # Runs times probes in a batch.


class LearnerEvaluation(LearnerState):
    def probes(self) -> tuple[Any, Any]:
        """The inputs on which the task tests a network now, and their targets. A row for each."""
        raise InputError(
            f"The {self.name} model has nothing to be tested on. Give its class forward(inputs) "
            "and probes(), or pass a DataLoader."
        )

    def probe_errors(self, inputs: Tensor, targets: Tensor) -> Tensor:
        """Each run's error on each input, shaped (runs, inputs)."""
        outputs = self(inputs)
        if outputs[0].numel() != targets.numel():
            raise InputError(
                f"The targets are shaped {tuple(targets.shape)}, but each run's outputs "
                f"{tuple(outputs.shape[1:])}. Give one target for each output."
            )
        misses = outputs - targets.reshape(outputs.shape[1:])
        return misses.reshape(self.runs, len(inputs), -1).norm(dim=2)

    def setup(self, stage: str) -> None:
        super().setup(stage)
        LearnerEvaluation.teardown(self, stage)  # A failed fit does not get that far.
        ours = type(self).val_dataloader is LearnerEvaluation.val_dataloader
        if stage == "fit" and ours and not self._validation_is_wanted():
            vars(self)["val_dataloader"] = None  # Lightning warns about an empty one.

    def teardown(self, stage: str) -> None:
        if vars(self).get("val_dataloader", ...) is None:
            del self.val_dataloader

    def val_dataloader(self) -> Batches:
        return Batches(self._probe_batches)

    def test_dataloader(self) -> Batches:
        return Batches(self._probe_batches)

    def predict_dataloader(self) -> Batches:
        return Batches(self._probe_batches)

    def _validation_is_wanted(self) -> bool:
        """A test of every probe can cost more than all the training, so it waits to be asked."""
        trainer = self.trainer
        monitored = [getattr(callback, "monitor", None) for callback in trainer.callbacks]  # type: ignore[attr-defined]
        timing = (repr(trainer.val_check_interval), trainer.check_val_every_n_epoch)
        able = type(self).probes is not LearnerEvaluation.probes
        return able and ("val_error" in monitored or timing != ("1.0", 1))

    def _probe_batches(self) -> Iterator[tuple[Tensor, Tensor]]:
        size = max(1, _ANSWERS_AT_ONCE // self.runs)
        inputs, targets = (self._received(part).split(size) for part in self.probes())
        return zip(inputs, targets, strict=True)

    def validation_step(self, batch: Any, batch_index: int, dataloader_idx: int = 0) -> None:
        self._score("val_error", batch)

    def test_step(self, batch: Any, batch_index: int, dataloader_idx: int = 0) -> None:
        self._score("test_error", batch)

    def predict_step(self, batch: Any, batch_index: int = 0, dataloader_idx: int = 0) -> Any:
        self._catch_up()
        return self(self._received(batch[0] if isinstance(batch, list | tuple) else batch))

    def _score(self, name: str, batch: Any) -> None:
        if not (isinstance(batch, list | tuple) and len(batch) == 2):
            raise InputError(
                "Each batch must be a pair of inputs and targets, as from "
                "DataLoader(TensorDataset(inputs, targets)). For inputs alone, use Trainer.predict."
            )
        self._catch_up()
        inputs, targets = map(self._received, batch)
        error = self.probe_errors(inputs, targets).double().mean()
        self.log(name, error, batch_size=len(inputs), prog_bar=True)

    def _received(self, values: Any) -> Any:
        """On the model's device, with floats in its precision."""
        if not torch.is_tensor(values):
            return values if isinstance(values, dict) else self.tensor(values)
        return values.to(self.device, self.float_type if values.is_floating_point() else None)
