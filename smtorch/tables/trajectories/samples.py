"""All the samples of a sheet, end to end."""

from dataclasses import dataclass

import numpy as np

from smtorch.errors import InputError
from smtorch.tables.sheet import Sheet
from smtorch.tables.spelling import quote
from smtorch.tables.trajectories import lists
from smtorch.tables.trajectories.directions import (
    Floats,
    Indices,
)
from smtorch.tables.trajectories.names import PathColumns

MOST_SAMPLES = 10_000_000


@dataclass
class Samples:
    """Every sample as saved, with the trial that it belongs to."""

    x: Floats
    y: Floats
    z: Floats | None
    time: Floats | None
    trial: Indices


def join_coordinates(sheet: Sheet, path: PathColumns) -> Samples:
    parts = {header: lists.read_lists(sheet, header) for header in path.headers}
    lengths = np.array([len(part) for part in parts[path.x]])
    joined: dict[str | None, Floats] = {}
    for header, cells in parts.items():
        unequal = np.flatnonzero(lengths != [len(part) for part in cells])
        if not len(unequal):
            joined[header] = np.concatenate(cells)
        elif header != path.z:
            row = unequal[0]
            ignore = ", or ignore the times with --column time=" if header == path.time else "."
            raise InputError(
                f"{sheet.place(row, header)}: the list has {len(cells[row])} values, but that in "
                f"{quote(path.x)} has {lengths[row]}. Correct the cell{ignore}"
            )
    trial = np.repeat(np.arange(len(lengths)), lengths)
    return Samples(joined[path.x], joined[path.y], joined.get(path.z), joined.get(path.time), trial)


def join_points(sheet: Sheet, path: PathColumns) -> Samples:
    cells = lists.read_lists(sheet, path.x, points=True)
    trial = np.repeat(np.arange(len(cells)), [len(cell) for cell in cells])
    widths = {cell.shape[1] for cell in cells if len(cell)}
    if widths not in ({2}, {3}):
        raise InputError(
            f"{sheet.name}, column {path.x!r}: each point of a path should be x and y, with at "
            "most a time or a height beside them. Save x and y in columns of their own."
        )
    axes = list(np.concatenate([cell for cell in cells if len(cell)]).T)
    time = None
    if len(axes) == 3:
        within = np.diff(trial) == 0
        clocks = [at for at in (0, 2) if np.mean(np.diff(axes[at])[within] > 0) > 0.98]
        if len(clocks) == 2:
            raise InputError(
                f"{sheet.name}, column {path.x!r}: the first or the last number of each point "
                "could be its time. Save x and y in columns of their own."
            )
        time = axes.pop(clocks[0]) if clocks else None
    elif path.time:
        times = lists.read_lists(sheet, path.time)
        if list(map(len, times)) == list(map(len, cells)):
            time = np.concatenate(times)
    return Samples(axes[0], axes[1], axes[2] if len(axes) == 3 else None, time, trial)
