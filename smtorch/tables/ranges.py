"""The trials that an option means by a range of numbers or by the name of a file."""

import fnmatch
import re
from collections.abc import Mapping
from pathlib import PurePosixPath

import numpy as np

from smtorch.errors import InputError
from smtorch.tables.columns import Columns, Floats, Mask
from smtorch.tables.sheet import Sheet
from smtorch.tables.spelling import fold, quote

# These stand in for a range of trials, where people's schedules differ.
ALL_SHOWN, ALL_PERTURBED = "all-shown", "all-perturbed"
_RANGE = re.compile(r"(\d+)(?:\s*([-:\u2013])\s*(\d*))?")


def covered(key: str, columns: Columns, trial: Floats) -> Mask:
    """The rows meant by `41-120`, `801-`, `1-40,761-800`, or the name of a file or sheet."""
    ranges = [_RANGE.fullmatch(part.strip()) for part in key.split(",")]
    if not all(ranges):
        return np.full(len(columns), names_sheet(key, columns.sheet))
    rows = np.zeros(len(columns), dtype=bool)
    for first, dash, last in (match.groups() for match in ranges if match):
        end = float(last or "inf") if dash else float(first)
        if end < float(first):
            raise InputError(f"The trial range {quote(key)} runs backwards. Write FIRST-LAST.")
        rows |= (trial >= float(first)) & (trial <= end)
    return rows


def names_sheet(pattern: str, sheet: Sheet) -> bool:
    origin = sheet.origin
    path = origin.get("path", "")
    names = [fold(name) for name in (*origin.values(), PurePosixPath(path).name)]
    wanted = fold(PurePosixPath(pattern.replace("\\", "/")).as_posix())
    return any(name == wanted or fnmatch.fnmatchcase(name, wanted) for name in names)


def check_ranges(files: list[Columns], trials: list[Floats]) -> None:
    """Refuse a range or file name that matches nothing, or that contradicts another."""
    layout = files[0].layout
    stated: dict[str, Mapping[str, object]] = {
        "feedback": {
            key: kind
            for key, kind in layout.feedback.items()
            if key not in (ALL_SHOWN, ALL_PERTURBED)
        },
        "perturbation": layout.perturbation,
    }
    for option, values in stated.items():
        rows = {
            key: np.concatenate([covered(key, *pair) for pair in zip(files, trials, strict=True)])
            for key in values
        }
        for key, value in values.items():
            if not rows[key].any():
                raise InputError(
                    f"--{option} {quote(key)} matches no trial and no file. "
                    "Give trial numbers as in 41-120, or the name of one of the files."
                )
            for other in values:
                if values[other] != value and (rows[key] & rows[other]).any():
                    raise InputError(
                        f"--{option} {quote(key)} and {quote(other)} overlap and disagree. "
                        "Ranges include both ends."
                    )
