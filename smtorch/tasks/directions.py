"""Directions in the plane, in degrees, counter-clockwise from the x axis."""

import numpy as np

CIRCLE = np.arange(360.0)


def unit_vectors(degrees: np.ndarray) -> np.ndarray:
    """(cos, sin) along a new last axis."""
    radians = np.radians(degrees)
    return np.stack([np.cos(radians), np.sin(radians)], axis=-1)


def evenly_spaced(count: int) -> np.ndarray:
    """The first is 0."""
    return np.arange(count) * 360 / count
