"""Hand a sweep's unfinished jobs to Hydra's launcher, whichever that is."""

import os
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from itertools import takewhile
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from joblib.externals.loky import get_reusable_executor
from joblib.externals.loky.process_executor import TerminatedWorkerError
from omegaconf import DictConfig

from smtorch.errors import InputError
from smtorch.training.composing import Composer
from smtorch.training.overrides import quoted
from smtorch.training.plan import Plan
from smtorch.training.stopping import Stop
from smtorch.training.summary import Job, read_job
from smtorch.training.worker import JOB_NUMBER, Worker


def check_launcher(outline: DictConfig, folder: Path) -> None:
    launcher, path = outline.hydra.launcher._target_, str(folder.expanduser().absolute())
    if "${" in path:
        raise InputError(
            "Hydra cannot sweep in a path that contains ${. Choose another output_dir."
        )
    if "submitit" in launcher and (pattern := re.search(r"%\d*[%AaJjNnstux]", path)):
        raise InputError(
            f"Slurm and submitit take {pattern[0]} in a path for a pattern. "
            "Choose another output_dir."
        )
    if launcher.endswith("SlurmLauncher") and not (shutil.which("sbatch") and shutil.which("srun")):
        raise InputError(
            "This machine has no sbatch and srun. Start the sweep on the cluster's login node, "
            "or use hydra/launcher=joblib."
        )


class Launching:
    """`changes` are those of a resumed sweep."""

    def __init__(
        self,
        composer: Composer,
        outline: DictConfig,
        plan: Plan,
        stop: Stop,
        changes: Mapping[str, Any],
    ) -> None:
        self.composer, self.outline, self.plan, self.stop = composer, outline, plan, stop
        self.config, place = deepcopy(outline), plan.folder.absolute()
        self.config.hydra.mode, self.config.hydra.sweep.dir = RunMode.MULTIRUN, str(place)
        self.config.hydra.overrides.hydra += [
            "hydra.mode=MULTIRUN",
            f"hydra.sweep.dir={quoted(place)}",
        ]
        self.config.hydra.overrides.task = [o.input_line for o in composer.swept(outline)]
        self.on_submitit = "submitit" in self.config.hydra.launcher._target_
        assert stop.marker is not None
        self.worker = Worker(stop.marker, None if self.on_submitit else os.getpid(), changes)
        with composer.explaining():
            self.context = HydraContext(composer.loader, Callbacks(self.config))
            self.launcher = Plugins.instance().instantiate_launcher(
                self.context, self.worker, self.config
            )

    def close(self) -> None:
        """joblib's workers would idle for five minutes, and can keep this process waiting."""
        if "joblib" in self.config.hydra.launcher._target_:
            get_reusable_executor(reuse=True).shutdown()

    def job(self, number: int) -> Job:
        return read_job(number, self.plan.run_folder(number).path, self.plan.jobs[number].overrides)

    def run(self, numbers: Sequence[int]) -> None:
        numbers = [n for n in numbers if self.job(n).status not in ("finished", "unreadable")]
        size = max(1, self.config.hydra.sweeper.get("max_batch_size") or len(numbers))
        for first in range(0, len(numbers), size):
            self._run_batch(numbers[first : first + size])

    def _run_batch(self, numbers: list[int]) -> None:
        while numbers and not self.stop.requested:
            before = {number: self._last_written(number) for number in numbers}
            try:
                with self.composer.explaining():
                    return self._launch({number: self._overrides(number) for number in numbers})
            except TerminatedWorkerError:
                # A killed worker takes joblib's whole pool with it. Go on with the jobs not begun.
                numbers = [n for n in numbers if self._last_written(n) == before[n]]
                if len(numbers) == len(before):
                    raise
        return None

    def _last_written(self, number: int) -> int | None:
        run = self.plan.run_folder(number)
        return (run.path / "run.json").stat().st_mtime_ns if run.started else None

    def _overrides(self, number: int) -> list[str]:
        job = self.plan.jobs[number]
        place = f"hydra.sweep.subdir={quoted(str(job.folder))}"
        return [*job.overrides, place, f"++hydra.job.env_set.{JOB_NUMBER}={number}"]

    def _launch(self, jobs: dict[int, list[str]]) -> None:
        if self.on_submitit:
            from smtorch.training.submitting import submit_and_wait

            submit_and_wait(self.launcher, jobs, self.plan, self.stop)
        else:
            self.launcher.launch(_UntilStopped(list(jobs.values()), self.stop), min(jobs))


class _UntilStopped(list[list[str]]):
    """Launchers cannot be told to stop, but they take their jobs one by one."""

    def __init__(self, jobs: list[list[str]], stop: Stop) -> None:
        super().__init__(jobs)
        self.stop = stop

    def __iter__(self) -> Iterator[list[str]]:
        return takewhile(lambda _: not self.stop.requested, super().__iter__())
