"""Checkpoints: written atomically, verified on reading, and never run as code."""

import pickle
import zipfile
from io import BytesIO
from pathlib import Path
from typing import Any

import torch
import yaml
from lightning.pytorch.plugins import TorchCheckpointIO

from smtorch.errors import InputError
from smtorch.files import atomic
from smtorch.models.base import Learner, stored_model_name
from smtorch.tasks.base import with_subclasses
from smtorch.training.registry import class_of, config_files


class AtomicCheckpointIO(TorchCheckpointIO):
    def __init__(self, run_id: str) -> None:
        self.run_id = run_id

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None
    ) -> None:
        checkpoint["smtorch"]["run_id"] = self.run_id
        buffer = BytesIO()  # Saving straight to a file, torch hides a full disk in a RuntimeError.
        torch.save(checkpoint, buffer)
        with atomic(Path(path)) as partial:
            partial.write_bytes(buffer.getbuffer())


def read_checkpoint(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"There is no checkpoint at {path}. Give a run's folder or a .ckpt file.")
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip() is not None:  # torch itself ignores the checksums.
                raise zipfile.BadZipFile
        checkpoint = torch.load(path, map_location="cpu", weights_only=True)
    except pickle.UnpicklingError:
        raise InputError(
            f"{path} holds more than tensors and plain values, so it was not loaded. "
            "Use a checkpoint that smtorch wrote."
        ) from None
    except (zipfile.BadZipFile, RuntimeError, OSError, EOFError, ValueError):
        raise InputError(
            f"The checkpoint {path} is truncated or damaged. Restore it from a copy, "
            "or delete it and resume to start the run again."
        ) from None
    stored_model_name(checkpoint, str(path))
    return checkpoint


def restore(kind: type[Learner], checkpoint: dict[str, Any], backend: str) -> Learner:
    kind.check_checkpoint(checkpoint)
    arguments: dict[str, Any] = kind.stored_arguments(checkpoint) | {"backend": backend}
    model = kind(**arguments)
    model.on_load_checkpoint(checkpoint)
    model.load_state_dict(checkpoint["state_dict"])
    return model


def load(path: str | Path) -> Learner:
    """The model in a run's folder or a checkpoint file, on the CPU, finished or not.

    A model or task of your own must be imported first: a checkpoint never imports anything.
    """
    path = Path(path).expanduser()
    checkpoint = read_checkpoint(path / "checkpoints" / "last.ckpt" if path.is_dir() else path)
    name = checkpoint["smtorch"]["model"]
    if ours := config_files("model").get(name):  # Not through Hydra, which may be in use already.
        class_of(yaml.safe_load(ours.read_bytes())["model"], Learner)
    for kind in with_subclasses((Learner,)):
        if vars(kind).get("name") == name:
            return restore(kind, checkpoint, checkpoint["hyper_parameters"]["backend"])
    raise InputError(f"{path} holds a model named {name!r}. Import its class before loading it.")
