"""Finds and runs the cases, and describes the machine."""

import os
import platform
from collections.abc import Sequence
from importlib import import_module, metadata
from pathlib import Path
from pkgutil import iter_modules
from typing import TYPE_CHECKING, Any

from smtorch.benchmark import cases

if TYPE_CHECKING:
    import pandas as pd

    from smtorch.benchmark.timing import Row

_COLUMNS = ("case", "peer", "ours_seconds", "peer_seconds", "speedup", "peak_mb", "target")


def case_names() -> list[str]:
    return [module.name for module in iter_modules(cases.__path__)]


def run_case(name: str, quick: bool) -> list["Row"]:
    return list(import_module(f"{cases.__name__}.{name}").measure(quick))


def table_of(rows: Sequence["Row"]) -> "pd.DataFrame":
    import pandas as pd

    columns = [*_COLUMNS, "startup_seconds", "note"]
    return pd.DataFrame([[getattr(row, name) for name in columns] for row in rows], columns=columns)


def describe_machine() -> dict[str, Any]:
    import numpy  # noqa: F401  (It loads the BLAS library that is reported.)
    from threadpoolctl import threadpool_info

    blas = [library for library in threadpool_info() if library["user_api"] == "blas"]
    return {
        "processor": _processor(),
        "cores": os.cpu_count(),
        "system": platform.system(),
        "blas": [f"{b['internal_api']} {b['version']} {b.get('architecture', '')}" for b in blas],
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in ("smtorch", "torch", "numpy", "numba")},
    }


def _processor() -> str:
    info = Path("/proc/cpuinfo")  # On Linux, platform.processor() gives only the architecture.
    lines = info.read_text(encoding="utf-8").splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor())
