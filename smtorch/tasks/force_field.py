"""Minimum-jerk reaches through a force field that depends on the hand's velocity."""

from typing import ClassVar

import numpy as np

from smtorch.settings import assumed, paper
from smtorch.tasks.field import Field


class ForceField(Field):
    """Each trial is one instant of a reach: a velocity in m/s comes in, a force in N is learnt.

    The force turns `complexity` times as the direction of the velocity turns once. The hand keeps
    to its planned path: no arm is simulated.
    """

    name: ClassVar[str] = "force_field"
    input_labels: ClassVar[tuple[str, str]] = ("Velocity, x (m/s)", "Velocity, y (m/s)")
    output_labels: ClassVar[tuple[str, ...]] = ("Force, x", "Force, y")
    output_unit: ClassVar[str] = " (N)"

    targets: int = paper(16, "evenly spaced directions, shuffled in blocks", ge=1, le=1000)
    viscosity: float = assumed(15.0, "force per speed, N s/m", gt=0, le=1e6)
    distance: float = assumed(0.1, "length of a reach, m", gt=0)
    duration: float = assumed(0.5, "time that a reach takes, s", gt=0)
    samples_per_reach: int = assumed(50, "evenly timed trials in each reach", ge=1, le=1000)

    @property
    def half_side(self) -> float:
        """The peak speed of a minimum-jerk reach."""
        return 1.875 * self.distance / self.duration

    @property
    def input_scale(self) -> float:
        """The peak speed becomes 2, the edge of the sine field, so that one metric suits both."""
        return self.half_side / 2

    def pool(self) -> np.ndarray:
        time = (np.arange(self.samples_per_reach) + 0.5) / self.samples_per_reach
        speed = 30 * self.distance / self.duration * (time * (1 - time)) ** 2
        angle = np.linspace(0, 2 * np.pi, self.targets, endpoint=False)
        return speed[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])[:, None]

    def field(self, points: np.ndarray, complexity: float) -> np.ndarray:
        x, y = points[..., 0], points[..., 1]
        turned = complexity * np.arctan2(y, x)
        size = -self.viscosity * np.hypot(x, y)
        return np.stack([-size * np.sin(turned), size * np.cos(turned)], axis=-1)
