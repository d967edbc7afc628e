"""A model's settings, task and buffers, kept consistent whatever is assigned to them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar, Literal

import numpy as np
import torch
from lightning.pytorch import LightningModule
from torch import Tensor

from smtorch.draws import Draws
from smtorch.errors import Diverged, InputError
from smtorch.limits import check_length, check_memory
from smtorch.models.curve import MAX_BINS, Curve
from smtorch.models.later_draws import LaterDraws
from smtorch.parallel import kernel
from smtorch.settings import Settings, option
from smtorch.tasks.base import Task, restore_task

Backend = Literal["auto", "compiled", "torch"]


class ModelSettings(Settings):
    # What earlier releases ran with, for each setting that is newer or has another default now.
    former_defaults: ClassVar[dict[str, Any]] = {}
    dtype: Literal["float32", "float64"] = option("float64", "precision of the weights")


class RunSettings(Settings):
    prefix: ClassVar[str] = ""
    seed: int = option(0, "names every random stream", ge=0, lt=2**63, strict=True)
    runs: int = option(1, "independent networks, trained side by side", ge=1, strict=True)
    backend: Backend = option("auto", "which code takes the steps")
    trainer_steps: int = option(100, "least steps under a Trainer", ge=1, strict=True)


class LearnerState(LightningModule):
    name: ClassVar[str]
    settings_type: ClassVar[type[ModelSettings]]
    tasks: ClassVar[tuple[type[Task], ...]]  # The first is the default.
    unit: ClassVar[str] = "trial"
    snapshots: ClassVar[int] = 2  # Tuning figures that TensorBoard gets before the last.
    divergence_advice: ClassVar[str] = "Lower model.learning_rate."
    faster_on_gpu: ClassVar[bool] = False  # Whether hardware=auto takes a GPU.

    settings: Any
    task: Any
    # While False, the model's own code is running, and may assign what it likes.
    _guarded: bool = False

    def __init__(
        self,
        task: Task | dict[str, Any] | None = None,
        *,
        seed: int = 0,
        runs: int = 1,
        backend: Backend = "auto",
        trainer_steps: int = 100,
        continued_from: Sequence[dict[str, Any]] = (),
        **settings: Any,
    ) -> None:
        super().__init__()
        self.automatic_optimization = False
        run = RunSettings(seed=seed, runs=runs, backend=backend, trainer_steps=trainer_steps)
        self.seed, self.runs, self._backend = run.seed, run.runs, run.backend
        self.trainer_steps = run.trainer_steps
        self.continued_from = list(continued_from)
        self.task = self._accept(task)
        self.earlier_trials = sum(
            stage["trials"] for stage in continued_from if stage["task"]["name"] == self.task.name
        )
        self._awaits_network = bool(continued_from)
        self._build_with(self.defaults_on(self.task) | settings)
        self._register_hooks()

    def _register_hooks(self) -> None:
        pass

    def _build_with(self, settings: dict[str, Any]) -> None:
        self._guarded, self._built = False, False
        self.settings = self.settings_type(**settings)
        self.float_type: torch.dtype = getattr(torch, self.settings.dtype)
        self.position = 0
        self._records: set[str] = set()
        self._caches: set[str] = set()
        plain = {"task": self.task.stored(), "seed": self.seed, "runs": self.runs}
        plain |= {"backend": self._backend, **self.settings.model_dump(mode="json")}
        if self.continued_from:
            plain["continued_from"] = self.continued_from
        # A frame with no caller: Lightning would compare `plain` with each argument, arrays too.
        self.save_hyperparameters(plain, frame=(_ for _ in ()).gi_frame)  # type: ignore[attr-defined]
        self._refuse_if_too_large()
        self.build()
        self._seen: dict[str, int] = self._fingerprints()
        self._guarded, self._built = True, True

    @classmethod
    def defaults_on(cls, task: Task) -> dict[str, Any]:
        """Settings whose default is another on this task."""
        return {}

    def build(self) -> None:
        """Make the buffers (`add_state` and its kin) and the curves."""
        raise NotImplementedError

    def memory_bytes(self) -> float:
        """An estimate of the peak need, from the settings alone."""
        return 0

    @property
    def length(self) -> int:
        return self.task.trials

    def draws(self, name: str) -> Draws:
        if not self.continued_from:
            return Draws(self.seed, name, self.runs)
        birth = self.continued_from[0]
        first = Draws(birth["seed"], name, self.runs)
        if not self._built:
            return first
        # Each kind of task counts its trials from 0, and must not replay another's noise.
        stream = name if birth["task"]["name"] == self.task.name else f"{self.task.name}/{name}"
        return LaterDraws(self.seed, stream, self.runs, self.earlier_trials, first)

    def tensor(self, values: Any) -> Tensor:
        """A copy on the module's device, with floats in its precision."""
        if torch.is_tensor(values):
            tensor = values.detach().clone(memory_format=torch.contiguous_format)
        else:
            tensor = torch.from_numpy(np.array(values, order="C"))
        return tensor.to(self.device, self.float_type if tensor.is_floating_point() else None)

    def add_state(self, name: str, values: Any) -> None:
        """A buffer that learning changes. It is checkpointed, and `continued` carries it over."""
        self.register_buffer(name, self.tensor(values))

    def add_record(self, name: str, values: Any) -> None:
        """A buffer of this run's own results. It is checkpointed, but not carried over."""
        self._records.add(name)
        self.register_buffer(name, values if torch.is_tensor(values) else self.tensor(values))

    def add_cache(self, name: str, values: Any) -> None:
        """A buffer that follows the weights. It is kept where possible, and `refresh` mends it."""
        self._caches.add(name)
        self.register_buffer(name, values if torch.is_tensor(values) else self.tensor(values))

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
            kept = (value for key, value in self.state_dict().items() if key not in self._caches)
            tensors = [value for value in kept if torch.is_tensor(value)]
        if not all(np.isfinite(tensor.cpu().numpy()).all() for tensor in tensors):
            raise self.diverged("its values are no longer finite")

    def diverged(self, sign: str) -> Diverged:
        return Diverged(
            f"The {self.name} model diverged by {self.unit} {self.position}: {sign}. "
            f"{self.divergence_advice}"
        )

    # Changes from outside.

    @property
    def watched(self) -> tuple[str, ...]:
        """The buffers from which others are derived."""
        return ()

    def refresh(self) -> None:
        """Bring what is derived from `watched` up to date, leaving alone what already is."""

    def __setattr__(self, name: str, value: Any) -> None:
        if self._guarded and name in ("task", "settings", "seed", "runs"):
            call = {"task": "task", "settings": "KEY=VALUE"}.get(name, f"{name}=...")
            advice = "Make a new model" if name == "runs" else f"Use model.continued({call})"
            raise InputError(f"A model's {name} cannot be replaced once it is built. {advice}.")
        if self._guarded and name == "trainer_steps":
            value = RunSettings(trainer_steps=value).trainer_steps
        if self._guarded and torch.is_tensor(buffer := self._buffers.get(name)):
            value = value if value is buffer else _like(buffer, value, name)
        super().__setattr__(name, value)

    @contextmanager
    def _own_changes(self) -> Iterator[None]:
        """Catch up with what was changed from outside, then let the model change itself."""
        if not self._guarded:
            yield
            return
        self._catch_up()
        self._guarded = False
        try:
            yield
        finally:
            self._seen, self._guarded = self._fingerprints(), True

    def _catch_up(self, always: bool = False) -> None:
        if not self._guarded:
            return
        now = self._fingerprints()
        if now.items() <= self._seen.items() and not always:
            return
        self._keep(name for name in now if now[name] != self._seen.get(name, now[name]))
        self._guarded = False
        try:
            with torch.inference_mode(False), torch.no_grad():
                self.refresh()
        finally:
            self._guarded = True
        self._seen = self._fingerprints()

    def _keep(self, names: Iterable[str]) -> None:
        """A constant that was edited no longer follows from the seed, so it becomes state."""
        for name in names:
            self.register_buffer(name, self.get_buffer(name), persistent=True)

    def _fingerprints(self) -> dict[str, int]:
        # Of the values themselves, since torch does not see a write through NumPy.
        return {
            name: _fingerprint(buffer.detach().cpu().numpy().ravel().view(np.uint32))
            for name in self.watched
            if not (buffer := self.get_buffer(name)).is_meta
        }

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
        check_memory(self.memory_bytes() + 4 * 8 * self.runs * min(self.length, MAX_BINS))
        check_length(self.length, self.runs, self.unit)


def _like(buffer: Tensor, values: Any, name: str) -> Tensor:
    """A copy of `values` that can take the place of `buffer`. Kernels check no bounds."""
    values = values.detach() if torch.is_tensor(values) else torch.from_numpy(np.array(values))
    if values.shape != buffer.shape:
        raise InputError(
            f"{name} has the shape {tuple(buffer.shape)}, and cannot take values shaped "
            f"{tuple(values.shape)}. Make a new model of the size that you want."
        )
    return torch.empty_like(buffer).copy_(values)


@kernel
def _fingerprint(words: np.ndarray) -> int:
    """A sum with a factor for each place, so that a shuffle changes it too."""
    total = np.uint64(0)
    for place in range(words.size):
        factor = np.uint64(place + 1) * np.uint64(0x9E3779B97F4A7C15)
        total += words[place] * ((factor ^ (factor >> np.uint64(29))) | np.uint64(1))
    return int(total)
