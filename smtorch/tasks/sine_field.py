"""A scalar sine field over a square: the main task of Marongelli and Thoroughman (2013)."""

from typing import ClassVar, Literal

import numpy as np

from smtorch.settings import assumed, fitted
from smtorch.tasks.field import Field, square_grid


class SineField(Field):
    """`amplitude * sin(k x1) * sin(k x2)`, with `complexity` periods along each side.

    With `form="sum"` the two sines are averaged instead.

    The defaults were chosen to give radii near the paper's. The plain reading, which is not
    fitted, has `amplitude=1` and `extent=pi`.
    """

    name: ClassVar[str] = "sine_field"
    input_labels: ClassVar[tuple[str, str]] = ("Input x₁", "Input x₂")
    output_labels: ClassVar[tuple[str, ...]] = ("y",)

    form: Literal["product", "sum"] = fitted("product", "how the sines of the two inputs combine")
    amplitude: float = fitted(3.0, "height of the field's peaks", gt=0, le=1e6)
    extent: float = fitted(2.0, "half the side of the square", gt=0)
    lattice: int = assumed(64, "points along each side of the pool", ge=2, le=1024)

    @property
    def half_side(self) -> float:
        return self.extent

    def pool(self) -> np.ndarray:
        return square_grid(self.extent, self.lattice)[:, None]

    def field(self, points: np.ndarray, complexity: float) -> np.ndarray:
        waves = np.sin(complexity * np.pi / self.extent * points)
        if self.form == "sum":
            return self.amplitude * waves.mean(axis=-1, keepdims=True)
        return self.amplitude * waves[..., :1] * waves[..., 1:]
