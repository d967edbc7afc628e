"""Each model on a GPU and on the CPU: whether `hardware=auto` takes the faster."""

from collections.abc import Iterator
from functools import partial

import torch

from smtorch.benchmark.timing import Row, Skipped, best_seconds
from smtorch.models.base import Learner
from smtorch.training.configuration import compose_configuration
from smtorch.training.device import deterministic
from smtorch.training.registry import build_model
from smtorch.training.run import quiet_and_repeatable

_LENGTHS = {
    "rbm": "task.epochs",
    **dict.fromkeys(("sparse", "redundant", "rotation", "lwpr"), "task.trials"),
}


def _learn(model: Learner) -> None:
    model.learn()
    model.cpu()  # This waits for the GPU's queue.


def _seconds(overrides: list[str], device: str, repeats: int) -> float:
    configuration = compose_configuration(overrides)
    with quiet_and_repeatable(), deterministic(device):
        return best_seconds(_learn, repeats, lambda: build_model(configuration).to(device))


def compare(quick: bool, gpu: str) -> Iterator[Row]:
    length = 3 if quick else 1000
    for name, key in _LENGTHS.items():
        for runs in (1,) if quick else (1, 8 if name == "rbm" else 256):
            overrides = [f"model={name}", f"{key}={length}", f"runs={runs}"]
            timed = partial(_seconds, overrides, repeats=1 if quick else 3)
            on_cpu, on_gpu = timed("cpu"), timed(gpu)
            takes_gpu = build_model(compose_configuration(overrides)).faster_on_gpu
            ours, other = (on_gpu, on_cpu) if takes_gpu else (on_cpu, on_gpu)
            yield Row(
                "gpu",
                f"{name}, runs={runs}: the {'CPU' if takes_gpu else 'GPU'}",
                ours,
                other,
                target=1,
                note=f"{key}={length}. Ours is the device that hardware=auto takes: compiled on "
                "the CPU, or torch with deterministic operations on the GPU.",
            )


def measure(quick: bool) -> Iterator[Row]:
    if not torch.cuda.is_available():
        raise Skipped("PyTorch finds no GPU.")
    return compare(quick, "cuda")
