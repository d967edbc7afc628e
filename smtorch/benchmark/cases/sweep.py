"""A sweep of long jobs on two workers, beside the same sweep on one."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator

from smtorch.benchmark.long_runs import trials_lasting
from smtorch.benchmark.timing import Row, seconds


def _sweep(trials: int, workers: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "smtorch", "train", "-m", "model=sparse", "seed=0,1"]
        command += [f"task.trials={trials}", f"output_dir={folder}", "hardware=cpu"]
        command += ["hydra/launcher=joblib", f"hydra.launcher.n_jobs={workers}"]
        return seconds(lambda: subprocess.run(command, check=True, capture_output=True))


def measure(quick: bool) -> Iterator[Row]:
    trials = trials_lasting(0.05 if quick else 120, "sparse")
    yield Row(
        "sweep",
        "one worker",
        _sweep(trials, workers=2),
        _sweep(trials, workers=1),
        target=1.7,
        peak_mb=float("nan"),
        note=f"Two sparse jobs of {trials:,} trials with the joblib launcher. The whole command "
        "is timed, with start-up and figures.",
    )
