"""Locally Weighted Projection Regression as a scikit-learn style estimator."""

import logging
import warnings
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from smtorch.errors import InputError
from smtorch.lwpr import state as stored
from smtorch.lwpr.conventions import Regressor, not_fitted
from smtorch.lwpr.kernel import ESTIMATE, FIELDS, PRUNED
from smtorch.lwpr.layout import NO_CONFIDENCE, named
from smtorch.lwpr.online import Online
from smtorch.lwpr.population import ReceptiveFields
from smtorch.lwpr.rule import Floats, Rule, count, fresh_field, make_rule, number
from smtorch.lwpr.samples import as_floats, as_inputs, as_targets, column_names
from smtorch.lwpr.state import State

# Samples per kernel call: it keeps memory flat and lets Ctrl-C through.
_CHUNK = 4096
_FULL = (
    "LWPR reached max_fields={} and adds no more fields. Set norm_in to the spread of each input, "
    "or widen the fields with a smaller init_D, or raise max_fields."
)
_OUTSIDE = (
    "{} outside every trusted receptive field, where LWPR predicts 0. Widen the fields with a "
    'smaller init_D or with init_D="auto", or learn from more samples there.'
)
_SINGULAR = (
    "The metric of an LWPR field turned singular; receptive_fields().singular says which. "
    "If predictions suffer, set norm_out to the spread of each output, or lower init_alpha."
)


class LWPR(Regressor):
    """Online regression by local linear models whose receptive fields learn their shape.

    This is the algorithm of Vijayakumar, D'Souza and Schaal (2005), as the library of Klanke,
    Vijayakumar and Schaal (2008) computes it, under that library's names. The settings that matter
    most are below; the manual's page on LWPR lists them all.

    Parameters
    ----------
    n_in, n_out
        The numbers of inputs and outputs; by default, those of the first samples.
    norm_in, norm_out
        Divisors that bring each input and output to a range of about 1.
    init_D
        The first metric, as a number, a diagonal or a matrix. A field of radius r has 1 / r**2.
        "auto" scales it from the first batch of samples.
    init_alpha
        The first learning rate of the metric.
    w_gen
        A sample that activates no field more than this gets a new field, up to `max_fields`.
    initial_centres, fixed_centres
        Fields placed in advance, in the units of X, and whether no other is added and none pruned.
    """

    _state: State | None = None
    _prepared: tuple[Rule, Floats] | None = None
    _online: Online | None = None
    _warned_of_one = False

    def __init__(
        self,
        n_in: int | None = None,
        n_out: int | None = None,
        *,
        norm_in: ArrayLike | None = None,
        norm_out: ArrayLike | None = None,
        init_D: ArrayLike | Literal["auto"] = 25.0,
        diag_only: bool = True,
        update_D: bool = True,
        init_alpha: ArrayLike = 50.0,
        penalty: float = 1e-6,
        meta: bool = False,
        meta_rate: float = 250.0,
        w_gen: float = 0.1,
        w_prune: float = 1.0,
        init_lambda: float = 0.999,
        final_lambda: float = 0.99999,
        tau_lambda: float = 0.9999,
        init_S2: float = 1e-10,
        add_threshold: float = 0.5,
        kernel: str = "Gaussian",
        initial_centres: ArrayLike | None = None,
        fixed_centres: bool = False,
        transient_multiplier: bool = True,
        max_fields: int = 5000,
    ) -> None:
        self.n_in, self.n_out, self.norm_in, self.norm_out = n_in, n_out, norm_in, norm_out
        self.init_D, self.diag_only, self.update_D = init_D, diag_only, update_D
        self.init_alpha, self.penalty = init_alpha, penalty
        self.meta, self.meta_rate = meta, meta_rate
        self.w_gen, self.w_prune, self.max_fields = w_gen, w_prune, max_fields
        self.init_lambda, self.final_lambda, self.tau_lambda = init_lambda, final_lambda, tau_lambda
        self.init_S2, self.add_threshold, self.kernel = init_S2, add_threshold, kernel
        self.initial_centres, self.fixed_centres = initial_centres, fixed_centres
        self.transient_multiplier = transient_multiplier

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        if not name.startswith("_"):  # a changed setting is checked again, and then takes effect
            self.__dict__.pop("_prepared", None)
        if name == "_state" or not name.startswith("_"):
            self.__dict__.pop("_online", None)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_online"}

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Forget everything, then learn from each sample once, in order."""
        self._learn(X, y, None)
        return self

    def partial_fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Go on learning from each sample once, in order."""
        self._learn(X, y, self._state)
        return self

    def update(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Learn from one sample; return each output's estimate of it, which has already seen it."""
        online = self._online or self._go_online()
        if online and (estimates := online.update(x, y)) is not None:
            if online.state.events() != online.events:
                self._report(online.state, online.events, stacklevel=3)
            return estimates
        X, Y = np.atleast_1d(as_floats("x", x)), as_floats("y", y)
        if X.ndim > 1 or Y.ndim > 1:
            raise InputError("update takes one sample, as vectors. For several, call partial_fit.")
        return self._learn(X[None], Y[None], self._state)

    @overload
    def predict(
        self, X: ArrayLike, return_confidence: Literal[False] = ..., *, cutoff: float = ...
    ) -> Floats: ...
    @overload
    def predict(
        self, X: ArrayLike, return_confidence: Literal[True], *, cutoff: float = ...
    ) -> tuple[Floats, Floats]: ...
    def predict(
        self, X: ArrayLike, return_confidence: bool = False, *, cutoff: float = 0.001
    ) -> Floats | tuple[Floats, Floats]:
        """Predict from the fields more active than `cutoff`; where there is none, predict 0.

        The confidence bound is a standard deviation; with no active field it is 1e20 * `norm_out`.
        A caller who does not ask for the bound is warned of such samples.
        """
        results = self._evaluate(X, cutoff, False, not return_confidence)
        y = results[..., 0].copy()
        return (y, results[..., 1].copy()) if return_confidence else y

    def jacobian(self, X: ArrayLike, *, cutoff: float = 0.001) -> Floats:
        """The derivative of `predict(X)` by each input, along a new last axis."""
        return self._evaluate(X, cutoff, gradient=True, warn=True)[..., 2:].copy()

    def receptive_fields(self, output: int = 0) -> ReceptiveFields:
        """A copy of the fields of one output."""
        populations = self._state_or_untrained().populations
        if output not in range(len(populations)):
            raise InputError(f"output must be from 0 to {len(populations) - 1}, not {output!r}.")
        return populations[output].describe()

    def save(self, path: str | PathLike[str]) -> None:
        """Write the settings and all that has been learnt to a NumPy archive, with no pickle."""
        if self._state is not None:
            self._prepare(self._state)
        stored.save(Path(path), self.get_params(), self._state)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read a saved model, which goes on learning exactly where it stopped."""
        settings, state = stored.load(Path(path))
        model = cls().set_params(**settings)
        model._state = state
        return model

    @property
    def n_features_in_(self) -> int:
        return len(self._learnt().norm_in)

    @property
    def feature_names_in_(self) -> np.ndarray:
        if (names := self._learnt().feature_names) is None:
            raise AttributeError("The inputs had no column names.")
        return np.array(names, dtype=object)

    @property
    def init_D_(self) -> Floats:
        """The metric of a new field, as a matrix, for inputs divided by `norm_in`."""
        return np.array(named(self._prepare(self._learnt())[1]).D)

    @property
    def n_samples_seen_(self) -> int:
        return self._learnt().samples_seen

    @property
    def n_receptive_fields_(self) -> list[int]:
        return [int(population.tally[FIELDS]) for population in self._learnt().populations]

    @property
    def n_pruned_(self) -> list[int]:
        return [int(population.tally[PRUNED]) for population in self._learnt().populations]

    def __sklearn_is_fitted__(self) -> bool:
        return self._state is not None

    def _learnt(self) -> State:
        if self._state is None:
            raise AttributeError("This LWPR has learnt nothing yet. Call fit or partial_fit first.")
        return self._state

    def _state_or_untrained(self) -> State:
        # A controller predicts before its first sample, which needs only the sizes.
        if self._state is not None:
            return self._state
        if self.n_in is None or self.n_out is None:
            raise not_fitted("This LWPR is not fitted yet. Call fit first, or give n_in and n_out.")
        sizes = count("n_in", self.n_in), count("n_out", self.n_out)
        return State.untrained(self.get_params(), *sizes, flat=False)

    def _prepare(self, state: State) -> tuple[Rule, Floats]:
        """The checked rule and the row of a new field; kept until a setting changes."""
        if state is self._state and self._prepared is not None:
            return self._prepared
        settings = state.resolved(self.get_params())
        prepared = make_rule(settings), fresh_field(settings, len(state.norm_in))
        state.check_settings(settings)
        if state is self._state:
            self._prepared = prepared
        return prepared

    def _go_online(self) -> Online | None:
        if self._state is not None:
            self._online = Online(self._state, *self._prepare(self._state))
        return self._online

    def _inputs(self, X: ArrayLike, state: State) -> Floats:
        if state.feature_names and column_names(X) not in (None, state.feature_names):
            raise InputError(
                f"X has the columns {column_names(X)}, but the model learnt from "
                f"{state.feature_names}. Give the same columns in the same order."
            )
        return as_inputs(X, len(state.norm_in))

    def _begin(self, X: ArrayLike, y: ArrayLike) -> State:
        n_in, n_out = (
            None if size is None else count(name, size)
            for name, size in (("n_in", self.n_in), ("n_out", self.n_out))
        )
        inputs = as_inputs(X, n_in)
        samples, n_in = inputs.shape
        if samples == 0:
            raise InputError("X is empty. Give at least one sample to begin with.")
        targets = as_targets(y, samples, n_out)
        state = State.untrained(self.get_params(), n_in, targets[0].size, targets.ndim == 1, inputs)
        state.feature_names = column_names(X)
        return state

    def _learn(self, X: ArrayLike, y: ArrayLike, state: State | None) -> Floats:
        """Check everything first, then learn; return the estimates of the last sample."""
        state = state or self._begin(X, y)
        rule, fresh = self._prepare(state)
        inputs, n_out = self._inputs(X, state), len(state.populations)
        targets = as_targets(y, len(inputs), n_out).reshape(len(inputs), n_out)
        if state is not self._state:
            self._state, self._prepared = state, (rule, fresh)
            self._warned_of_one = False
        before = state.events()
        estimates = np.zeros(n_out)
        for start in range(0, len(inputs), _CHUNK):
            chunk = np.divide(inputs[start : start + _CHUNK], state.norm_in, order="C")
            for output, population in enumerate(state.populations):
                scale = state.norm_out[output]
                column = targets[start : start + _CHUNK, output] / scale
                estimates[output] = (
                    scale * population.learn(fresh, rule, chunk, column)[-1, ESTIMATE]
                )
            state.samples_seen += len(chunk)
        self._report(state, before, stacklevel=4)
        return estimates

    def _report(self, state: State, before: tuple[bool, bool], stacklevel: int) -> None:
        (was_full, was_singular), (full, singular) = before, state.events()
        if self._online:
            self._online.events = full, singular
        if full and not was_full:
            warnings.warn(_FULL.format(self.max_fields), RuntimeWarning, stacklevel=stacklevel)
        if singular and not was_singular:
            # Only logged: a field may rightly flatten in a direction where the target is linear.
            logging.getLogger("smtorch").warning(_SINGULAR)

    def _evaluate(self, X: Any, cutoff: float, gradient: bool, warn: bool) -> Floats:
        is_one = (type(X) in (list, tuple) or (type(X) is np.ndarray and X.ndim == 2)) and len(
            X
        ) == 1
        online = is_one and (self._online or self._go_online())
        if online and (found := online.evaluate(X, cutoff, gradient)):
            if warn and not found[1]:
                self._warn_outside(1, 1)
            return found[0] if online.state.flat_output else found[0][None]
        state = self._state_or_untrained()
        rule, _ = self._prepare(state)
        cutoff = number("cutoff", cutoff, 0.0, 1.0)
        inputs = np.divide(self._inputs(X, state), state.norm_in, order="C")
        results = np.empty((len(inputs), len(state.populations), 2 + gradient * inputs.shape[1]))
        for output, population in enumerate(state.populations):
            results[:, output] = population.predict(rule, inputs, cutoff, gradient)
        outside = int((results[..., 1] == NO_CONFIDENCE).any(axis=1).sum())
        if warn and outside and state is self._state:
            self._warn_outside(outside, len(inputs))
        results *= state.norm_out[:, None]
        if gradient:
            results[..., 2:] /= state.norm_in
        return results[:, 0] if state.flat_output else results

    def _warn_outside(self, outside: int, samples: int) -> None:
        if samples == 1:  # A control loop is told once, and not at every step.
            if self._warned_of_one:
                return
            self._warned_of_one = True
        subject = "This sample is" if samples == 1 else f"Of {samples} samples, {outside} fell"
        warnings.warn(_OUTSIDE.format(subject), RuntimeWarning, stacklevel=4)
