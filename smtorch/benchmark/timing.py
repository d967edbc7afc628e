"""What a benchmark case measures with, and what it reports."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import psutil


class Skipped(Exception):
    """This machine lacks what a case measures."""


def peak_mb() -> float:
    """The most memory that this process has held so far."""
    memory = psutil.Process().memory_info()
    if hasattr(memory, "peak_wset"):  # Windows
        return memory.peak_wset / 1e6
    if psutil.LINUX:  # There, getrusage would count the peak of the parent process too.
        with open("/proc/self/status", encoding="ascii") as status:  # noqa: PTH123
            return next(int(line.split()[1]) for line in status if "VmHWM" in line) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


@dataclass(frozen=True)
class Row:
    """One comparison. `target` is the least speed-up that we set ourselves, if any."""

    case: str
    peer: str
    ours_seconds: float
    peer_seconds: float
    target: float | None = None
    startup_seconds: float | None = None
    note: str = ""
    peak_mb: float = field(default_factory=peak_mb)

    @property
    def speedup(self) -> float:
        return self.peer_seconds / self.ours_seconds


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_seconds(
    work: Callable[..., object], repeats: int = 3, prepare: Callable[[], Any] | None = None
) -> float:
    """The shortest of several timings. What `prepare` returns goes to `work`, and is not timed."""

    def once() -> float:
        arguments = () if prepare is None else (prepare(),)
        return seconds(lambda: work(*arguments))

    return min(once() for _ in range(repeats))
