"""A model's settings, task and buffers, and the checkpoint that holds them."""

from typing import Any, ClassVar, Literal

import numpy as np
import psutil
import torch
from lightning.pytorch import LightningModule
from torch import Tensor

from smtorch.draws import Draws
from smtorch.errors import Diverged, InputError
from smtorch.files import check_version
from smtorch.models.curve import MAX_BINS, Curve
from smtorch.settings import Settings, option
from smtorch.tasks.base import Task, own_name, restore_task

CHECKPOINT_VERSION = 1
Backend = Literal["auto", "compiled", "torch"]


class ModelSettings(Settings):
    dtype: Literal["float32", "float64"] = option("float64", "precision of the weights")


class RunSettings(Settings):
    prefix: ClassVar[str] = ""
    seed: int = option(0, "names every random stream", ge=0, lt=2**63, strict=True)
    runs: int = option(1, "independent networks, trained side by side", ge=1, strict=True)
    backend: Backend = option("auto", "which code takes the steps")


class LearnerState(LightningModule):
    name: ClassVar[str]
    settings_type: ClassVar[type[ModelSettings]]
    tasks: ClassVar[tuple[type[Task], ...]]  # The first is the default.
    unit: ClassVar[str] = "trial"
    snapshots: ClassVar[int] = 2  # Tuning figures that TensorBoard gets before the last.
    divergence_advice: ClassVar[str] = "Lower model.learning_rate."

    settings: Any
    task: Any

    def __init__(
        self,
        task: Task | dict[str, Any] | None = None,
        *,
        seed: int = 0,
        runs: int = 1,
        backend: Backend = "auto",
        **settings: Any,
    ) -> None:
        super().__init__()
        self.automatic_optimization = False
        run = RunSettings(seed=seed, runs=runs, backend=backend)
        self.seed, self.runs, self._backend = run.seed, run.runs, run.backend
        self.settings = self.settings_type(**settings)
        self.task = self._accept(task)
        self.float_type: torch.dtype = getattr(torch, self.settings.dtype)
        self.position = 0
        plain = {"task": self.task.stored(), **run.model_dump()}
        self._set_hparams(plain | self.settings.model_dump(mode="json"))
        self._hparams_initial = dict(self.hparams)
        self._refuse_if_too_large()
        self.build()

    def build(self) -> None:
        """Make the buffers (`add_state`, `add_constant`) and the curves."""
        raise NotImplementedError

    def memory_bytes(self) -> float:
        """An estimate of the peak need, from the settings alone."""
        return 0

    @property
    def length(self) -> int:
        return self.task.trials

    def draws(self, name: str) -> Draws:
        return Draws(self.seed, name, self.runs)

    def tensor(self, values: Any) -> Tensor:
        """A copy on the module's device, with floats in its precision."""
        tensor = torch.from_numpy(np.array(values, order="C"))
        return tensor.to(self.device, self.float_type if tensor.is_floating_point() else None)

    def add_state(self, name: str, values: Any) -> None:
        """A buffer that learning changes, and so is checkpointed."""
        self.register_buffer(name, self.tensor(values))

    def add_constant(self, name: str, values: Any) -> None:
        """A buffer that follows from the settings and the seed, and so is not."""
        self.register_buffer(name, self.tensor(values), persistent=False)

    @property
    def backend(self) -> str:
        on_cpu = self.device.type == "cpu"
        if self._backend == "compiled" and not on_cpu:
            raise InputError(
                f"The compiled backend runs on the CPU only, not on {self.device.type}. "
                "Use the torch backend, or the CPU."
            )
        return "compiled" if on_cpu and self._backend != "torch" else "torch"

    @property
    def finished(self) -> bool:
        return self.position >= self.length

    def named_curves(self) -> dict[str, Curve]:
        return {name: child for name, child in self.named_children() if isinstance(child, Curve)}

    def check_finite(self, weights: bool = False) -> None:
        """Look at the curves, and at the weights too if asked or once training is over."""
        tensors = [curve.sums for curve in self.named_curves().values()]
        if weights or self.finished:
            tensors = [state for state in self.state_dict().values() if torch.is_tensor(state)]
        if not all(np.isfinite(tensor.cpu().numpy()).all() for tensor in tensors):
            raise self.diverged("its values are no longer finite")

    def diverged(self, sign: str) -> Diverged:
        return Diverged(
            f"The {self.name} model diverged by {self.unit} {self.position}: {sign}. "
            f"{self.divergence_advice}"
        )

    # Checkpoints.

    def get_extra_state(self) -> int:
        return self.position

    def set_extra_state(self, state: int) -> None:
        self.position = state

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["smtorch"] = {
            "format_version": CHECKPOINT_VERSION,
            "model": own_name(type(self)),
        }

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.check_checkpoint(checkpoint)

    @classmethod
    def check_checkpoint(cls, checkpoint: dict[str, Any]) -> None:
        model = stored_model_name(checkpoint, "The checkpoint")
        if model != cls.name:
            raise InputError(
                f"The checkpoint holds the {model} model, not {cls.name}. "
                "Use the checkpoint that this run wrote."
            )

    # Guards.

    def _accept(self, task: Task | dict[str, Any] | None) -> Task:
        if task is None:
            return self.tasks[0]()
        if isinstance(task, dict):
            return restore_task(task, self.tasks)
        if not isinstance(task, self.tasks):
            fitting = " or ".join(f"task={kind.name}" for kind in self.tasks)
            raise InputError(
                f"The {self.name} model cannot do the task {getattr(task, 'name', task)!r}. "
                f"Use {fitting}."
            )
        return task

    def _refuse_if_too_large(self) -> None:
        curves = 4 * 8 * self.runs * min(self.length, MAX_BINS)
        need, available = self.memory_bytes() + curves, psutil.virtual_memory().available
        if need > available:
            raise InputError(
                f"This run needs about {need / 1e9:,.1f} GB of memory, and {available / 1e9:.1f} GB"
                " is free. Lower runs or the network's size, or split it into a sweep over seeds."
            )


def stored_model_name(checkpoint: Any, source: str) -> str:
    """Which model a checkpoint holds, once its format is known to be readable."""
    stamp = checkpoint.get("smtorch", {}) if isinstance(checkpoint, dict) else {}
    check_version(stamp.get("format_version"), CHECKPOINT_VERSION, source)
    return stamp["model"]
