"""A sweep as the user sees it: started or resumed, then reported on the terminal."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from smtorch.errors import InputError, describe
from smtorch.files import program, shell_command, write_text
from smtorch.reports.terminal import progress
from smtorch.training.composing import Composer, Request, composing
from smtorch.training.configuration import output_folder, resume_changes
from smtorch.training.first_format import former_defaults
from smtorch.training.folder import claim_folder, resume_command
from smtorch.training.inheriting import InheritingLoader
from smtorch.training.launching import Launching, check_launcher
from smtorch.training.lock import exclusive
from smtorch.training.objective import objective
from smtorch.training.overrides import expand, is_for_hydra, key_of
from smtorch.training.plan import Plan, Prepared, check_folders, prepare
from smtorch.training.search import Search, best_job, check_search, is_search, optimized_metric
from smtorch.training.stopping import Stop
from smtorch.training.summary import Job, jobs_of

_STOP_MARKER = ".stop"


def start(request: Request, composer: Composer, outline: DictConfig) -> int:
    named = output_folder(outline, "sweep")
    check_launcher(outline, Path(named or ""))
    # Composing every job now reports a mistyped name before anything has run.
    optimized = check_search(composer, outline) if is_search(outline) else []
    jobs = [] if optimized else expand(composer.swept(outline))
    prepared = _prepare(composer, outline, dict(enumerate(jobs)))
    check_folders(prepared)
    folder = claim_folder(named, "sweep")
    with exclusive(folder):
        claim_folder(folder)  # Another sweep may have got here first.
        plan = Plan(folder, request, optimized=optimized)
        plan.add(prepared)
        return _run(plan, composer, outline, {})


def resume(folder: Path, overrides: Sequence[str]) -> int:
    with exclusive(folder):
        plan = Plan.read(folder)
        for key in (key_of(o) for o in overrides if not is_for_hydra(o)):
            if len({o for job in plan.jobs for o in job.overrides if key_of(o) == key}) > 1:
                raise InputError(
                    f"This sweep is over {key}, so that cannot change. Start a new sweep instead."
                )
        changes = resume_changes(overrides)
        _plan_the_rest(plan)
        plan.request = replace(plan.request, overrides=_relaunched(plan.request, overrides))
        with composing(plan.request, InheritingLoader) as composer:
            outline = composer.outline()
            check_launcher(outline, folder)
            plan.write()
            return _run(plan, composer, outline, changes)


def _prepare(composer: Composer, outline: DictConfig, jobs: Mapping[int, list[str]]) -> Prepared:
    bar = progress(jobs.items(), show=len(jobs) > 100, desc="checking", unit=" jobs")
    return {number: prepare(composer, outline, number, overrides) for number, overrides in bar}


def _plan_the_rest(plan: Plan) -> None:
    """Format 1 stored nothing for a job until it began."""
    waiting = {number: job.overrides for number, job in enumerate(plan.jobs) if job.folder is None}
    if waiting:
        with (
            former_defaults() as defaults,
            composing(replace(plan.request, config_path=defaults)) as composer,
        ):
            plan.add(_prepare(composer, composer.outline(), waiting))


def _relaunched(request: Request, overrides: Sequence[str]) -> list[str]:
    """The stored overrides, with the launcher that is asked for now."""
    new = list(filter(is_for_hydra, overrides))
    replaced = {key_of(override) for override in new} - {"hydra.searchpath"}
    if "hydra/launcher" in replaced:  # The old launcher's settings would not fit the new one.
        replaced |= {k for k in map(key_of, request.overrides) if k.startswith("hydra.launcher")}
    return [*(o for o in request.overrides if key_of(o) not in replaced and o not in new), *new]


def _run(plan: Plan, composer: Composer, outline: DictConfig, changes: Mapping[str, Any]) -> int:
    marker = plan.folder.absolute() / _STOP_MARKER
    marker.unlink(missing_ok=True)
    searching, ended = is_search(outline), False
    with Stop(marker, tell_others=True).listening() as stop:
        kind = "Search" if searching else f"Sweep of {len(plan.jobs)} jobs"
        print(f"{kind} in {shell_command(plan.folder)}", flush=True)
        try:
            with closing(Launching(composer, outline, plan, stop, changes)) as launching:
                ended = _launch(launching, searching)
        except InputError:
            raise
        except (Exception, KeyboardInterrupt) as error:
            if not stop.requested:
                print(f"error: the launcher stopped. {describe(error)[:400]}", file=sys.stderr)
    jobs = jobs_of(plan)
    complete = ended and all(job.status == "finished" for job in jobs)
    _report(plan.folder, jobs, ended or not searching, best_job(jobs, outline))
    if stop.requested and not complete:
        return stop.exit_status
    if results := {name: value for job in jobs for name, value in job.metrics.items()}:
        objective(results, optimized_metric(outline))
    return 0 if complete else 1


def _launch(launching: Launching, searching: bool) -> bool:
    """Returns False if a search has more jobs to ask for."""
    config, callbacks = launching.config, launching.context.callbacks
    write_text(launching.plan.folder / "multirun.yaml", OmegaConf.to_yaml(config))
    callbacks.on_multirun_start(config=config, config_name=launching.composer.name)
    if searching:
        ended = Search(launching).run()
    else:
        launching.run(range(len(launching.plan.jobs)))
        ended = True
    callbacks.on_multirun_end(config=config, config_name=launching.composer.name)
    return ended


def _report(folder: Path, jobs: list[Job], all_known: bool, best: str | None) -> None:
    unfinished = [job for job in jobs if job.status != "finished"]
    print(f"\n{len(jobs) - len(unfinished)} of {len(jobs)} jobs finished.", flush=True)
    for job in unfinished:
        if job.status != "pending":
            print(f"job {job.number} {job.status}: {' '.join(job.overrides)}", file=sys.stderr)
        if job.error:
            print(f"  {job.error}", file=sys.stderr)
        if job.status == "failed" and job.folder is not None:
            print(f"  Traceback: {shell_command(job.folder / 'traceback.txt')}", file=sys.stderr)
    if not all_known or any(job.status != "failed" for job in unfinished):
        print(f"Finish the sweep with:\n  {resume_command(folder)}", file=sys.stderr)
    if best:
        print(best)
    print(f"Table and plot: {shell_command(program('smtorch'), 'collect', folder)}")
    print(f"TensorBoard:    {shell_command(program('tensorboard'), '--logdir', folder)}")
