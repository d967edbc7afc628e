"""A sweep's jobs, read back from their folders as one table."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from smtorch.errors import InputError, describe
from smtorch.files import read_json
from smtorch.training.composing import GROUPS
from smtorch.training.folder import RunFolder
from smtorch.training.overrides import key_of, settings_among
from smtorch.training.plan import Plan

_OWN_COLUMNS = ("job", "status", "folder", "error")
_ABSENT = object()


@dataclass(frozen=True)
class Job:
    number: int
    overrides: list[str]
    folder: Path | None
    status: str = "pending"
    error: str | None = None
    metrics: dict[str, float] = field(default_factory=dict)


def read_job(number: int, folder: Path | None, planned: list[str]) -> Job:
    """Once a job has begun, only its own folder speaks for it."""
    planned = settings_among(planned)
    if folder is None or not RunFolder(folder).started:
        return Job(number, planned, folder)
    run = RunFolder(folder)
    try:
        status, record = run.status(), run.record()
        planned = settings_among(record.get("overrides", planned))
        metrics = read_json(folder / "metrics.json") if status == "finished" else {}
    except InputError as error:  # One damaged folder must not hide the others.
        return Job(number, planned, folder, "unreadable", describe(error))
    return Job(number, planned, folder, status, record.get("error"), metrics)


def jobs_of(plan: Plan) -> list[Job]:
    return [
        read_job(number, None if job.folder is None else plan.folder / job.folder, job.overrides)
        for number, job in enumerate(plan.jobs)
    ]


def find_jobs(folder: Path) -> list[Job]:
    """Every job of a sweep, begun or not, and then every other run below the folder."""
    jobs = jobs_of(Plan.read(folder)) if (folder / "sweep.json").is_file() else []
    others = {path.parent for path in folder.rglob("run.json")} - {job.folder for job in jobs}
    return jobs + [read_job(n, path, []) for n, path in enumerate(sorted(others), len(jobs))]


@cache
def _typed(override: str) -> dict[str, Any]:
    """The keys that an override sets, with their values as typed."""
    try:
        parsed = OverridesParser.create().parse_override(override)
    except HydraException:
        return {key_of(override): override.partition("=")[2]}
    return dict(_leaves(key_of(override), None if parsed.is_delete() else parsed.value()))


def _leaves(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and value:
        for name, inner in value.items():
            yield from _leaves(f"{key}.{name}", inner)
    else:
        yield key, value


def _stored_settings(folder: Path | None) -> Any:
    try:
        text = (folder / "config.yaml").read_bytes() if folder else b""
        return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except (OSError, yaml.YAMLError):
        return None


def _select(node: Any, key: str) -> Any:
    for part in key.split("."):
        if isinstance(node, list) and part.isdigit() and int(part) < len(node):
            node = node[int(part)]
        elif isinstance(node, dict) and part in node:
            node = node[part]
        else:
            return _ABSENT
    return node


def _labels(jobs: list[Job]) -> list[dict[str, Any]]:
    """Overrides name the columns, and config.yaml fills them: it holds what the job ran with."""
    typed = [{k: v for o in job.overrides for k, v in _typed(o).items()} for job in jobs]
    keys = dict.fromkeys(key for values in typed for key in values)
    rows = []
    for job, values in zip(jobs, typed, strict=True):
        settings, row = _stored_settings(job.folder), {}
        for key in keys:
            is_device = key == "hardware" and values.get(key) in (None, "auto", "cpu", "cuda")
            value = _select(settings, "hardware.device" if is_device else key)
            if value is _ABSENT or isinstance(value, dict) or (key in GROUPS and not is_device):
                value = values.get(key, _ABSENT)
            if value is not _ABSENT:
                row[key] = str(value) if isinstance(value, list | dict | None) else value
        rows.append(row)
    return rows


def collect(folder: str | Path) -> pd.DataFrame:
    """A row per job: `job`, its overrides, `status`, its metrics, `folder` and `error`."""
    folder = Path(folder).expanduser()
    jobs = find_jobs(folder) if folder.is_dir() else []
    if not jobs:
        raise InputError(
            f"There is no sweep or run in {folder}. Give the folder that train printed."
        )
    metrics = pd.DataFrame([job.metrics for job in jobs])
    labels = pd.DataFrame(_labels(jobs))
    places = [
        job.folder.relative_to(folder).as_posix()
        if job.folder and job.status != "pending"
        else None
        for job in jobs
    ]
    parts = [
        {"job": [job.number for job in jobs]},
        labels.rename(columns={name: f"+{name}" for name in (*_OWN_COLUMNS, *metrics)}),
        {"status": [job.status for job in jobs]},
        metrics,
        {"folder": places, "error": [job.error for job in jobs]},
    ]
    return pd.concat(map(pd.DataFrame, parts), axis="columns")
