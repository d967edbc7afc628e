"""A sweep: Hydra's launchers run the jobs, and each job's folder tells how it went."""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from hydra import compose
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from joblib.externals.loky.process_executor import TerminatedWorkerError
from omegaconf import DictConfig, OmegaConf

from smtorch.errors import InputError, describe
from smtorch.files import program, shell_command, write_json
from smtorch.training.configuration import configuration_of, hydra_session, quoted
from smtorch.training.folder import Busy, RunFolder, claim_folder, exclusive, resume_command
from smtorch.training.stopping import Stop
from smtorch.training.summary import SWEEP_VERSION, find_jobs, read_sweep

_STOP_MARKER = ".stop"


def start(overrides: Sequence[str]) -> int:
    with hydra_session(overrides):
        jobs = _expand(overrides)
        launch_settings = [override for override in overrides if override.startswith("hydra")]
        # Composing every job now reports a mistyped name before anything has run.
        configs = [compose("train", [*job, *launch_settings]) for job in jobs]
        named = configs[0].output_dir
    if "${" in str(Path(named or "").absolute()):
        raise InputError(
            "Hydra cannot sweep in a path that contains ${. Choose another output_dir."
        )
    folder = claim_folder(named, "sweep")
    with exclusive(folder):
        claim_folder(folder)  # Another sweep may have got here first.
        record = {"format_version": SWEEP_VERSION, "overrides": list(overrides), "jobs": jobs}
        write_json(folder / "sweep.json", record)
        return _run(folder, overrides)


def resume(folder: Path, changes: Sequence[str]) -> int:
    stored = read_sweep(folder)["overrides"]
    replaced = {_key(change) for change in changes}
    if "hydra/launcher" in replaced:  # The old launcher's settings would not fit the new one.
        replaced |= {key for key in map(_key, stored) if key.startswith("hydra.launcher")}
    affected = [o for o in [*stored, *changes] if _key(o) in replaced and not o.startswith("hydra")]
    if any("," in override for override in affected):
        raise InputError("A resumed sweep cannot change what it sweeps. Start a new sweep instead.")
    with exclusive(folder):
        return _run(folder, [*(o for o in stored if _key(o) not in replaced), *changes])


def _key(override: str) -> str:
    return override.partition("=")[0].lstrip("+")


def _expand(overrides: Sequence[str]) -> list[list[str]]:
    """Each job's overrides, in the order in which Hydra numbers the jobs."""
    choices = []
    for parsed in OverridesParser.create(GlobalHydra.instance().config_loader()).parse_overrides(
        list(overrides)
    ):
        key = parsed.get_key_element()
        if parsed.is_hydra_override():
            continue
        if not parsed.is_sweep_override():
            choices.append([str(parsed.input_line)])
        elif parsed.is_discrete_sweep():
            choices.append([f"{key}={value}" for value in parsed.sweep_string_iterator()])
        else:
            raise InputError(f"{parsed.input_line} has no fixed values. Use a list or range().")
    jobs = [list(job) for job in product(*choices)]
    if not jobs:
        raise InputError("The sweep has no jobs: one of its ranges is empty.")
    return jobs


def _run(folder: Path, overrides: Sequence[str]) -> int:
    marker = folder.absolute() / _STOP_MARKER
    marker.unlink(missing_ok=True)
    print(f"Sweep of {len(read_sweep(folder)['jobs'])} jobs in {shell_command(folder)}", flush=True)
    overrides = [*overrides, f"hydra.sweep.dir={quoted(folder.absolute())}"]
    job, pending = _Job(marker, os.getpid()), None
    with Stop(marker, tell_others=True).listening() as stop:
        # A killed worker takes joblib's whole pool with it, so go on with the jobs not yet begun.
        while not _launch(job, overrides, stop) and not stop.requested:
            before, pending = pending, sum(j.status == "pending" for j in find_jobs(folder))
            if pending in (0, before):
                break
            job = replace(job, only_pending=True)
    return _report(folder, stop)


def _launch(job: "_Job", overrides: Sequence[str], stop: Stop) -> bool:
    """Returns False if a worker process died."""
    try:
        with hydra_session(overrides):
            hydra: Any = GlobalHydra.instance().hydra
            hydra.multirun("train", job, [*overrides, "hydra.mode=MULTIRUN"], False)
    except TerminatedWorkerError:
        return False
    except InputError:
        raise
    except (Exception, KeyboardInterrupt) as error:
        if not stop.requested:
            print(f"error: the launcher stopped. {describe(error)[:400]}", file=sys.stderr)
    return True


def _report(folder: Path, stop: Stop) -> int:
    jobs = find_jobs(folder)
    unfinished = [job for job in jobs if job.status != "finished"]
    print(f"\n{len(jobs) - len(unfinished)} of {len(jobs)} jobs finished.", flush=True)
    for job in unfinished:
        if job.status != "pending":
            print(f"job {job.number} {job.status}: {' '.join(job.overrides)}", file=sys.stderr)
        if job.status == "failed" and job.folder is not None:
            details = shell_command(job.folder / "traceback.txt")
            print(f"  {job.error}\n  Traceback: {details}", file=sys.stderr)
    if any(job.status != "failed" for job in unfinished):
        print(f"Finish the sweep with:\n  {resume_command(folder)}", file=sys.stderr)
    print(f"Table and plot: {shell_command(program('smtorch'), 'collect', folder)}")
    print(f"TensorBoard:    {shell_command(program('tensorboard'), '--logdir', folder)}")
    if not unfinished:
        return 0
    return stop.exit_status if stop.requested else 1


@cache
def _worker_stop(marker: Path) -> Stop:
    """A worker listens for good, since a signal between two jobs would otherwise kill it."""
    stop = Stop(marker)
    stop.install()
    return stop


@dataclass(frozen=True)
class _Job:
    """What a launcher calls for each job, in this process or another. It never raises."""

    marker: Path
    parent_process: int
    only_pending: bool = False

    def __call__(self, config: DictConfig) -> None:
        hydra = HydraConfig.get()
        in_parent = os.getpid() == self.parent_process and "Slurm" not in hydra.launcher._target_
        stop = Stop(self.marker) if in_parent else _worker_stop(self.marker)
        folder = RunFolder(Path(hydra.runtime.output_dir))
        raw: Any = OmegaConf.to_container(hydra.overrides.task)  # type: ignore[arg-type]
        overrides = [override for override in raw if _key(override) != "output_dir"]
        try:
            with exclusive(folder.path):
                done = folder.started and (
                    self.only_pending or folder.record()["status"] == "finished"
                )
                if done or stop.requested:
                    return
                if not folder.started:
                    folder.start(overrides, int(hydra.job.num))
                with folder.recording_failure():
                    outcome = _train(config, folder, stop, show=in_parent)
        except Busy:
            outcome = "is running elsewhere"
        except Exception:
            outcome = "failed"
        print(f"job {hydra.job.num} {outcome}: {' '.join(overrides)}", flush=True)


def _train(config: DictConfig, folder: RunFolder, stop: Stop, show: bool) -> str:
    # Imported late: the process that only submits jobs need not load torch.
    from smtorch.training.run import open_model, train

    configuration = configuration_of(config)
    folder.save_configuration(configuration)
    metrics = train(open_model(configuration, folder), configuration, folder, stop, show)
    return "interrupted" if metrics is None else "finished"
