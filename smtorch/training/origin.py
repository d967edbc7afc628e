"""The trained run that `start_from` names."""

import os
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from smtorch.errors import InputError
from smtorch.files import shell_command
from smtorch.models.base import Learner
from smtorch.tasks.base import Task
from smtorch.training.checkpoints import load, read_checkpoint
from smtorch.training.configuration import Configuration
from smtorch.training.folder import RunFolder, resume_command
from smtorch.training.registry import build_model, class_of


@dataclass(frozen=True)
class Origin:
    """All but its network, which may be large."""

    kind: type[Learner]
    settings: dict[str, Any]
    structure: tuple[str, ...]
    task: Task
    seed: int
    runs: int


def begin(configuration: Configuration) -> Learner:
    """The model before its first trial: a new one, or one that has the network of `start_from`."""
    if configuration.start_from is None:
        return build_model(configuration)
    task, settings = (
        {key: value for key, value in section.items() if key != "_target_"}
        for section in (configuration.task, configuration.model)
    )
    old = _load(configuration.start_from)
    check_kind(configuration.start_from, type(old), class_of(configuration.model, Learner))
    return old.continued(
        class_of(configuration.task, Task)(**task),
        seed=configuration.seed,
        runs=configuration.runs,
        backend=configuration.hardware.backend,
        **settings,
    )


def check_kind(path: str, held: type[Learner], asked: type[Learner]) -> None:
    if held is not asked:
        raise InputError(
            f"{path} holds the {held.name} model, not {asked.name}. "
            "Leave the model out, or give start_from= a run of that model."
        )


def origin_id(path: str) -> str | None:
    """The id in the run.json of the run that wrote the checkpoint."""
    return read_checkpoint(_checkpoint(path))["smtorch"].get("run_id")


def _load(path: str) -> Learner:
    """The model in a finished run's folder, or in any checkpoint file. Nothing is written there."""
    checkpoint = _checkpoint(path)
    with suppress(InputError):  # Imports a user's own classes, or else `load` asks for them.
        configuration = RunFolder(checkpoint.parent.parent).configuration()
        class_of(configuration.model, Learner)
        class_of(configuration.task, Task)
    return load(checkpoint)


def describe_origin(path: str) -> Origin:
    checkpoint = _checkpoint(path)
    return _described(str(checkpoint), checkpoint.stat().st_mtime_ns)


@lru_cache(maxsize=64)  # A sweep asks once for each job.
def _described(path: str, _written: int) -> Origin:
    model = _load(path)
    settings = model.settings.model_dump(mode="json")
    task = model.task._as_far_as(model.trials_learned)
    return Origin(type(model), settings, model.structure, task, model.seed, model.runs)


def _checkpoint(path: str) -> Path:
    folder = RunFolder(Path(os.path.expanduser(path)).absolute())  # noqa: PTH111
    if folder.path.is_file():
        return folder.path
    if (folder.path / "sweep.json").is_file():
        raise InputError(
            f"{path} is a sweep. Give start_from= one job's folder, such as {folder.path / '0'}, "
            "or several with commas and -m."
        )
    if not folder.started:
        raise InputError(
            f"There is no run at {path}. Give start_from= the folder of a trained run."
        )
    if not folder.checkpoint.is_file():
        raise InputError(f"{path} has no checkpoints/last.ckpt. Restore it from a copy.")
    if folder.record()["status"] != "finished":
        raise InputError(
            f"The run in {path} has not finished. Finish it with `{resume_command(folder.path)}`, "
            f"or begin from where it is now with {shell_command(f'start_from={folder.checkpoint}')}"
        )
    return folder.checkpoint
