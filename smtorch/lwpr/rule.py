"""The settings of the algorithm, checked and put in the form that the kernels read."""

import math
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smtorch.errors import InputError
from smtorch.lwpr.layout import LEAST_ENERGY, TINY, layout, named

Floats = NDArray[np.float64]


class Rule(NamedTuple):
    """The learning rule's numbers and switches, under the estimator's names."""

    diag_only: bool
    update_D: bool
    meta: bool
    transient_multiplier: bool
    fixed_centres: bool
    bisquare: bool
    penalty: float
    meta_rate: float
    w_gen: float
    w_prune: float
    final_lambda: float
    tau_lambda: float
    add_threshold: float
    max_fields: int


_SWITCHES = ("diag_only", "update_D", "meta", "transient_multiplier", "fixed_centres")
_RANGES = {
    "penalty": (0.0, math.inf),
    "meta_rate": (0.0, math.inf),
    "w_gen": (0.0, 1.0),
    "w_prune": (0.0, 1.0),
    "final_lambda": (0.0, 1.0),
    "tau_lambda": (0.0, 1.0),
    "add_threshold": (0.0, math.inf),
}


def make_rule(settings: Mapping[str, Any]) -> Rule:
    """Check the settings that do not depend on the number of inputs."""
    kernel = str(settings["kernel"]).lower()
    if kernel not in ("gaussian", "bisquare"):
        raise InputError(f"kernel must be 'Gaussian' or 'Bisquare', not {settings['kernel']!r}.")
    values: dict[str, Any] = {
        name: number(name, settings[name], *_RANGES[name]) for name in _RANGES
    }
    for name in _SWITCHES:
        if settings[name] not in (True, False):
            raise InputError(f"{name} must be True or False, not {settings[name]!r}.")
        values[name] = bool(settings[name])
    limit = count("max_fields", settings["max_fields"])
    return Rule(**values, bisquare=kernel == "bisquare", max_fields=limit)


def fresh_field(settings: Mapping[str, Any], n: int) -> Floats:
    """The row of a field that has seen nothing, centred on the origin."""
    fresh = np.zeros(layout(n).size)
    field = named(fresh)
    field.D[:], field.M[:] = _first_metric(settings["init_D"], n, settings["diag_only"])
    field.rate[:] = _first_rates(settings["init_alpha"], n)
    field.log_rate[:] = np.log(field.rate + TINY)
    field.direction[:] = field.loading[:] = np.eye(n)
    field.forgetting[:] = number("init_lambda", settings["init_lambda"], 0.0, 1.0)
    field.weight[:] = field.samples[:] = TINY
    field.energy[:] = number("init_S2", settings["init_S2"], LEAST_ENERGY, math.inf)
    field.projections[...] = min(2, n)
    field.radius[...] = np.exp(-np.log(np.diag(field.M)).mean())
    return fresh


def number(name: str, value: Any, lowest: float, highest: float) -> float:
    """`value` as a finite float within the limits."""
    given = float(value) if isinstance(value, float | numbers.Real) else math.nan
    if math.isfinite(given) and lowest <= given <= highest:
        return given
    allowed = (
        f"of at least {lowest:g}" if highest == math.inf else f"from {lowest:g} to {highest:g}"
    )
    raise InputError(f"{name} must be a number {allowed}, not {value!r}.")


def count(name: str, value: Any) -> int:
    """`value` as a positive whole number."""
    if not isinstance(value, numbers.Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}.")
    return int(value)


def divisors(name: str, value: Any, n: int) -> Floats:
    """One positive divisor per column."""
    values = _finite(name, 1.0 if value is None else value)
    if values.shape not in ((), (n,)) or (values <= 0).any():
        raise InputError(f"{name} must be one positive number, or {n} of them, not {value!r}.")
    return values * np.ones(n)


def _finite(name: str, value: Any) -> Floats:
    try:
        values = np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers, not {value!r}.") from None
    if not np.isfinite(values).all():
        raise InputError(f"{name} holds NaN or an infinite value. Give finite numbers.")
    return values


def _first_metric(init_D: Any, n: int, diag_only: bool) -> tuple[Floats, Floats]:
    if isinstance(init_D, str) and init_D.isalpha():
        raise InputError(f'init_D must hold numbers or be "auto", not {init_D!r}.')
    D = _finite("init_D", init_D)
    if D.shape in ((), (n,)):
        D = D * np.eye(n)
    if D.shape != (n, n):
        raise InputError(
            f"init_D has shape {D.shape}. With {n} inputs give a number, "
            f"a vector of {n}, or a {n} x {n} matrix."
        )
    if np.abs(D - D.T).max() > 1e-10 * np.abs(D).max():
        raise InputError("init_D must be symmetric and positive definite, and is not symmetric.")
    D = (D + D.T) / 2
    try:
        M = np.linalg.cholesky(D).T
    except np.linalg.LinAlgError:
        raise InputError(
            f"init_D must be positive definite, but its smallest eigenvalue is "
            f"{np.linalg.eigvalsh(D)[0]:.3g}. For fields of radius r, give 1 / r**2."
        ) from None
    if diag_only and np.triu(D, 1).any():
        raise InputError("init_D is not diagonal. Set diag_only=False, or give a diagonal metric.")
    return np.asarray(D, dtype=np.float64), np.asarray(M, dtype=np.float64)


def _first_rates(init_alpha: Any, n: int) -> Floats:
    rates = _finite("init_alpha", init_alpha)
    if rates.shape not in ((), (n, n)) or (rates < 0).any():
        raise InputError(
            f"init_alpha must be a number or a {n} x {n} matrix, and not negative: {init_alpha!r}."
        )
    return rates
