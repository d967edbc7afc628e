"""scikit-learn's protocol for a regressor, without depending on scikit-learn."""

import inspect
import sys
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from smtorch.errors import InputError, suggest
from smtorch.lwpr.samples import as_numbers, as_targets


def not_fitted(message: str) -> Exception:
    """An `InputError` that is also scikit-learn's `NotFittedError`, where that is in use."""
    exceptions = sys.modules.get("sklearn.exceptions")
    if exceptions is None:
        return InputError(message)
    return type("NotFittedError", (InputError, exceptions.NotFittedError), {})(message)  # type: ignore[no-any-return]


class Regressor:
    """Subclasses keep each argument of `__init__`, untouched, in an attribute of its name."""

    def predict(self, X: ArrayLike) -> Any:
        raise NotImplementedError

    @classmethod
    @cache
    def _defaults(cls) -> dict[str, Any]:
        return {name: p.default for name, p in inspect.signature(cls).parameters.items()}

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The settings, by name."""
        return {name: getattr(self, name) for name in self._defaults()}

    def set_params(self, **settings: Any) -> Self:
        """Change settings. They are checked when the model is next used."""
        known = self._defaults()
        for name in settings:
            if name not in known:
                raise InputError(f"There is no setting {name}. {suggest(name, known)}")
        for name, value in settings.items():
            setattr(self, name, value)
        return self

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The coefficient of determination, R squared, averaged over the outputs."""
        predicted = self.predict(X)
        if not len(predicted):
            raise InputError("X is empty. Give at least one sample to score.")
        predicted = predicted.reshape(len(predicted), -1)
        targets = as_targets(y, *predicted.shape).reshape(predicted.shape)
        weights = None if sample_weight is None else as_numbers("sample_weight", sample_weight)
        if weights is not None and weights.shape != (len(targets),):
            raise InputError(f"sample_weight needs one number for each of {len(targets)} samples.")
        error = np.average((targets - predicted) ** 2, axis=0, weights=weights)
        mean = np.average(targets, axis=0, weights=weights)
        variance = np.average((targets - mean) ** 2, axis=0, weights=weights)
        # A constant target scores 1 if it is met exactly, and 0 otherwise.
        unexplained = np.divide(error, variance, out=np.sign(error), where=variance > 0)
        return float(1.0 - unexplained.mean())

    def __repr__(self) -> str:
        defaults = self._defaults()
        changed = {name: v for name, v in self.get_params().items() if v is not defaults[name]}
        with np.printoptions(threshold=9, edgeitems=1):
            shown = (f"{name}={' '.join(repr(v).split())}" for name, v in changed.items())
            return f"{type(self).__name__}({', '.join(shown)})"

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags, Tags, TargetTags

        return Tags(
            estimator_type="regressor",
            target_tags=TargetTags(required=True, multi_output=True),
            # One pass over a few hundred samples in many dimensions is too little for local models.
            regressor_tags=RegressorTags(poor_score=True),
        )
