"""A few of a study's paths, and a picture of where their direction was taken."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from smtorch.tables.sheet import HandPath

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_DRAWN = 24


def spread(count: int, most: int = MOST_DRAWN) -> list[int]:
    """Up to `most` of `count` positions. Even steps could fall on one target of a cycle."""
    return sorted(np.random.default_rng(0).choice(count, min(most, count), replace=False).tolist())


def draw_paths(axes: "Axes", paths: Sequence[HandPath]) -> None:
    """Draw some of the paths from their common start, each with its chosen point."""
    shown = [paths[index] for index in spread(len(paths))]
    for path in shown:
        axes.plot(path.x, path.y, color="0.6", linewidth=0.8)
    points = np.array([path.point for path in shown]).reshape(-1, 2)
    axes.plot(*points.T, "o", color="C0", markersize=4, label="direction taken here")
    axes.plot(0, 0, "+", color="black", markersize=9, label="start")
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x from the start", ylabel="y from the start")
    axes.set_title(f"{len(shown)} of the hand's paths")
    axes.legend()
