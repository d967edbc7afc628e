"""The receptive fields of one output, in normalised units."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from smtorch.lwpr import kernel, prediction
from smtorch.lwpr.kernel import FIELD_COUNT, FIELDS, Integers
from smtorch.lwpr.layout import inputs_of, layout, named
from smtorch.lwpr.rule import Floats, Rule


@dataclass(frozen=True)
class ReceptiveFields:
    """A copy of one output's fields, an entry per field. Inputs are divided by `norm_in`."""

    centres: Floats
    D: Floats
    radii: Floats
    offsets: Floats
    n_projections: Integers
    n_samples: Floats
    trusted: NDArray[np.bool_]
    singular: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.radii)


def place(fresh: Floats, centres: Floats) -> Floats:
    """An untrained field on each centre."""
    rows = np.tile(fresh, (len(centres), 1))
    named(rows).centre[:] = centres
    return rows


class Population:
    """Learns in place in `rows` and `tally`, and moves to larger rows when those are full."""

    def __init__(self, rows: Floats, tally: Integers | None = None) -> None:
        self.tally = np.array([len(rows), 0, 0, 0], np.int64) if tally is None else tally
        self._adopt(rows)

    def _adopt(self, rows: Floats) -> None:
        self.room = rows  # the fields, and then spare rows
        self.table = rows[:, : layout(inputs_of(rows)).M].T.copy()

    def __reduce__(self) -> tuple[object, ...]:
        # Copies made by joblib may be read-only memory maps, which the kernels cannot update.
        return _writable_population, (self.rows, self.tally)

    @property
    def rows(self) -> Floats:
        return self.room[: self.tally[FIELDS]]

    def learn(
        self, fresh: Floats, rule: Rule, X: Floats, y: Floats, watch_radius: bool = False
    ) -> Floats:
        """Learn from each sample in turn, and return the kernel's record of each."""
        record = np.empty((len(X), FIELD_COUNT + 1))
        learn = kernel.learn_on_plane if X.shape[1] == 2 else kernel.learn
        done = 0
        while True:
            done += learn(
                self.room, self.table, self.tally, fresh[None], rule,
                X[done:], y[done:], record[done:], watch_radius,
            )  # fmt: skip
            if done == len(X):
                return record
            extra = min(max(len(self.room), 16), rule.max_fields - len(self.room))
            self._adopt(np.pad(self.room, ((0, extra), (0, 0))))

    def predict(self, rule: Rule, X: Floats, cutoff: float, gradient: bool = False) -> Floats:
        """A row per sample: the prediction, its confidence bound and, if asked, its gradient."""
        results = np.empty((len(X), 2 + gradient * X.shape[1]))
        prediction.predict(self.room, self.table, self.tally[FIELDS], rule, X, cutoff, results)
        return results

    def describe(self) -> ReceptiveFields:
        field = named(self.rows.copy())
        return ReceptiveFields(
            centres=field.centre,
            D=field.D,
            radii=field.radius,
            offsets=field.offset,
            n_projections=field.projections.astype(np.int64),
            n_samples=field.samples[:, 0],
            trusted=field.trusted > 0,
            singular=field.singular > 0,
        )


def _writable_population(rows: Floats, tally: Integers) -> Population:
    return Population(np.array(rows), np.array(tally))
