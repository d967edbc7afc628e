"""Jobs through submitit, on Slurm or on this machine.

Hydra's launcher keeps the jobs' ids to itself, quits at the first that dies and waits for ever on
one that never reports. So it runs each job on its node, but we submit and wait.
"""

import os
import signal
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import submitit
from hydra.core.singleton import Singleton
from hydra_plugins.hydra_submitit_launcher.config import BaseQueueConf
from submitit.core.utils import FailedJobError, FailedSubmissionError

from smtorch.errors import InputError
from smtorch.files import shell_command
from smtorch.training.folder import RunFolder, resume_command
from smtorch.training.lock import exclusive
from smtorch.training.overrides import settings_among
from smtorch.training.plan import Plan
from smtorch.training.slurm import ENDED, Slurm, arrays_of
from smtorch.training.stopping import Stop
from smtorch.training.worker import worker_stop

_LARGEST_ARRAY = 1000  # Slurm's default limit.
_SILENCE_SECONDS = 900  # Enough for a controller to restart.
_SAVING_SECONDS = 35  # Slurm kills a cancelled job after 30 s.
_PAUSE_SECONDS = 1.0, 20.0  # Between two questions to Slurm: at first, and at most.


def submit_and_wait(launcher: Any, jobs: Mapping[int, list[str]], plan: Plan, stop: Stop) -> None:
    assert stop.marker is not None
    on_slurm = launcher._EXECUTOR == "slurm"
    slurm = Slurm.of(launcher.params["additional_parameters"]) if on_slurm else None
    state, waiting = Singleton.get_state(), _Waiting(plan, stop, slurm)
    tasks = [
        _Task(
            launcher, overrides, number, state, stop.marker, plan.run_folder(number).path.absolute()
        )
        for number, overrides in jobs.items()
    ]
    try:
        executor = _executor(launcher)
        size = _LARGEST_ARRAY if on_slurm else 1
        for batch in (tasks[first : first + size] for first in range(0, len(tasks), size)):
            if not stop.requested:
                with nullcontext() if on_slurm else _hidden_from_ctrl_c():
                    waiting.add([task.number for task in batch], executor.submit_array(batch))
    except (FailedJobError, FailedSubmissionError) as error:
        waiting.cancel()
        cause = [line for line in str(error).splitlines() if line.strip()] or ["no reason given"]
        raise InputError(
            f"Slurm refused the jobs: {' '.join(cause[-3:])}\nAdd the right hydra.launcher "
            f"settings to: {resume_command(plan.folder)}"
        ) from None
    waiting.wait()


@contextmanager
def _hidden_from_ctrl_c() -> Iterator[None]:
    """For the processes started here: on Ctrl-C submitit would kill a job before it has saved."""
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _executor(launcher: Any) -> submitit.AutoExecutor:
    """The launcher's settings, as its own `launch` would pass them."""
    kind, general = launcher._EXECUTOR, BaseQueueConf.__dataclass_fields__
    options = {k if k in general else f"{kind}_{k}": v for k, v in launcher.params.items()}
    own = {key: options.pop(key) for key in [f"{kind}_max_num_timeout"] if key in options}
    executor = submitit.AutoExecutor(options.pop("submitit_folder"), cluster=kind, **own)
    if kind == "slurm" and options["cpus_per_task"]:
        # From Slurm 22.05, srun does not inherit this from sbatch.
        cores = f"--cpus-per-task={options['cpus_per_task']}"
        options["slurm_srun_args"] = [cores, *(options.get("slurm_srun_args") or ())]
    executor.update_parameters(**options)
    return executor


@dataclass
class _Task:
    """One job on its node. Asked to stop, it saves first, and is then queued again."""

    launcher: Any
    overrides: list[str]
    number: int
    hydra_state: Any
    marker: Path
    folder: Path

    def checkpoint(self) -> submitit.helpers.DelayedSubmission:
        """submitit queues again after a timeout only what has this method."""
        return submitit.helpers.DelayedSubmission(self)

    def __call__(self) -> None:
        node, stop, warned = submitit.JobEnvironment(), worker_stop(self.marker), []
        if node.global_rank > 0:
            return  # A job is one process.
        if cores := os.environ.get("SLURM_CPUS_PER_TASK") if node.cluster == "slurm" else None:
            os.environ["OMP_NUM_THREADS"] = cores  # Not the login node's, nor the whole node.

        def on_warning(number: int, _frame: object) -> None:
            if stop.signal is None:
                warned.append(number)
                signal.raise_signal(signal.SIGTERM)

        # submitit's own handler exits at once, which would lose all since the last checkpoint.
        after_timeout: Any = signal.signal(node._usr_sig(), on_warning)
        self.launcher(self.overrides, "hydra.sweep.dir", self.number, node.job_id, self.hydra_state)
        if stop.signal is None or RunFolder(self.folder).status() in ("finished", "failed"):
            return
        if not self.marker.exists() and not _is_ending(node):
            if warned:
                after_timeout(*warned)
            elif node.cluster == "slurm":  # Preempted with a grace time, in which we have saved.
                Slurm().requeue(node.job_id)
        sys.exit(stop.exit_status)  # With 0, Slurm would take the job for complete.


def _is_ending(node: submitit.JobEnvironment) -> bool:
    """Whether Slurm has already decided. To requeue a cancelled job would bring it back."""
    states = Slurm().states([node.job_id]) if node.cluster == "slurm" else None
    return (states or {}).get(node.job_id, "RUNNING") != "RUNNING"


class _Waiting:
    """The jobs that are still out, by their ids."""

    def __init__(self, plan: Plan, stop: Stop, slurm: Slurm | None) -> None:
        self.plan, self.stop, self.slurm = plan, stop, slurm
        self.jobs: dict[str, tuple[int, submitit.Job]] = {}
        self.states: dict[str, str] = {}
        self.answered = time.monotonic()

    def add(self, numbers: list[int], jobs: list[submitit.Job]) -> None:
        self.jobs |= {job.job_id: (n, job) for n, job in zip(numbers, jobs, strict=True)}
        if self.slurm:
            (name,) = arrays_of([job.job_id for job in jobs])
            print(f"Submitted as Slurm job {name}. Ctrl-C cancels it.", flush=True)

    def wait(self) -> None:
        began, shortest, longest = time.monotonic(), *_PAUSE_SECONDS
        while self.jobs and not self.stop.requested:
            pause = min(max(shortest, (time.monotonic() - began) / 20), longest)
            until = time.monotonic() + (pause if self.slurm else 0.1)
            while time.monotonic() < until and not self.stop.requested:
                time.sleep(0.05)
            if not self.stop.requested:
                self._poll()
            if self.jobs and time.monotonic() - self.answered > _SILENCE_SECONDS:
                raise ConnectionError(
                    f"Neither squeue nor sacct has answered for {_SILENCE_SECONDS // 60} minutes. "
                    f"Slurm job {' '.join(arrays_of(self.jobs))} may still be running."
                )
        self.cancel()

    def cancel(self) -> None:
        """Local jobs stop by themselves, when they see the sweep's marker."""
        if self.slurm and self.jobs:
            names = " ".join(arrays_of(self.jobs))
            if self.slurm.cancel(self.jobs):
                print(f"Cancelled Slurm job {names}. Running jobs save first.", file=sys.stderr)
            else:
                print(
                    f"Slurm job {names} may still be queued. Run: scancel {names}", file=sys.stderr
                )
        until = time.monotonic() + _SAVING_SECONDS
        while self.jobs and time.monotonic() < until:
            time.sleep(_PAUSE_SECONDS[0] / 2)
            if not self._poll():
                break

    def _poll(self) -> bool:
        """Returns whether the jobs' states are known."""
        states: dict[str, str] | None
        if self.slurm:
            states = self.slurm.states(self.jobs)
        else:
            states = {name: "FAILED" for name, (_, job) in self.jobs.items() if job.done()}
        for name, (number, job) in list(self.jobs.items()):
            state = (states or {}).get(name)
            # Asked twice, as a job passes through such states when Slurm queues it again.
            ended = state in ENDED and self.states.get(name) in ENDED
            if state == "PREEMPTED" and ended and self.slurm and not self.stop.requested:
                ended = not self.slurm.requeue(name)
            if ended or job.paths.result_pickle.exists():
                del self.jobs[name]
                self._record(number, job, state if ended else None)
        self.states = states or {}
        if states is not None:
            self.answered = time.monotonic()
        return states is not None

    def _record(self, number: int, job: submitit.Job, state: str | None) -> None:
        """A job that was killed, or never came to begin, could not say so itself."""
        run = self.plan.run_folder(number)
        with suppress(OSError):
            os.utime(run.path)  # Makes NFS forget what it has cached of the folder.
        with suppress(InputError), exclusive(run.path):
            status = run.record()["status"] if run.started else "pending"
            elsewhere = status == "running" and state is None  # Ours left it to another process.
            if status not in ("finished", "failed") and not (elsewhere or self.stop.requested):
                log = job.paths.stderr if job.paths.stderr.exists() else job.paths.stdout
                error = f"{'Slurm job' if self.slurm else 'Process'} {job.job_id} ended early"
                error += f" ({state})." if state and self.slurm else "."
                error += f" Log: {shell_command(log)}" if log.exists() else ""
                if not run.started:
                    run.start(settings_among(self.plan.jobs[number].overrides), number)
                status = "interrupted" if status == "interrupted" else "killed"
                run.update(status=status, error=error)
            if status not in ("pending", "running"):
                print(f"job {number} {status}", flush=True)
