"""What the models share: validated settings, blocks of online updates, curves and results."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Generic, Literal, Self, TypeVar

import numpy as np
import pandas as pd
import psutil
import torch
from lightning.pytorch import LightningModule
from matplotlib.figure import Figure
from torch import Tensor

from smtorch.draws import Draws
from smtorch.errors import Diverged, InputError
from smtorch.files import check_version
from smtorch.frames import stacked
from smtorch.models.curve import MAX_BINS, Curve
from smtorch.parallel import CANCELLED
from smtorch.reports.curves import draw_curve
from smtorch.reports.style import new_figure, styled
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


SettingsT = TypeVar("SettingsT", bound=ModelSettings)
TaskT = TypeVar("TaskT", bound=Task)


class _LearningRule(torch.optim.Optimizer):
    """Runs a model's own update. Lightning counts a step only when an optimizer takes it."""

    def __init__(self) -> None:
        super().__init__([{"params": []}], {})

    def step(self, closure: Callable[[], Any]) -> None:  # type: ignore[override]
        closure()


class Learner(LightningModule, Generic[SettingsT, TaskT]):
    """`runs` independent networks that learn `task`, one online update after another.

    A subclass declares the class attributes below and writes `build`, `learn_torch` and
    `measure`. Its state lives in buffers whose first axis is the run.
    """

    name: ClassVar[str]
    settings_type: ClassVar[type[ModelSettings]]
    tasks: ClassVar[tuple[type[Task], ...]]  # The first is the default.
    unit: ClassVar[str] = "trial"
    snapshots: ClassVar[int] = 2  # Tuning figures that TensorBoard gets before the last.
    divergence_advice: ClassVar[str] = "Lower model.learning_rate."

    settings: SettingsT
    task: TaskT

    def __init__(
        self,
        task: TaskT | dict[str, Any] | None = None,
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
        self.settings = self.settings_type(**settings)  # type: ignore[assignment]
        self.task = self._accept(task)  # type: ignore[assignment]
        self.float_type: torch.dtype = getattr(torch, self.settings.dtype)
        self.position = 0
        plain = {"task": self.task.stored(), **run.model_dump()}
        self._set_hparams(plain | self.settings.model_dump(mode="json"))
        self._hparams_initial = dict(self.hparams)
        self._refuse_if_too_large()
        self.build()

    # What a subclass writes.

    def build(self) -> None:
        """Make the buffers (`add_state`, `add_constant`) and the curves."""
        raise NotImplementedError

    def learn_torch(self, block: range) -> None:
        """The paper's equations for each trial of `block`. The reference for the other backend."""
        raise NotImplementedError

    def learn_compiled(self, block: range) -> None:
        """The same updates, in place on the buffers' memory."""
        self.learn_torch(block)

    def measure(self) -> Mapping[str, np.ndarray]:
        """Each result, as one value per run. NaN means that it is undefined for that run."""
        raise NotImplementedError

    def draw(self) -> dict[str, Figure]:
        """Figures besides the learning curves and the tuning figure."""
        return {}

    def draw_tuning(self) -> Figure | None:
        """The first run's tuning as it is now, at any point of training."""
        return None

    def histograms(self) -> Mapping[str, Tensor]:
        """Weights whose distribution TensorBoard follows."""
        return {}

    def tables(self) -> dict[str, pd.DataFrame]:
        """Further tables that a run writes, by file stem."""
        return {}

    def summary(self, metrics: Mapping[str, float]) -> list[pd.DataFrame]:
        """The tables that the terminal shows."""
        return [pd.DataFrame(metrics.items(), columns=["result", "mean over runs"])]

    def memory_bytes(self) -> float:
        """An estimate of the peak need, from the settings alone."""
        return 0

    @property
    def length(self) -> int:
        return self.task.trials  # type: ignore[attr-defined]

    def block_size(self) -> int:
        """Trials per Lightning step: enough to hide its cost, few enough to stop promptly."""
        return max(1, 1_000_000 // self.runs) if self.backend == "compiled" else 500

    def block_from(self, start: int) -> range:
        return range(start, min(start + self.block_size(), self.length))

    # What a subclass calls.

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

    # Training.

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

    # Results.

    def named_curves(self) -> dict[str, Curve]:
        return {name: child for name, child in self.named_children() if isinstance(child, Curve)}

    def curves(self) -> pd.DataFrame:
        """Every learning curve so far: the table of curves.csv."""
        tables = {name: curve.table() for name, curve in self.named_curves().items()}
        return stacked(tables, "curve")

    def run_metrics(self) -> pd.DataFrame:
        """The results of each run: the table of runs.csv."""
        self._require_finished()
        table = pd.DataFrame(
            dict(self.measure()), pd.RangeIndex(self.runs, name="run"), dtype=float
        )
        if np.isinf(table.to_numpy()).any():
            raise self.diverged("a result is infinite")
        return table.dropna(axis="columns", how="all")

    def metrics(self) -> dict[str, float]:
        """The mean of each result over the runs: the content of metrics.json."""
        return self.run_metrics().mean().to_dict()

    def figures(self) -> dict[str, Figure]:
        """Every figure of the trained model, by name."""
        self._require_finished()
        with styled():
            figures = {"learning_curves": None, "tuning": self.draw_tuning(), **self.draw()}
            figures["learning_curves"] = figures["learning_curves"] or self._draw_curves()
        return {name: figure for name, figure in figures.items() if figure is not None}

    def _draw_curves(self) -> Figure:
        curves = list(self.named_curves().values())
        figure, panels = new_figure(1, len(curves), panel=(4.6, 3.2), squeeze=False)
        for axes, curve in zip(panels[0], curves, strict=True):
            draw_curve(axes, curve.table(), curve.label, curve.log)
        return figure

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

    def _require_finished(self) -> None:
        if not self.finished:
            raise InputError(
                f"The model has learned {self.position} of {self.length} {self.unit}s. "
                "Finish training first, with Trainer.fit(model) or model.learn()."
            )


def stored_model_name(checkpoint: Any, source: str) -> str:
    """Which model a checkpoint holds, once its format is known to be readable."""
    stamp = checkpoint.get("smtorch", {}) if isinstance(checkpoint, dict) else {}
    check_version(stamp.get("format_version"), CHECKPOINT_VERSION, source)
    return stamp["model"]
