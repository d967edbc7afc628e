"""Hydra's overrides as text: quoting paths, and the jobs that a grid stands for."""

import math
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.types import IntervalSweep, Override, RangeSweep

from smtorch.errors import InputError

MOST_JOBS = 100_000


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def is_for_hydra(override: str) -> bool:
    return key_of(override).startswith(("hydra.", "hydra/"))


def settings_among(overrides: Sequence[str]) -> list[str]:
    """The overrides that say what a job computes."""
    return [o for o in overrides if key_of(o) != "output_dir" and not is_for_hydra(o)]


def escaped(text: str) -> str:
    """`text` as a config value in which `${` begins no interpolation."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def quoted(text: str | Path) -> str:
    """`text` as a Hydra value that means exactly that, whatever characters it holds."""
    literal = escaped(str(text))
    return "'" + re.sub(r"(\\*)('|$)", lambda m: 2 * m[1] + (m[2] and "\\'"), literal) + "'"


def unquoted(text: str) -> str:
    """A path as typed, less the inner quotes that Hydra users add from habit."""
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


def quote_paths(overrides: Sequence[str], sweeping: bool) -> list[str]:
    """Hydra's grammar rejects everyday file names, so quote the keys that hold paths."""
    return [_quote_path(*override.partition("="), sweeping) for override in overrides]


def _quote_path(key: str, equals: str, value: str, sweeping: bool) -> str:
    name = key.lstrip("+")
    if value in ("", "null"):
        return key + equals + value
    if name in ("output_dir", "resume"):
        return f"{name}={quoted(unquoted(value))}"
    if name in ("hydra.sweep.dir", "hydra.run.dir"):
        return f"output_dir={value if '${' in value else quoted(unquoted(value))}"
    if name == "start_from":
        return f"{name}={_input_paths(value, sweeping, os.path.exists)}"
    if name == "task.protocol":
        return f"{key}={_input_paths(value, sweeping, os.path.isfile)}"
    return ("experiment" if key == "+experiment" else key) + equals + value


def _input_paths(value: str, sweeping: bool, is_there: Callable[[Path], bool]) -> str:
    """One path, or several to sweep. Absolute, so that a sweep resumes from any folder."""

    def exists(path: Path) -> bool:
        try:
            return is_there(path.expanduser())
        except RuntimeError:  # In the home of an unknown user.
            return False

    paths = [Path(unquoted(value))]
    if not exists(paths[0]):
        if re.fullmatch(r"(choice|shuffle|sort)\(.*\)", value):
            return value
        parts = [Path(unquoted(part)) for part in value.split(",")]
        # A preset may ask for a sweep too, but a missing file's comma is no sign of one.
        if sweeping or all(exists(part) or str(part).isidentifier() for part in parts):
            paths = parts
    return ",".join(quoted(p.expanduser().absolute() if exists(p) else p) for p in paths)


def count_values(override: Override) -> float:
    """How many values a key takes. A range is measured without being walked."""
    sweep = override.value()
    if not override.is_sweep_override():
        return 1
    if isinstance(sweep, IntervalSweep):
        return math.inf
    if not isinstance(sweep, RangeSweep):
        return len(list(override.sweep_iterator()))
    if sweep.step == 0:
        raise InputError(f"{override.input_line} has a step of 0. Give another step.")
    try:
        return max(0, math.ceil((sweep.stop - sweep.start) / sweep.step))  # type: ignore[operator]
    except (OverflowError, ValueError):
        return math.inf


def at_first_value(override: Override) -> str:
    """The override as the first job of its sweep might have it."""
    sweep, key = override.value(), override.get_key_element()
    if not override.is_sweep_override():
        return str(override.input_line)
    if count_values(override) == 0:
        raise InputError(f"The sweep has no jobs: {override.input_line} gives no value.")
    if isinstance(sweep, RangeSweep | IntervalSweep):
        return f"{key}={sweep.start}"
    return f"{key}={next(override.sweep_string_iterator())}"


def check_size(jobs: float, cause: str) -> None:
    if jobs > MOST_JOBS:
        count = f"{jobs:,}" if jobs < 1e15 else "countless"
        raise InputError(
            f"{cause} makes {count} jobs, and a sweep may have {MOST_JOBS:,}. "
            "Sweep fewer values; to repeat a setting many times, use runs=."
        )


def latest(overrides: Sequence[Override]) -> list[Override]:
    """As in Hydra's sweepers, a repeated key keeps its first place and its last value."""
    return list({override.get_key_element(): override for override in overrides}.values())


def expand(overrides: Sequence[Override]) -> list[list[str]]:
    """The jobs of a grid, from Hydra's own sweeper. `shuffle` gives another order each time."""
    overrides = latest(overrides)
    for override in overrides:
        if override.is_interval_sweep():
            raise InputError(
                f"{override.input_line} has no fixed values. "
                "Use a list or range(), or search it with hydra/sweeper=optuna."
            )
        at_first_value(override)  # Refuses an empty sweep.
    swept = " ".join(str(o.input_line)[:60] for o in overrides if o.is_sweep_override())
    counts = [count_values(override) for override in overrides]
    check_size(math.inf if math.inf in counts else math.prod(counts), swept)
    return BasicSweeper.split_arguments(overrides, None)[0]
