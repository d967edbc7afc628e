"""Long runs of the trial-by-trial models, for the cases that measure what surrounds a kernel."""

import tempfile
from pathlib import Path

from smtorch.benchmark.timing import peak_mb, seconds
from smtorch.parallel import limit_threads
from smtorch.training.configuration import Configuration, compose_configuration
from smtorch.training.folder import RunFolder
from smtorch.training.registry import build_model
from smtorch.training.run import quiet_and_repeatable, train
from smtorch.training.stopping import Stop

MODELS = ("sparse", "redundant", "rotation", "lwpr")


def configure(model: str, trials: int, runs: int = 1, threads: int = 1) -> Configuration:
    return compose_configuration(
        [
            f"model={model}",
            f"task.trials={trials}",
            f"runs={runs}",
            "hardware=cpu",
            f"hardware.threads={threads}",
        ]
    )


def bare_seconds(configuration: Configuration) -> float:
    """The compiled steps alone, with their draws and curves: no Lightning, log or checkpoint."""
    model = build_model(configuration)
    with limit_threads(configuration.hardware.threads), quiet_and_repeatable():
        return seconds(model.learn)


def trials_lasting(duration: float, model: str) -> int:
    """About as many trials as one run learns in `duration` seconds."""
    trials = 1000
    bare_seconds(configure(model, trials))  # Loads the kernels.
    while (taken := bare_seconds(configure(model, trials))) < duration / 10:
        trials *= 4
    return int(float(f"{trials * duration / taken:.2g}"))


def full_run(configuration: Configuration) -> tuple[float, float]:
    """A run as `train` does it. Returns the seconds under the Trainer, and the peak memory."""
    with tempfile.TemporaryDirectory() as path:
        folder = RunFolder(Path(path))
        folder.start([])
        train(build_model(configuration), configuration, folder, Stop(), show=False)
        return folder.record()["training_seconds"], peak_mb()
