"""Measures of a trained network and of its learning curves."""

import numpy as np
import pandas as pd

from smtorch.lwpr.estimator import LWPR
from smtorch.lwpr.layout import NO_CONFIDENCE
from smtorch.tasks.field import Field, square_grid

WIDE_RADIUS = 1.0  # a quarter of the domain's side
CURVE_BINS = 400
SURFACE_POINTS = 64


def even_bins(trials: int, breaks: list[int]) -> np.ndarray:
    """Edges of equal bins, since single errors are noisy throughout. Every break is an edge."""
    edges = np.round(np.linspace(0, trials, CURVE_BINS + 1)).astype(np.int64)
    clear = np.abs(edges[:, None] - breaks).min(axis=1) > trials / CURVE_BINS / 2
    return np.unique([0, *edges[clear], *breaks, trials])


def field_table(model: LWPR) -> pd.DataFrame:
    """A row per receptive field, in normalised units. `angle` is the long axis's, in degrees."""
    tables = []
    for output in range(len(model.n_receptive_fields_)):
        fields = model.receptive_fields(output)
        values, vectors = np.linalg.eigh(fields.D)
        # The long axis follows from the radius, since a nearly zero eigenvalue is only rounding.
        short = np.maximum(values[:, 1], 1e-100) ** -0.5
        columns = {
            "output": output,
            "field": np.arange(len(fields)),
            "centre_x": fields.centres[:, 0],
            "centre_y": fields.centres[:, 1],
            "radius": fields.radii,
            "axis_ratio": (fields.radii / short) ** 2,
            "angle": np.degrees(np.arctan2(vectors[:, 1, 0], vectors[:, 0, 0])) % 180,
            "offset": fields.offsets,
            "singular": fields.singular,
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def measure(model: LWPR, points: np.ndarray, targets: np.ndarray) -> dict[str, float]:
    """The error of the finished model over `points`, and the shapes of its fields."""
    fields, (predicted, _) = field_table(model), model.predict(points, return_confidence=True)
    return {
        "prediction_error": np.linalg.norm(targets - predicted, axis=1).mean(),
        "mean_radius": fields["radius"][~fields["singular"]].mean(),
        "median_radius": fields["radius"].median(),
        "median_axis_ratio": fields["axis_ratio"].median(),
        "neurons": np.mean(model.n_receptive_fields_),
        "wide_fields": (fields["radius"] >= WIDE_RADIUS).sum(),
        "singular_fields": fields["singular"].sum(),
    }


def surfaces(model: LWPR, task: Field, complexity: float) -> pd.DataFrame:
    """The target and the prediction over the plane; the latter is empty where no field reaches."""
    points = square_grid(task.half_side, SURFACE_POINTS)
    learnt, confidence = model.predict(points, return_confidence=True)
    outputs = learnt.shape[1]
    return pd.DataFrame(
        {
            "output": np.repeat(np.arange(outputs), len(points)),
            "x": np.tile(points[:, 0], outputs),
            "y": np.tile(points[:, 1], outputs),
            "target": task.field(points, complexity).T.ravel(),
            "learnt": np.where(confidence < NO_CONFIDENCE, learnt, np.nan).T.ravel(),
        }
    )
