"""The largest run that is accepted. Each limit lies far above real use, and catches a slip."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

import psutil

from smtorch.errors import InputError

MOST_TRIALS = 10**10
MOST_EPOCHS = 10**7  # Also for other steps over a data set, and trials that have no checkpoint.
MOST_RUNS = 10**7
MOST_UPDATES = 10**12  # The length times the runs.
_FEWER = ("task.epochs", "model.code_epochs", "model.readout_steps", "model.familiarisation_trials")
_LARGEST_WHOLE = 2**63 - 1
# How torch, threads and shared libraries say what NumPy says with a MemoryError.
_NO_MEMORY = ("allocate memory", "out of memory", "can't start new thread", "failed to map segment")
_PROCESS = Path("/proc/self")
# Under cgroups v2 and v1: the limits, the use, and how memory.stat names the page cache.
_CGROUP_FILES = {
    "cgroup2": (("memory.max", "memory.high"), "memory.current", ""),
    "cgroup": (("memory.limit_in_bytes",), "memory.usage_in_bytes", "total_"),
}


def check_count(key: str, value: Any) -> None:
    """Refuse a whole number too large for `key`, which is spelt as on the command line."""
    group, _, name = key.rpartition(".")
    if not isinstance(value, int) or name.endswith("seed"):
        return
    most = _LARGEST_WHOLE
    if group == "task" and name.endswith("trials"):
        most = MOST_TRIALS
    elif key in _FEWER:
        most = MOST_EPOCHS
    if value > most:
        shown = f"{key}={value}" if value < 10**40 else key
        raise InputError(f"{shown} is above the limit of {most:,}. Give a smaller number.")


def check_length(length: int, runs: int, unit: str = "trial") -> None:
    """Refuse a run that is too long in all, however its settings add up to that."""
    if runs > MOST_RUNS:
        raise InputError(f"runs={runs} is above the limit of {MOST_RUNS:,}. Give a smaller number.")
    if length > MOST_TRIALS:
        raise InputError(
            f"This run has {length:,} {unit}s, and the limit is {MOST_TRIALS:,}. Shorten the task."
        )
    if length * runs > MOST_UPDATES:
        raise InputError(
            f"runs={runs} with {length:,} {unit}s each is above the limit of {MOST_UPDATES:,} "
            f"{unit}s in all. Lower runs or shorten the task, or split it into a sweep over seeds."
        )


def check_memory(
    need: float,
    advice: str = "Lower runs or the network's size, or split it into a sweep over seeds.",
) -> None:
    """Refuse work that needs more bytes than this process can get."""
    free, where = free_memory()
    if need > free:
        raise InputError(
            f"This run needs about {need / 1e9:,.1f} GB of memory, and {free / 1e9:.1f} GB "
            f"is free{where}. {advice}"
        )


@contextmanager
def explaining_memory() -> Iterator[None]:
    """Report in plain words a shortage of memory that no estimate foresaw."""
    try:
        yield
    except (MemoryError, RuntimeError, ImportError, OSError) as error:
        if not (isinstance(error, MemoryError) or any(sign in str(error) for sign in _NO_MEMORY)):
            raise
        raise InputError(
            f"The memory ran out{free_memory()[1]}. Allow more, or make the work smaller."
        ) from error


def free_memory() -> tuple[int, str]:
    """The bytes that this process can still take, and a phrase that names the limit, if any."""
    rooms = [(psutil.virtual_memory().available, "")]
    if sys.platform == "linux":  # Other systems have no cgroups, and do not enforce ulimit -v.
        rooms += [*_ulimit_rooms(), *_cgroup_rooms()]
    free, where = min(rooms)
    return max(free, 0), where


def _ulimit_rooms() -> Iterator[tuple[int, str]]:
    process = psutil.Process()
    used = process.memory_info()
    kinds = (psutil.RLIMIT_AS, used.vms, "-v"), (psutil.RLIMIT_DATA, used.data, "-d")
    for kind, taken, flag in kinds:
        limit = process.rlimit(kind)[0]
        if limit != psutil.RLIM_INFINITY:
            yield limit - taken, f" under `ulimit {flag}`"


def _cgroup_rooms() -> Iterator[tuple[int, str]]:
    for kind, folder in _cgroups(_PROCESS):
        limit_files, use_file, prefix = _CGROUP_FILES[kind]
        limits = [limit for name in limit_files if (limit := _number(folder / name)) is not None]
        if limits:
            stat = dict(line.partition(" ")[::2] for line in _lines(folder / "memory.stat"))
            # The kernel counts files once read as in use, but drops them when memory is wanted.
            cached = sum(int(stat.get(f"{prefix}{age}_file", 0)) for age in ("active", "inactive"))
            used = max((_number(folder / use_file) or 0) - cached, 0)
            yield min(limits) - used, " under the memory limit of this job or container"


@cache
def _cgroups(process: Path) -> list[tuple[str, Path]]:
    """This process's memory cgroups with their parents, since Slurm sets its limit on a parent."""
    paths = {}
    for line in _lines(process / "cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            paths["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    folders = []
    for line in _lines(process / "mountinfo"):
        mount, _, system = line.partition(" - ")
        kind, options = system.split(" ")[0], system.split(" ")[-1].split(",")
        if kind in paths and (kind == "cgroup2" or "memory" in options):
            root, place = (word.replace("\\040", " ") for word in mount.split(" ")[3:5])
            # A container may see only its own group, mounted as the top.
            inside = paths[kind].is_relative_to(root) and ".." not in paths[kind].parts
            own = paths[kind].relative_to(root) if inside else PurePosixPath()
            folders += [(kind, Path(place, level)) for level in (own, *own.parents)]
    return folders


def _lines(path: Path) -> list[str]:
    with suppress(OSError):
        return path.read_text(errors="replace").splitlines()
    return []


def _number(path: Path) -> int | None:
    """None for a missing file, and for the word `max`."""
    text = "".join(_lines(path))
    return int(text) if text.isdigit() else None
