"""Sweeps of format 1, whose list of jobs was guessed from the command line and may be wrong."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override

from smtorch.errors import InputError
from smtorch.training.composing import CONF
from smtorch.training.folder import RunFolder
from smtorch.training.overrides import expand, is_for_hydra, key_of, latest

Job = tuple[list[str], str | None]


def recover_jobs(folder: Path, record: dict[str, Any]) -> list[Job]:
    """The jobs that began keep their numbers. What is left of the grid fills the gaps."""
    swept = _swept(folder, record)
    keys = {override.key_or_group for override in swept if override.is_sweep_override()}

    def point(overrides: list[str]) -> list[str]:
        return [override for override in overrides if key_of(override) in keys]

    waiting, jobs, damaged = expand(swept), dict[int, Job](), dict[int, str]()
    runs = [path.parent for path in folder.rglob("run.json")]
    for path in sorted(runs, key=lambda path: (not path.name.isdigit(), len(path.parts), path)):
        place = path.relative_to(folder).as_posix()
        if any((folder / above / "sweep.json").exists() for above in Path(place).parents[:-1]):
            continue
        try:
            run = RunFolder(path).record()
        except InputError:
            if place.isdigit():
                damaged[int(place)] = place
            continue
        if run.get("job") is not None and run["job"] not in jobs:
            jobs[run["job"]] = run["overrides"], place
            with suppress(StopIteration):
                waiting.remove(next(j for j in waiting if point(j) == point(run["overrides"])))
    for number in (number for number in count() if number not in jobs):
        if not waiting and number > max(jobs, default=-1):
            break
        jobs[number] = waiting.pop(0) if waiting else [], damaged.get(number)
    return [jobs[number] for number in sorted(jobs)]


def _swept(folder: Path, record: dict[str, Any]) -> list[Override]:
    grid: dict[str, str] = {}
    with suppress(OSError, yaml.YAMLError, KeyError, TypeError):
        sweeper = yaml.safe_load((folder / "multirun.yaml").read_bytes())["hydra"]["sweeper"]
        grid = sweeper["params"] or {}
    lines = [f"{key}={values}" for key, values in grid.items()]
    parser, swept = OverridesParser.create(), []
    for line in [*lines, *(o for o in record["overrides"] if not is_for_hydra(o))]:
        override = parser.parse_override(line)
        if isinstance(override._value, Glob):  # Today's presets may not be those of the day.
            key = override.get_key_element()
            found = (o.partition("=") for job in record["jobs"] for o in job)
            names = dict.fromkeys(name for other, _, name in found if other == key)
            override = parser.parse_override(f"{key}=choice({','.join(names) or 'unknown'})")
        if override.is_discrete_sweep():
            override.value().shuffle = False  # type: ignore[union-attr]
        swept.append(override)
    return latest(swept)


@contextmanager
def former_defaults() -> Iterator[str]:
    """A config folder with the models and tasks as they were, for the jobs that never began."""
    from hydra.utils import get_object  # The models load torch.

    with TemporaryDirectory() as folder:
        for path in [*CONF.glob("model/*.yaml"), *CONF.glob("task/*.yaml")]:
            config = yaml.safe_load(path.read_bytes())
            settings = config.get("model", config)
            kind = get_object(settings["_target_"])
            settings |= getattr(getattr(kind, "settings_type", kind), "former_defaults", {})
            header = "# @package _global_\n" if "model" in config else ""
            copy = Path(folder, path.relative_to(CONF))
            copy.parent.mkdir(exist_ok=True)
            copy.write_text(header + yaml.safe_dump(config, sort_keys=False), encoding="utf-8")
        yield folder
