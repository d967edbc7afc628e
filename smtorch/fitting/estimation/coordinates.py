"""A model's parameters and noises as unbounded coordinates z, each with a normal prior."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit, ndtri

from smtorch.fitting.behaviour.definition import (
    ERROR_LIMIT,
    FAST_RETENTION,
    LINEAR,
    LOG,
    LOG_LOGIT,
    LOGIT,
    NEUTRAL,
    RETENTION,
    SHARE_OF_SLOW,
    STRAY_SHARE,
    TARGET_BIAS,
    WIDTH,
    Model,
    Parameter,
)
from smtorch.fitting.behaviour.noise import noises_of
from smtorch.fitting.behaviour.schedule import Floats, Integers
from smtorch.fitting.behaviour.terms import derived_values
from smtorch.parallel import kernel

_Z_OF_95 = float(ndtri(0.975))
_FARTHEST = 25.0  # Beyond this a value would round onto the end of its range.


class Form(NamedTuple):
    """What the compiled code needs to turn z into a full vector of values, and to filter."""

    places: Integers  # of each coordinate
    scales: Integers
    lower: Floats
    upper: Floats
    units: Floats
    held: Floats  # the full vector, before the coordinates are filled in
    processes: int
    one_state: bool
    has_offsets: bool
    has_strays: bool
    has_limit: bool
    hand_unit: float


@kernel
def fill_values(form: Form, z: Floats, full: Floats) -> None:
    """Row by row, from [set, coordinate] to [set, place]."""
    for row in range(len(z)):
        for place in range(len(form.held)):
            full[row, place] = form.held[place]
        for index, place in enumerate(form.places):
            scale, lower, upper = form.scales[index], form.lower[index], form.upper[index]
            growth = math.exp(min(max(z[row, index], -_FARTHEST), _FARTHEST))
            share = growth / (1.0 + growth)
            if scale == LINEAR:
                full[row, place] = form.units[index] * z[row, index]
            elif scale == LOG:
                full[row, place] = lower + form.units[index] * growth
            elif scale == LOGIT:
                full[row, place] = lower + (upper - lower) * share
            elif scale == LOG_LOGIT:
                full[row, place] = lower * (upper / lower) ** share
            else:
                full[row, place] = full[row, RETENTION] * share


@dataclass(frozen=True)
class Coordinates:
    """`priors` replaces a parameter's prior by the one with that central 95% interval."""

    model: Model
    targets: int
    fixed: Mapping[str, float] = field(default_factory=dict)
    priors: Mapping[str, Sequence[float]] = field(default_factory=dict)
    hand_unit: float = 1.0

    @cached_property
    def parameters(self) -> list[Parameter]:
        return [*self.model.parameters, *noises_of(self.model, self.targets, self.fixed)]

    @cached_property
    def free(self) -> list[Parameter]:
        return [each for each in self.parameters if each.name not in self.fixed]

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.free]

    @cached_property
    def form(self) -> Form:
        held = NEUTRAL.copy()
        for each in self.parameters:
            held[each.place] = self.fixed.get(each.name, each.typical)
        return Form(
            np.array([each.place for each in self.free], dtype=np.int64),
            np.array([each.prior.scale for each in self.free], dtype=np.int64),
            np.array([each.lower for each in self.free], dtype=float),
            np.array([each.upper for each in self.free], dtype=float),
            np.array([self._unit(each) for each in self.free], dtype=float),
            held,
            processes=2 if FAST_RETENTION in self.model.places else 1,
            one_state=WIDTH not in self.model.places,
            has_offsets=bool(held[TARGET_BIAS] > 0),
            has_strays=bool(held[STRAY_SHARE] > 1e-12),
            has_limit=bool(held[ERROR_LIMIT] < math.inf),
            hand_unit=float(self.hand_unit),
        )

    @cached_property
    def prior(self) -> tuple[Floats, Floats]:
        """The mean and the SD of each coordinate."""
        mean, sd = np.reshape([each.prior[1:3] for each in self.free], (-1, 2)).T.copy()
        for index, each in enumerate(self.free):
            if each.name in self.priors:
                low, high = self._z_of(each, np.array(self.priors[each.name], dtype=float))
                mean[index], sd[index] = (low + high) / 2, (high - low) / (2 * _Z_OF_95)
        return mean, sd

    @property
    def between(self) -> Floats:
        return np.array([each.prior.between for each in self.free])

    def values(self, z: Floats) -> dict[str, Floats]:
        """Every parameter, noise and derived value, for z of shape [..., coordinate]."""
        rows = np.array(z, dtype=float, order="C").reshape(-1, len(self.free))
        full = np.empty((len(rows), len(NEUTRAL)))
        fill_values(self.form, rows, full)
        named = {each.name: full[:, each.place].reshape(z.shape[:-1]) for each in self.parameters}
        return named | derived_values(self.model, named)

    def unbounded(self, values: Mapping[str, Any]) -> Floats:
        """The inverse of `values`."""
        columns = []
        for each in self.free:
            value = np.asarray(values[each.name], dtype=float)
            if each.prior.scale == SHARE_OF_SLOW:
                value = value / np.maximum(values["slow_retention"], 1e-12)
            columns.append(self._z_of(each, value))
        return np.stack(np.broadcast_arrays(*columns), axis=-1)

    def prior_quantiles(self, shares: ArrayLike) -> dict[str, Floats]:
        """Of each free parameter. That of an ordered fast retention is its share of the slow."""
        mean, sd = self.prior
        z = mean + sd * ndtri(np.asarray(shares))[:, None]
        values = self.values(z)
        return {
            each.name: expit(own) if each.prior.scale == SHARE_OF_SLOW else values[each.name]
            for each, own in zip(self.free, z.T, strict=True)
        }

    def _unit(self, parameter: Parameter) -> float:
        return self.hand_unit if parameter.in_hand_units else 1.0

    def _z_of(self, parameter: Parameter, value: Floats) -> Floats:
        lower, upper, scale = parameter.lower, parameter.upper, parameter.prior.scale
        if scale == LINEAR:
            return value / self._unit(parameter)
        if scale == LOG:
            z = np.log(np.maximum((value - lower) / self._unit(parameter), 1e-300))
        elif scale == LOG_LOGIT:
            z = logit(np.clip(np.log(value / lower) / np.log(upper / lower), 0, 1))
        else:
            z = logit(np.clip((value - lower) / (upper - lower), 0, 1))
        return np.asarray(np.clip(z, -_FARTHEST, _FARTHEST))
