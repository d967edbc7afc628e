"""Where a run trains, and what keeps it repeatable there."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import torch

from smtorch.errors import InputError
from smtorch.models.base import Learner
from smtorch.training.configuration import Hardware


class Choice(NamedTuple):
    device: str
    reason: str


def check_hardware(hardware: Hardware) -> None:
    if hardware.device == "cuda" and hardware.backend == "compiled":
        raise InputError(
            "hardware.backend=compiled runs on the CPU only. "
            "Use hardware=cpu, or hardware.backend=torch."
        )
    if hardware.device == "cuda" and not torch.cuda.is_available():
        raise InputError(
            "hardware=cuda, but PyTorch finds no GPU. "
            "Use hardware=cpu, or install a CUDA build of PyTorch."
        )


def choose_device(hardware: Hardware, model: Learner, began_on: str | None = None) -> Choice:
    """Under `auto` a resumed run stays where it began, since devices round differently."""
    check_hardware(hardware)
    if hardware.device != "auto":
        return Choice(hardware.device, "as asked")
    if hardware.backend == "compiled":
        return Choice("cpu", "the compiled backend runs there")
    if not torch.cuda.is_available():
        return Choice("cpu", "there is no GPU")
    if began_on is not None:
        return Choice(began_on, "the run began there")
    if model.faster_on_gpu:
        return Choice("cuda", "this model is faster on a GPU")
    return Choice("cpu", "this model is slower on a GPU")


@contextmanager
def deterministic(device: str) -> Iterator[None]:
    """By default some CUDA operations add in whichever order their threads finish."""
    if device != "cuda" or torch.are_deterministic_algorithms_enabled():
        yield
        return
    os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")
    # A user's own model may need an operation that has no deterministic form. It gets a warning.
    torch.use_deterministic_algorithms(True, warn_only=True)
    try:
        yield
    finally:
        torch.use_deterministic_algorithms(False)
