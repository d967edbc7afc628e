"""A sweeper such as Optuna's, which chooses each batch of jobs from the results so far."""

import sys
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from omegaconf import DictConfig, OmegaConf

from smtorch.errors import InputError
from smtorch.training.composing import Composer, settings_of
from smtorch.training.configuration import compose_job
from smtorch.training.launching import Launching
from smtorch.training.objective import metric_names, objective
from smtorch.training.overrides import check_size, count_values, latest
from smtorch.training.plan import Prepared, prepare
from smtorch.training.summary import Job

# A metric can be undefined for one job. When this many lack it, its name is wrong.
_PATIENCE = 5


def is_search(outline: DictConfig) -> bool:
    return not outline.hydra.sweeper._target_.endswith(".BasicSweeper")


def optimized_metric(outline: DictConfig) -> Any:
    (given,) = settings_of(outline, "optimized_metric").values()
    if isinstance(given, list):  # A sweeper with one direction wants a number, not a list of one.
        return list(map(str, given)) if len(given) != 1 else str(given[0])
    return None if given is None else str(given)


def check_search(composer: Composer, outline: DictConfig) -> list[str]:
    """Returns the names of the metrics to optimise."""
    sweeper = outline.hydra.sweeper
    compose_job(composer, composer.first_job(outline))
    names = metric_names(optimized_metric(outline))
    if not names:
        raise InputError(
            "A search needs to know what to optimise. Add optimized_metric=NAME, "
            "with a name from metrics.json such as final_error."
        )
    if len(names) != len(_directions(outline) or names):
        raise InputError(
            "Give one hydra.sweeper.direction for each optimized_metric, as in [minimize,maximize]."
        )
    for key in ("n_trials", "n_jobs"):
        if sweeper.get(key, 1) < 1:
            raise InputError(f"hydra.sweeper.{key} must be at least 1.")
    check_size(sweeper.get("n_trials", 1), "hydra.sweeper.n_trials")
    on_grid = "Grid" in OmegaConf.select(sweeper, "sampler._target_", default="")
    for override in composer.swept(outline):
        if override.is_range_sweep() and (on_grid or override.value().shuffle):  # type: ignore[union-attr]
            check_size(count_values(override), str(override.input_line))
    return names


def _directions(outline: DictConfig) -> list[str]:
    given = outline.hydra.sweeper.get("direction")
    listed = [] if given is None else given if OmegaConf.is_list(given) else [given]
    return [getattr(direction, "name", direction) for direction in listed]


def best_job(jobs: Sequence[Job], outline: DictConfig) -> str | None:
    """A line on the best job, where there is one measure to say which that is."""
    directions, names = _directions(outline), metric_names(optimized_metric(outline))
    jobs = [job for job in jobs if len(directions) == 1 and names[0] in job.metrics]
    if not jobs:
        return None
    choose = max if directions == ["maximize"] else min
    job = choose(jobs, key=lambda job: job.metrics[names[0]])
    return (
        f"Best: job {job.number}, {names[0]}={job.metrics[names[0]]:.4g}: {' '.join(job.overrides)}"
    )


class Search:
    """Stands between the sweeper and its launcher, to record each job before it runs.

    A resumed search is run again from its start. With the same seed the sweeper asks for the same
    jobs, and is given their stored results.
    """

    def __init__(self, launching: Launching) -> None:
        self.launching, self.plan = launching, launching.plan
        self.metric = optimized_metric(launching.outline)
        self.earlier: dict[tuple[str, ...], list[int]] = defaultdict(list)
        self.finished: list[Job] = []
        self.sweeper: Any = None

    def run(self) -> bool:
        """Returns whether the search came to its end."""
        launching = self.launching
        launching.run(range(len(self.plan.jobs)))
        if not self._configure(launching.config.hydra.sweeper):
            return True
        try:
            with launching.composer.explaining(), warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="optuna")  # About its own dependencies.
                sweeper: Any = Plugins.instance().instantiate_sweeper(
                    hydra_context=launching.context,
                    task_function=launching.worker,
                    config=launching.config,
                )
                self.sweeper = getattr(sweeper, "sweeper", sweeper)  # Plugins wrap their sweeper.
                self.sweeper.launcher = self
                # Given a key twice, Optuna's sweeper keeps a fixed value, even an earlier one.
                if launching.outline.hydra.sweeper.get("params"):
                    self.sweeper.params = {}
                swept = latest(launching.composer.swept(launching.outline))
                sweeper.sweep([override.input_line for override in swept])
        except _Stopped:
            return False
        except _JobFailed:
            print("More jobs failed than hydra.sweeper.max_failure_rate allows.", file=sys.stderr)
        except InputError as error:
            if "No trials are completed" not in str(error):  # The jobs' own errors say more.
                raise
        return True

    def _configure(self, sweeper: DictConfig) -> bool:
        """Returns whether any job is left to ask for."""
        if sweeper.get("max_failure_rate") == 0:
            sweeper.max_failure_rate = 1.0  # As in a grid, a job that fails stops no other.
        if sweeper.get("storage") is not None:  # The database remembers the earlier jobs.
            sweeper.n_trials -= len(self.plan.jobs)
            return sweeper.n_trials > 0
        if "seed" in (sweeper.get("sampler") or ()) and sweeper.sampler.seed is None:
            seed = self.launching.outline.seed
            sweeper.sampler.seed = seed % 2**32 if isinstance(seed, int) else 0
        for number, job in enumerate(self.plan.jobs):
            self.earlier[tuple(job.overrides)].append(number)
        return True

    def launch(
        self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int
    ) -> list[JobReturn]:
        launching, numbers = self.launching, []
        new: Prepared = {}
        if launching.stop.requested:
            raise _Stopped
        if type(getattr(self.sweeper, "sampler", None)).__name__ == "GridSampler":
            # It ends the study by raising, which the sweeper survives only if that job succeeded.
            self.sweeper.sampler.after_trial = lambda *_: None
        for overrides in job_overrides:
            if earlier := self.earlier[tuple(overrides)]:
                numbers.append(earlier.pop(0))
            else:
                number = len(self.plan.jobs) + len(new)
                new[number] = prepare(launching.composer, launching.outline, number, overrides)
                numbers.append(number)
        if new:
            self.plan.add(new)
            launching.run(list(new))
        jobs = list(map(launching.job, numbers))
        if launching.stop.requested and any(job.status != "finished" for job in jobs):
            raise _Stopped
        self.finished += [job for job in jobs if job.status == "finished"]
        self._check_names()
        return list(map(self._result, jobs))

    def _check_names(self) -> None:
        known = {name: value for job in self.finished for name, value in job.metrics.items()}
        for name in metric_names(self.metric):
            if len(self.finished) >= _PATIENCE or get_close_matches(name, known, cutoff=0.8):
                objective(known, name)

    def _result(self, job: Job) -> JobReturn:
        if job.status != "finished":
            return _Failure(
                job.overrides, _return_value=job.error or f"job {job.number}: {job.status}"
            )
        try:
            value = objective(job.metrics, self.metric)
        except InputError as error:
            return _Failure(job.overrides, _return_value=str(error))
        return JobReturn(job.overrides, status=JobStatus.COMPLETED, _return_value=value)


class _JobFailed(Exception):
    pass


@dataclass
class _Failure(JobReturn):
    """Hydra's own prints the job's overrides each time that the sweeper looks at it."""

    status: JobStatus = JobStatus.FAILED

    @property  # type: ignore[misc]
    def return_value(self) -> Any:
        raise _JobFailed(self._return_value)


class _Stopped(BaseException):
    """Passes through the sweeper, which would take an `Exception` for a failed job."""
