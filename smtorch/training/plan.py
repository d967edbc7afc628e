"""sweep.json: the jobs that a sweep launches, each with its folder and its settings."""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path, PurePath
from typing import Any

from omegaconf import DictConfig, OmegaConf

from smtorch.errors import InputError
from smtorch.files import check_version, read_json, write_json
from smtorch.training.composing import Composer, Request, settings_of
from smtorch.training.configuration import Configuration, compose_job, configuration_of
from smtorch.training.first_format import recover_jobs
from smtorch.training.folder import RunFolder
from smtorch.training.overrides import is_for_hydra, settings_among

SWEEP_VERSION = 2
# Values that only the job's own process knows.
_LATE = re.compile(r"\$\{\s*(oc\.env|hydra[:.](?!job\.num))")


@dataclass(frozen=True)
class PlannedJob:
    """`folder` lies in the sweep's. Only a job that format 1 never began has none."""

    overrides: list[str]
    folder: str | None


Prepared = dict[int, tuple[PlannedJob, Configuration | None]]


@dataclass
class Plan:
    """`optimized` names the metrics of a search. A grid has none."""

    folder: Path
    request: Request
    jobs: list[PlannedJob] = field(default_factory=list)
    optimized: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, folder: Path) -> "Plan":
        path = folder / "sweep.json"
        record = read_json(path)
        check_version(record.get("format_version"), SWEEP_VERSION, path)
        try:
            if record["format_version"] == 1:
                jobs = [PlannedJob(*job) for job in recover_jobs(folder, record)]
                return cls(folder, Request(record["overrides"]), jobs)
            request = Request(record["overrides"], record["config_name"], record["config_path"])
            jobs = [PlannedJob(**job) for job in record["jobs"]]
            return cls(folder, request, jobs, record["optimized"])
        except (KeyError, TypeError):
            raise InputError(f"{path} is damaged. Restore it from a copy.") from None

    def write(self) -> None:
        record = {"format_version": SWEEP_VERSION, **asdict(self.request)}
        record |= {"optimized": self.optimized, "jobs": list(map(asdict, self.jobs))}
        write_json(self.folder / "sweep.json", record)

    def run_folder(self, number: int) -> RunFolder:
        return RunFolder(self.folder / str(self.jobs[number].folder))

    def add(self, prepared: Prepared) -> None:
        """Settings are stored now, so that no later change to a preset reaches a waiting job."""
        check_folders(prepared, self.jobs)
        for job, _ in prepared.values():
            path = self.folder / str(job.folder)
            if (path / "run.json").exists() or (path / "config.yaml").exists():
                raise InputError(
                    f"{path} already holds a run. Choose another output_dir, or move that one away."
                )
        for number, (job, _) in sorted(prepared.items()):
            self.jobs[number : number + 1] = [job]
        self.write()
        for number, (_, configuration) in prepared.items():
            if configuration is not None:
                self.run_folder(number).save_configuration(configuration)


def check_folders(prepared: Prepared, earlier: Sequence[PlannedJob] = ()) -> None:
    owners = {job.folder: number for number, job in enumerate(earlier)}
    for number, (job, _) in prepared.items():
        if owners.setdefault(job.folder, number) != number:
            raise InputError(
                f"Jobs {owners[job.folder]} and {number} would share the folder {job.folder}. "
                "Put ${hydra.job.num} in hydra.sweep.subdir."
            )


def prepare(
    composer: Composer, outline: DictConfig, number: int, overrides: Sequence[str]
) -> tuple[PlannedJob, Configuration | None]:
    """A mistyped name is refused here. An invalid value is left for its own job to fail on."""
    config = compose_job(composer, [*filter(is_for_hydra, composer.overrides), *overrides])
    for part in ("launcher", "sweeper"):
        if OmegaConf.to_container(config.hydra[part]) != OmegaConf.to_container(
            outline.hydra[part]
        ):
            raise InputError(
                f"The job {' '.join(settings_among(overrides))} asks for another {part} or grid "
                "than its sweep has. Run that preset as a sweep of its own."
            )
    OmegaConf.copy_cache(outline, config)  # One ${now:...} for all.
    config.hydra.job.num = config.hydra.job.id = number
    (subdir,) = settings_of(config, "hydra.sweep.subdir").values()
    place = PurePath(str(subdir))
    if place.anchor or not place.parts or ".." in place.parts:
        raise InputError(
            f"hydra.sweep.subdir gives {subdir!r}, which is no folder inside the sweep's. "
            "Leave it out, or use ${hydra.job.num}."
        )
    job = PlannedJob(list(overrides), place.as_posix())
    raw: Any = OmegaConf.to_container(config)
    if _LATE.search(str([raw[key] for key in raw if key not in ("hydra", "output_dir")])):
        return job, None
    try:
        return job, configuration_of(config)
    except InputError:
        return job, None
