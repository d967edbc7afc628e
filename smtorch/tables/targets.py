"""The target's direction, from an angle, a position or the layout."""

import re

import numpy as np

from smtorch.errors import InputError
from smtorch.tables.angles import on_circle, read_angles
from smtorch.tables.columns import Columns, Floats, convert, number_or_inf

_PAIR = re.compile(r"[\[(]\s*([^\s,;]+)[\s,;]+([^\s,;]+)\s*[\])]")
# Positions are rounded when saved, so directions this near a half degree are taken to be it.
_ROUNDING = 0.2


def read_target(columns: Columns) -> Floats:
    given = columns.layout.target
    if "target" not in columns:
        if given is None:
            columns.notes.append("No target column: every trial has the same target, placed at 0.")
        return on_circle(np.full(len(columns), given or 0.0))
    target = _direction(columns) if holds_positions(columns) else read_angles(columns, "target")
    columns.refuse(
        np.isnan(target),
        "target",
        "the target is blank. Fill it in: the model steps through a trial even without a reach.",
    )
    return on_circle(target)


def holds_positions(columns: Columns) -> bool:
    """Whether the target is an x and a y, in two columns or in one cell."""
    if len(columns.roles["target"]) > 1:
        return True
    return bool(len(columns)) and bool(_PAIR.fullmatch(columns.texts("target")[0]))


def _direction(columns: Columns) -> Floats:
    headers = columns.roles["target"]
    if len(headers) == 2:
        parts = [columns.texts("target", header) for header in headers]
    else:
        texts = columns.texts("target")
        parts = [convert(texts, lambda text, at=at: _coordinate(text, at)) for at in (1, 2)]  # type: ignore[misc]
    x, y = (convert(part, number_or_inf).astype(float) for part in parts)
    columns.refuse(np.isinf(x) | np.isinf(y), "target", "{} is not a position. Correct it.")
    start = columns.layout.start if isinstance(columns.layout.start, list) else None
    if start is None and not surround_origin(x, y):
        raise InputError(
            f"{columns.sheet.name}: the targets in {' and '.join(map(repr, headers))} are not all "
            "equally far from 0, 0. Say where the reach starts, as in --start 960,540."
        )
    x0, y0 = start or (0.0, 0.0)
    down = (columns.layout.y_axis == "down") != ("target" in columns.layout.flip)
    angles = np.degrees(np.arctan2(y0 - y if down else y - y0, x - x0))
    nearest = np.round(angles * 2) / 2
    return np.where(np.abs(angles - nearest) < _ROUNDING, nearest, angles.round(1))


def _coordinate(text: str, position: int) -> str:
    match = _PAIR.fullmatch(text)
    return match[position] if match else text and "not a pair"


def surround_origin(x: Floats, y: Floats) -> bool:
    distance = np.hypot(x, y)
    distance = distance[~np.isnan(distance)]
    return bool(len(distance) and distance.min() > 0.98 * distance.max())
