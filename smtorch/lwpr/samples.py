"""Turn what a caller passes as samples into arrays, or say what is wrong with it."""

from typing import Any

import numpy as np

from smtorch.errors import InputError
from smtorch.lwpr.rule import Floats

# The metric step takes fourth powers, which overflow beyond this.
LARGEST = 1e60


class _NotNumbers(InputError, TypeError):
    """scikit-learn expects a `TypeError` for a cell that no number could be made of."""


def as_floats(name: str, values: Any) -> Floats:
    if hasattr(values, "toarray"):
        raise InputError(f"{name} is sparse, which is not supported. Pass {name}.toarray().")
    if values is None:
        raise InputError(f"LWPR requires {name} to be passed, but the target {name} is None.")
    try:
        array = np.asarray(values)
        if array.dtype.kind == "c":
            raise ValueError("Complex data not supported")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        kind = _NotNumbers if isinstance(error, TypeError) else InputError
        raise kind(f"{name} must be a regular array of real numbers: {error}.") from None


def as_numbers(name: str, values: Any) -> Floats:
    """`values` as float64, all finite."""
    array = as_floats(name, values)
    # One pass with no temporary array catches NaN, infinity and overflow together.
    # `dot` would wake BLAS's threads, which then spin beside the kernel.
    flat = array.ravel("K")
    if not np.einsum("i,i", flat, flat) < LARGEST**2:
        raise InputError(_explain_bad_value(name, np.atleast_1d(array)))
    return array


def _explain_bad_value(name: str, array: Floats) -> str:
    sizes = np.abs(array)
    index = np.unravel_index(np.argmax(np.where(np.isfinite(sizes), sizes, np.inf)), array.shape)
    value = array[index]
    where = f"{name}[{', '.join(map(str, index))}] is {'NaN' if np.isnan(value) else value}"
    if np.isfinite(value):
        return f"{where}, which is too large to learn from. Rescale or drop that sample."
    return f"{where}, but samples must be finite. Drop or fill it; the model is unchanged."


def as_inputs(values: Any, n_in: int | None, name: str = "X") -> Floats:
    """A row per sample and a column per input."""
    X = as_numbers(name, values)
    if X.ndim != 2:
        raise InputError(
            f"{name} has shape {X.shape}, but needs a row per sample and a column per input. "
            f"Reshape your data: {name}[None, :] is one sample, {name}[:, None] one input."
        )
    if X.shape[1] == 0:
        raise InputError(
            f"{name} has 0 feature(s) (shape={X.shape}) while a minimum of 1 is required."
        )
    if n_in is not None and X.shape[1] != n_in:
        raise InputError(
            f"{name} has {X.shape[1]} features, but LWPR is expecting {n_in} features as input. "
            "Give a row per sample and a column per input."
        )
    return X


def as_targets(values: Any, samples: int, n_out: int | None) -> Floats:
    """A number or a row per sample."""
    y = as_numbers("y", values)
    if y.ndim not in (1, 2) or len(y) != samples or 0 in y.shape[1:]:
        raise InputError(f"y has shape {y.shape}, but needs a row for each of {samples} samples.")
    columns = y.shape[1] if y.ndim == 2 else 1
    if n_out is not None and columns != n_out:
        raise InputError(f"y has {columns} columns, but the model has n_out={n_out} outputs.")
    return y


def column_names(values: Any) -> list[str] | None:
    """The names of a data frame's columns, if they are all text."""
    names = list(getattr(values, "columns", ()))
    return names if names and all(isinstance(name, str) for name in names) else None
