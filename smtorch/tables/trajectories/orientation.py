"""Whether the paths' axes are those of the targets."""

from dataclasses import replace

import numpy as np
import pandas as pd

from smtorch.errors import InputError
from smtorch.tables.layout import Layout
from smtorch.tables.sheet import Sheet
from smtorch.tables.trajectories.directions import Floats

# In degrees, as means over the trials. People miss by less, whatever they have learnt.
_FITTING_MISS = 20.0
_LARGEST_MISS = 55.0
# Coordinates scaled to a 4:3 screen bend a diagonal reach by 8.1 degrees.
_LARGEST_BEND = 7.5
_FEWEST_TO_JUDGE = 4


def oriented(
    sheet: Sheet, directions: Floats, schedule: pd.DataFrame, layout: Layout, has_target: bool
) -> Floats:
    """The traced directions on the targets' axes, or a stop if they cannot be put there."""
    targets = schedule["target"].to_numpy(dtype=float)
    known = np.isfinite(directions)
    if not known.any():
        return directions
    if layout.hand_direction == "relative":
        # Each path was turned, so that its target lies on one of the axes.
        heading = np.degrees(np.angle(np.exp(1j * np.radians(directions[known])).mean()))
        ask_about_screen(sheet, layout)
        return directions - 90 * np.round(heading / 90) + targets
    perturbation = np.nan_to_num(schedule["perturbation"].to_numpy(dtype=float))
    if layout.columns.get("cursor"):
        perturbation = -perturbation
    baseline = known & (perturbation == 0)
    judged = baseline if baseline.sum() >= _FEWEST_TO_JUDGE else known

    def miss(headings: Floats) -> float:
        """How far the paths head from anywhere between the target and full compensation."""
        beyond = np.abs(_wrap(headings - targets + perturbation / 2)) - np.abs(perturbation) / 2
        return float(np.mean(np.maximum(beyond[judged], 0)))

    if not has_target:
        ask_about_screen(sheet, layout)
        return directions
    as_saved, mirrored = miss(directions), miss(-directions)
    turned = min(miss(directions + turn) for turn in (90, 180, 270))
    other = min(turned, *(miss(turn - directions) for turn in (90, 180, 270)))
    if layout.y_axis is None and _is_far_better(mirrored, min(as_saved, other)):
        sheet.notes.append(
            f"{sheet.name}: the paths reach the targets only if y runs down, as on a screen, so "
            "they were read that way."
        )
        sheet.paths = [
            replace(path, y=-path.y, point=(path.point[0], -path.point[1])) for path in sheet.paths
        ]
        directions = -directions
    elif as_saved > _LARGEST_MISS or (
        as_saved > _FITTING_MISS and _is_far_better(min(mirrored, other), as_saved)
    ):
        raise _astray(sheet, layout, as_saved, mirror_fits=_is_far_better(mirrored, as_saved))
    elif np.mean(np.abs(np.sin(np.radians(targets)))) < 0.2:
        # Targets on the x axis are their own mirror image.
        ask_about_screen(sheet, layout)
    if layout.y_axis is None:
        _refuse_unequal_scales(sheet, _wrap(directions - targets)[baseline], targets[baseline])
    return directions


def _wrap(angles: Floats) -> Floats:
    return (angles + 180) % 360 - 180


def _is_far_better(miss: float, rival: float) -> bool:
    return miss < _FITTING_MISS + 10 and rival > 2 * miss + 10


def ask_about_screen(sheet: Sheet, layout: Layout) -> None:
    """Paths that start hundreds of units from the origin are in pixels, where y often runs down."""
    if layout.y_axis is None and all(min(path.start) > 100 for path in sheet.paths):
        x, y = sheet.paths[0].start
        raise InputError(
            f"{sheet.name}: the paths start near {x:.0f}, {y:.0f}, as a screen's pixels do, and "
            "the targets do not show which way y runs. Use --y-axis down if it grows towards the "
            "bottom of the screen, and otherwise --y-axis up."
        )


def _astray(sheet: Sheet, layout: Layout, miss: float, mirror_fits: bool) -> InputError:
    flip = "up" if layout.y_axis == "down" else "down"
    mirror = f"They would if y ran {flip}: use --y-axis {flip}. " if mirror_fits else ""
    return InputError(
        f"{sheet.name}: the paths do not head for the targets, and miss them by {miss:.0f}° on "
        f"average. {mirror}Targets count counter-clockwise from the x axis; give others their "
        "direction, as in --recode target:0=90. If the paths begin on the way back to the start, "
        "give it with --start X,Y. If each was turned to one common target, use --relative-hand."
    )


def _refuse_unequal_scales(sheet: Sheet, deviations: Floats, targets: Floats) -> None:
    """Axes of unequal scale bend diagonal reaches in neighbouring quadrants opposite ways."""
    diagonal = np.sin(np.radians(2 * targets))
    sides = [deviations[sign * diagonal > 0.8] * sign for sign in (1, -1)]
    if min(map(len, sides)) < _FEWEST_TO_JUDGE:
        return
    bends = np.array([np.median(side) for side in sides])
    if np.all(bends > _LARGEST_BEND) or np.all(bends < -_LARGEST_BEND):
        raise InputError(
            f"{sheet.name}: unperturbed diagonal reaches all bend {abs(bends.mean()):.0f}° towards "
            "one axis, as if x and y had different scales, like PsychoPy's 'norm' units. Save "
            "both in one unit. If they are in one, confirm the axes with --y-axis up or down."
        )
