"""Train one model in its folder, from the start or from its checkpoint, and write its results."""

import logging
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import torch
from lightning.pytorch import Callback, Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.utilities.exceptions import SIGTERMException

from smtorch.errors import InputError
from smtorch.files import atomic, write_csv, write_json
from smtorch.limits import explaining_memory
from smtorch.models.base import Learner
from smtorch.parallel import CANCELLED, limit_threads, single_threaded_blas
from smtorch.reports.style import styled
from smtorch.reports.terminal import progress
from smtorch.tasks.base import Task
from smtorch.training.board import Board
from smtorch.training.checkpoints import AtomicCheckpointIO, read_checkpoint, restore
from smtorch.training.configuration import Configuration
from smtorch.training.device import choose_device, deterministic
from smtorch.training.folder import RunFolder
from smtorch.training.origin import begin, origin_id
from smtorch.training.registry import class_of
from smtorch.training.stopping import Stop


def open_model(configuration: Configuration, folder: RunFolder) -> Learner:
    """The model as the folder's checkpoint left it, or a new one if there is none."""
    if not folder.checkpoint.exists():
        if "start_from" not in folder.record():  # A release without it had other defaults too.
            former = class_of(configuration.model, Learner).settings_type.former_defaults
            configuration = configuration.changed({"model": former | configuration.model})
        return begin(configuration)
    checkpoint = read_checkpoint(folder.checkpoint)
    class_of(configuration.task, Task)  # Imports a user's own task, which the checkpoint names.
    model = restore(
        class_of(configuration.model, Learner), checkpoint, configuration.hardware.backend
    )
    if checkpoint["smtorch"].get("run_id") != folder.record()["id"]:
        raise InputError(
            f"{folder.checkpoint} comes from another run. Put this run's own checkpoint back, "
            "or delete that one to start again."
        )
    return model


def open_unless_stopped(
    configuration: Configuration, folder: RunFolder, stop: Stop
) -> Learner | None:
    """A network is familiarised as it is built, which can take long and leaves nothing to save."""
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.1):
            if stop.requested:
                CANCELLED.set()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        return open_model(configuration, folder)
    except KeyboardInterrupt:
        if not CANCELLED.is_set():
            raise
        folder.update(status="interrupted")
        return None
    finally:
        done.set()
        watcher.join()
        CANCELLED.clear()


def train(
    model: Learner, configuration: Configuration, folder: RunFolder, stop: Stop, show: bool = True
) -> dict[str, float] | None:
    """Returns the metrics, or None if the run was asked to stop first."""
    earlier = folder.record()
    device, reason = choose_device(configuration.hardware, model, earlier.get("device"))
    backend = "torch" if device == "cuda" else model.backend
    if show:
        print(f"Device: {device}, {backend} backend ({reason})", flush=True)
    if configuration.start_from is not None and not earlier.get("start_from"):
        _record_origin(model, configuration.start_from, folder, show)
    folder.update(
        status="running",
        error=None,
        model=model.name,
        task=model.task.name,
        seed=model.seed,
        runs=model.runs,
        device=device,
        backend=backend,
    )
    # Blocks as large as the model likes: the board logs within them, and nothing else listens.
    model.trainer_steps, model._logs_steps = 1, False
    with (
        stop.interruptible(),
        explaining_memory(),
        quiet_and_repeatable(),
        deterministic(device),
        limit_threads(configuration.hardware.threads),
    ):
        board = Board(folder.path / "tensorboard", model)
        monitor = _Monitor(model, folder, board, stop, configuration.checkpoint_seconds, show)
        trainer = Trainer(
            accelerator=device,
            devices=1,
            max_epochs=1,
            logger=False,
            callbacks=[monitor],
            # Left to itself, Lightning takes independent Slurm jobs for one distributed job.
            plugins=[LightningEnvironment(), AtomicCheckpointIO(earlier["id"])],
            enable_checkpointing=False,
            enable_progress_bar=False,
            enable_model_summary=False,
        )
        start = time.perf_counter()
        with monitor.bar, suppress(SIGTERMException):
            trainer.fit(model)
        monitor.save(trainer)
        seconds = earlier.get("training_seconds", 0.0) + time.perf_counter() - start
        metrics = _write_results(model, folder, board) if model.finished else None
    folder.update(status="finished" if model.finished else "interrupted", training_seconds=seconds)
    (folder.path / "traceback.txt").unlink(missing_ok=True)
    return metrics


def _record_origin(model: Learner, path: str, folder: RunFolder, show: bool) -> None:
    stages = model.continued_from
    folder.update(start_from=path, start_from_id=origin_id(path), continued_from=stages)
    if show:
        print(f"Origin: {path} (task={stages[-1]['task']['name']}, now task={model.task.name})")


def _write_results(model: Learner, folder: RunFolder, board: Board) -> dict[str, float]:
    by_run = model.run_metrics()
    metrics = by_run.mean().to_dict()
    tables = {"curves": model.curves(), "runs": by_run.reset_index(), **model.tables()}
    for name, table in tables.items():
        write_csv(folder.path / f"{name}.csv", table)
    for name, picture in board.log_figures(model.figures()).items():
        with atomic(folder.path / "figures" / f"{name}.png") as partial:
            partial.write_bytes(picture)
    board.log_metrics(metrics)
    write_json(folder.path / "metrics.json", metrics)
    return metrics


class _Monitor(Callback):
    """Between two steps: show progress, log, checkpoint, and stop if asked."""

    def __init__(
        self,
        model: Learner,
        folder: RunFolder,
        board: Board,
        stop: Stop,
        seconds: float,
        show: bool,
    ) -> None:
        self.model, self.folder, self.board, self.stop = model, folder, board, stop
        self.checkpoint_seconds = seconds
        self.saved_at = 0.0
        self.bar = progress(
            total=model.length,
            initial=model.position,
            desc=model.name,
            unit=f" {model.unit}s",
            unit_scale=model.length >= 100_000,
            show=show,
        )

    def on_train_start(self, trainer: Trainer, *_: Any) -> None:
        self.save(trainer)
        if self.model.position == 0:
            self._snapshot()

    def on_train_batch_end(self, trainer: Trainer, *_: Any, **__: Any) -> None:
        model, before = self.model, self.shown
        self.bar.update(model.position - before)
        self.board.log_curves()
        if self._stage(model.position) > self._stage(before) and not model.finished:
            self._snapshot()
        if time.monotonic() - self.saved_at >= self.checkpoint_seconds:
            self.save(trainer)
        trainer.should_stop |= self.stop.requested

    def on_train_batch_start(self, *_: Any, **__: Any) -> None:
        self.shown = self.model.position

    def save(self, trainer: Trainer) -> None:
        self.model.check_finite(weights=True)  # A diverged state must not replace a good one.
        trainer.save_checkpoint(self.folder.checkpoint, weights_only=False)
        self.saved_at = time.monotonic()

    def _stage(self, position: int) -> int:
        """Snapshots fall at a third, a ninth, ... of the run, since most learning comes early."""
        return sum(position * 3**k >= self.model.length for k in range(1, self.model.snapshots))

    def _snapshot(self) -> None:
        self.model.check_finite(weights=True)
        with styled():
            figure = self.model.draw_tuning()
        self.board.log_figures({} if figure is None else {"tuning": figure})


@contextmanager
def quiet_and_repeatable() -> Iterator[None]:
    """No tips from Lightning, and one thread per run: sums round differently on more."""
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.ERROR)
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with warnings.catch_warnings(), single_threaded_blas():
            warnings.filterwarnings("ignore", module="lightning")
            yield
    finally:
        torch.set_num_threads(threads)
