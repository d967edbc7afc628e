"""One model and one set of trials: the least-squares problem that every analysis solves."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from smtorch.fitting.behaviour.catalogue import find_model, predict
from smtorch.fitting.behaviour.definition import NEUTRAL, STATE_SPACE, Model
from smtorch.fitting.behaviour.schedule import Flags, Floats, Integers, Schedule, wrap
from smtorch.fitting.estimation.levenberg_marquardt import Search, minimise_each

ESTIMATE_TOLERANCE = 1e-9
# Refits only feed percentiles and thresholds: this leaves them within about 0.03 standard errors.
REFIT_TOLERANCE = 1e-6
_PLAIN_STARTS = 8


@dataclass(frozen=True)
class Problem:
    """`hand` is NaN on trials that do not count; the model still steps through them."""

    model: Model
    schedule: Schedule
    hand: Floats
    fixed: Mapping[str, float] = field(default_factory=dict)
    index: bool = False  # whether the hand is an adaptation index, and no angle
    hand_unit: float = 1.0  # what then stands for one degree

    @property
    def used(self) -> Flags:
        return np.asarray(~np.isnan(self.hand))

    @property
    def free(self) -> Integers:
        return np.flatnonzero([name not in self.fixed for name in self.model.names])

    @property
    def fits_width(self) -> bool:
        return self.model.width_name is not None and self.model.width_name not in self.fixed

    def above_rounding(self, sse: Floats) -> Floats:
        """Squared errors that can be compared by ratio, even where a fit is exact."""
        return np.asarray(np.maximum(sse, 1e-10 * self.used.sum()))

    def holding(self, name: str, value: float) -> "Problem":
        return replace(self, fixed={**self.fixed, name: value})

    def predict(self, values: Floats) -> Floats:
        return predict(self.model, self.schedule, values)

    def residuals(self, values: Floats) -> Floats:
        difference = self.hand - self.predict(values)
        return difference if self.model.family == STATE_SPACE else wrap(difference)

    def starts(self, count: int, seed: int) -> Floats:
        """With terms, the first two go on from the plain model's solution, so none fits worse."""
        values = self._scattered(count, seed)
        if self.model.terms:
            plain = replace(self, model=find_model(self.model.base))
            size = len(plain.model.parameters)
            values[:2, :size] = plain.best(_PLAIN_STARTS, seed)
            for index in self.free[self.free >= size]:
                each = self.model.parameters[index]
                values[1:2, index] = min(NEUTRAL[each.place], each.ceiling)
        return values

    def _scattered(self, count: int, seed: int) -> Floats:
        """The typical values, then seeded draws that are even on each parameter's own scale."""
        values = np.tile(self.model.vector(self.fixed), (count, 1))
        if count == 1:
            return values
        shares = np.random.default_rng([seed, 0]).random(values.shape)
        for index in self.free:
            parameter, share = self.model.parameters[index], shares[1:, index]
            (low, high), origin = parameter.starts, parameter.origin
            values[1:, index] = (
                low + share * (high - low)
                if np.isnan(origin)
                else origin + (low - origin) * ((high - origin) / (low - origin)) ** share
            )
        return values

    def solve(
        self,
        starts: Floats,
        *,
        weights: Floats | None = None,
        unit: Integers | None = None,
        tolerance: float = ESTIMATE_TOLERANCE,
        chained: bool = False,
    ) -> tuple[Floats, Floats]:
        """The solution from each row of `starts`, and its squared error.

        `weights[row, unit[trial]]` is how often a trial counts in that row's fit.
        """
        values = np.array(starts, dtype=float, order="C", ndmin=2)
        if weights is None or unit is None:
            weights, unit = np.ones((len(values), 1)), np.zeros(len(self.hand), dtype=np.int64)
        limits = [
            (each.lower, min(each.upper, each.ceiling), each.origin)
            for each in self.model.parameters
        ]
        lower, upper, origin = np.array(limits).T.copy()
        search = Search(
            self.model.family, self.model.places, self.free, lower, upper, origin, tolerance
        )
        hand = np.array(self.hand, dtype=float)
        errors = minimise_each(search, self.schedule, hand, unit, weights, values, chained)
        return values, errors

    def bootstrap(self, estimate: Floats, draws: int, seed: int) -> Floats:
        """Refits on resampled trials, or on resampled people when the schedule holds several.

        Draws become weights. Resampling rows instead would break each trial's history.
        """
        unit = self.schedule.person if self.schedule.people > 1 else np.arange(len(self.hand))
        present = np.unique(unit[self.used])
        generator = np.random.default_rng([seed, 1])
        refits = np.empty((draws, len(estimate)))
        for batch in np.array_split(refits, 1 + draws * len(unit) // 2**21):
            weights = np.empty((len(batch), unit[-1] + 1))
            picks = present[generator.integers(len(present), size=(len(batch), len(present)))]
            for row, picked in zip(weights, picks, strict=True):
                row[:] = np.bincount(picked, minlength=len(row))
            starts = np.tile(estimate, (len(batch), 1))
            batch[:] = self.solve(starts, weights=weights, unit=unit, tolerance=REFIT_TOLERANCE)[0]
        return refits

    def best(self, starts: int, seed: int) -> Floats:
        values, sse = self.solve(self.starts(starts, seed))
        return values[sse.argmin()]
