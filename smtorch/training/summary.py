"""A sweep's jobs, read back from their folders as one table."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from hydra.core.override_parser.overrides_parser import OverridesParser

from smtorch.errors import InputError, describe
from smtorch.files import check_version, read_json
from smtorch.training.folder import RunFolder

SWEEP_VERSION = 1


@dataclass(frozen=True)
class Job:
    number: int
    overrides: list[str]
    status: str = "pending"
    folder: Path | None = None
    error: str | None = None


def read_sweep(folder: Path) -> dict[str, Any]:
    record = read_json(folder / "sweep.json")
    check_version(record.get("format_version"), SWEEP_VERSION, folder / "sweep.json")
    return record


def find_jobs(folder: Path) -> list[Job]:
    """Every job of a sweep, begun or not. In any other folder, every run below it."""
    is_sweep = (folder / "sweep.json").is_file()
    planned = read_sweep(folder)["jobs"] if is_sweep else []
    jobs = {number: Job(number, _settings(overrides)) for number, overrides in enumerate(planned)}
    for index, path in enumerate(sorted(path.parent for path in folder.rglob("run.json"))):
        run = RunFolder(path)
        try:
            record, status = run.record(), run.status()
        except InputError as error:  # One damaged folder must not hide the others.
            number = int(path.name) if is_sweep and path.name.isdigit() else len(planned) + index
            record, status = {"job": number, "error": describe(error)}, "unreadable"
        number = record["job"] if is_sweep and record["job"] is not None else len(planned) + index
        overrides = jobs[number].overrides if number in jobs else record.get("overrides", [])
        jobs[number] = Job(number, _settings(overrides), status, path, record.get("error"))
    return [jobs[number] for number in sorted(jobs)]


def _settings(overrides: list[str]) -> list[str]:
    return [o for o in overrides if not o.startswith(("output_dir=", "hydra.", "hydra/"))]


def _values(overrides: list[str]) -> dict[str, Any]:
    parsed = OverridesParser.create().parse_overrides(overrides)
    values = {override.key_or_group: override.value() for override in parsed}
    return {k: str(v) if isinstance(v, list | dict | None) else v for k, v in values.items()}


def collect(folder: str | Path) -> pd.DataFrame:
    """A row per job: `job`, its overrides, `status`, its metrics, `folder` and `error`."""
    folder = Path(folder).expanduser()
    jobs = find_jobs(folder) if folder.is_dir() else []
    if not jobs:
        raise InputError(
            f"There is no sweep or run in {folder}. Give the folder that train printed."
        )
    metrics = [
        read_json(job.folder / "metrics.json") if job.folder and job.status == "finished" else {}
        for job in jobs
    ]
    places = [job.folder and job.folder.relative_to(folder).as_posix() for job in jobs]
    parts = [
        {"job": [job.number for job in jobs]},
        [_values(job.overrides) for job in jobs],
        {"status": [job.status for job in jobs]},
        metrics,
        {"folder": places, "error": [job.error for job in jobs]},
    ]
    return pd.concat(map(pd.DataFrame, parts), axis="columns")
