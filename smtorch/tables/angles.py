"""Angles in degrees, counter-clockwise positive, whatever the file used."""

import numpy as np

from smtorch.errors import InputError
from smtorch.tables.advice import recode_options
from smtorch.tables.columns import Columns, Floats

_LARGEST_ANGLE = 720.0
_MOST_NUMBERED = 24
FULL_TURN = 6.3  # radians, with room for rounding


def wrap(angles: Floats) -> Floats:
    """Angles within -180 to 180; those already there keep every digit."""
    return np.where(np.abs(angles) > 180, (angles + 180) % 360 - 180, angles) + 0.0


def on_circle(targets: Floats) -> Floats:
    """Directions from 0 up to 360, rounded so that -22.3 and 337.7 are one target."""
    return np.round(targets % 360, 9) % 360


def mean_direction(angles: Floats) -> float:
    return float(np.degrees(np.angle(np.exp(1j * np.radians(angles)).mean())))


def round_direction(direction: float) -> float:
    """The target that reaches in this direction suggest: people miss by a few degrees."""
    for step, tolerance in ((45, 7), (15, 4)):
        if abs(direction - step * round(direction / step)) <= tolerance:
            return step * round(direction / step) % 360
    return 5 * round(direction / 5) % 360


def stated_unit(columns: Columns, role: str) -> str | None:
    """The unit given by the layout or, failing that, by the file."""
    if role in columns and columns.header(role) == columns.sheet.traced:
        return "degrees"
    given = {str(key): unit for key, unit in columns.layout.units.items()}
    shared = given.get("perturbation") if role == "clamp_size" else None
    return given.get(role) or shared or columns.stated_unit(role)


def read_angles(columns: Columns, role: str) -> Floats:
    """A column in degrees, with its sign flipped if the layout says so."""
    angles = columns.numbers(role)
    if columns.layout.measure == "index" and role != "target":
        return -angles if role in columns.layout.flip else angles
    in_radians = stated_unit(columns, role) == "radians"
    if in_radians:
        angles = np.degrees(angles)
    fix = (
        f"If it is in degrees, use --unit {role.replace('clamp_size', 'perturbation')}=degrees."
        if in_radians
        else "If it stands for a missing value, declare it with --missing VALUE."
    )
    columns.refuse(np.abs(angles) > _LARGEST_ANGLE, role, f"{{}} is over two full turns. {fix}")
    if in_radians and role in ("target", "perturbation"):
        # Radians are saved with few digits: 3.1416 and -3.1416 must be the same target.
        nearest = np.round(angles * 2) / 2
        angles = np.where(np.abs(angles - nearest) < 0.03, nearest, angles)
    flipped = ("perturbation" if role == "clamp_size" else role) in columns.layout.flip
    return -angles if flipped else angles


def refuse_doubtful_units(files: list[Columns], role: str) -> None:
    """Ask for the unit where none is stated and the values look like radians or codes."""
    unstated = [file for file in files if role in file and not stated_unit(file, role)]
    if not unstated or (role != "target" and files[0].layout.measure == "index"):
        return
    values = np.concatenate([file.numbers(role) for file in unstated])
    distinct = np.unique(values[np.isfinite(values)])
    where = f"{unstated[0].sheet.name}, column {unstated[0].header(role)!r}"
    if role == "target" and (_look_like_codes(distinct) or _may_be_codes(distinct)):
        recode = recode_options("target", {f"{code:g}": "DEGREES" for code in distinct[:24]})
        question = (
            f"{where}: the targets look like numbers ({distinct[0]:g} to {distinct[-1]:g}), not "
            f"directions. Give each its angle, as in {recode}, or use --degrees."
        )
        if _look_like_codes(distinct):
            raise InputError(question)
        files[0].doubt(question)
    if _look_like_radians(distinct, role):
        raise InputError(
            f"{where}: the angles look like radians (none is beyond {np.abs(distinct).max():.3g}). "
            f"Use --radians or --degrees for all angles, or --unit {role}=radians for this one."
        )


def _look_like_codes(targets: Floats) -> bool:
    return len(targets) > 1 and targets[0] in (0, 1) and bool(np.all(np.diff(targets) == 1))


def _may_be_codes(targets: Floats) -> bool:
    """A study may use only some of its rig's numbered targets."""
    small = len(targets) > 1 and targets[0] >= 0 and targets[-1] <= _MOST_NUMBERED
    return bool(small and not np.any(targets % 1) and np.any(targets % 5))


def _look_like_radians(distinct: Floats, role: str) -> bool:
    sizes = np.abs(distinct[distinct != 0])
    if not len(sizes) or sizes.max() > FULL_TURN:
        return False
    if role == "target":
        return bool(np.any(sizes % 1))
    # Clamps of 1.75 or 3.5 degrees are in use, so small is not enough: it must not be round.
    largest = float(sizes.max())
    is_round = largest % 0.25 == 0 or (largest > 1 and round(largest, 1) == largest)
    return largest < FULL_TURN / 2 and not is_round
