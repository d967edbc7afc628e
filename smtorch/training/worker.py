"""One job of a sweep, in whichever process its launcher chose."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf, read_write

from smtorch.errors import InputError, describe
from smtorch.training.configuration import Configuration, configuration_of
from smtorch.training.folder import RunFolder
from smtorch.training.lock import Busy, exclusive
from smtorch.training.objective import objective
from smtorch.training.overrides import settings_among
from smtorch.training.stopping import Stop

# Launchers number the jobs that they are given, and a resumed sweep gives them only some.
JOB_NUMBER = "SMTORCH_JOB"


@cache
def worker_stop(marker: Path) -> Stop:
    """A worker listens for good, since a signal between two jobs would otherwise kill it."""
    stop = Stop(marker)
    stop.install()
    return stop


@dataclass(frozen=True)
class Worker:
    """What a launcher calls for each job. It never raises: the job's folder tells how it went."""

    marker: Path
    parent_process: int | None
    changes: Mapping[str, Any]

    def __call__(self, config: DictConfig) -> float | list[float] | None:
        hydra: Any = HydraConfig.get()
        with read_write(hydra):
            number = hydra.job.num = int(hydra.job.env_set[JOB_NUMBER])
        in_parent = os.getpid() == self.parent_process
        stop = Stop(self.marker) if in_parent else worker_stop(self.marker)
        folder = RunFolder(Path(hydra.runtime.output_dir))
        typed: Any = OmegaConf.to_container(hydra.overrides.task)
        overrides, metrics = settings_among(typed), None
        try:
            with exclusive(folder.path):
                if stop.requested or (folder.started and folder.record()["status"] == "finished"):
                    return None
                if not folder.started:
                    folder.start(overrides, number)
                with folder.recording_failure():
                    stored = (folder.path / "config.yaml").exists()
                    configuration = folder.configuration() if stored else configuration_of(config)
                    metrics = _train(configuration.changed(self.changes), folder, stop, in_parent)
                outcome = "interrupted" if metrics is None else "finished"
        except Busy:
            outcome = "is running elsewhere"
        except Exception as error:
            outcome = "failed" if folder.started else f"could not begin ({describe(error)})"
        print(f"job {number} {outcome}: {' '.join(overrides)}", flush=True)
        with suppress(InputError):  # The parent reports a metric that is missing.
            return None if metrics is None else objective(metrics, configuration.optimized_metric)
        return None


def _train(
    configuration: Configuration, folder: RunFolder, stop: Stop, show: bool
) -> dict[str, float] | None:
    # Imported late: the process that only submits jobs need not load torch.
    from smtorch.training.run import open_unless_stopped, train

    folder.save_configuration(configuration)
    model = open_unless_stopped(configuration, folder, stop)
    return None if model is None else train(model, configuration, folder, stop, show)
