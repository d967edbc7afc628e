"""LWPR on `visuomotor_rotation`: fields on the circle of targets predict the reach's two parts."""

from typing import Any

import numpy as np
from torch import Tensor

from smtorch.lwpr import prediction
from smtorch.lwpr.kernel import FIELD_COUNT, FIELDS, learn_on_plane
from smtorch.lwpr.layout import ACTIVE, layout, named
from smtorch.lwpr.rule import Rule
from smtorch.models.lwpr import torch_step
from smtorch.models.visuomotor.kernel import Share, reach_error, slot_of
from smtorch.models.visuomotor.lesson import Lesson, TorchReaches
from smtorch.models.visuomotor.reacher import Reacher, State
from smtorch.parallel import kernel
from smtorch.tasks.directions import evenly_spaced, unit_vectors
from smtorch.tasks.reach_schedule import NO_FEEDBACK


@kernel
def _learn_reaches(
    fields: np.ndarray,
    tables: np.ndarray,
    tally: np.ndarray,
    fresh: np.ndarray,
    rule: Rule,
    share: Share,
) -> None:
    x, y = np.empty((1, 2)), np.empty((2, 1))
    predicted, record = np.empty((2, 1, 2)), np.empty((1, FIELD_COUNT + 1))
    for run, trial in np.ndindex(share.block.along.shape):
        target = share.targets[slot_of(share, run, trial)]
        x[0, 0], x[0, 1] = target.real, target.imag
        for axis in range(2):
            rows, table, count = fields[run, axis], tables[run, axis], tally[run, axis, FIELDS]
            prediction.predict(rows, table, count, rule, x, ACTIVE, predicted[axis])
        planned = complex(predicted[0, 0, 0], predicted[1, 0, 0])
        goal = planned + reach_error(share, run, trial, planned)
        if share.block.trials.feedback[trial] != NO_FEEDBACK:
            y[0, 0], y[1, 0] = goal.real, goal.imag
            for axis in range(2):
                rows, table, counts = fields[run, axis], tables[run, axis], tally[run, axis]
                learn_on_plane(rows, table, counts, fresh, rule, x, y[axis], record, False)


class LWPRReacher(Reacher[Any]):
    plastic = ("fields", "tally")
    rate_setting = "the number of trials, or bring the forgetting factors closer to 1"
    gap_advice = (
        "Raise model.neurons or model.familiarisation_trials, "
        "or widen the fields with a smaller model.init_D."
    )

    @property
    def width(self) -> int:
        return 2 * 16 * self.settings.capacity

    def network_bytes(self) -> float:
        return 8 * 6 * self.model.runs * 2 * self.settings.capacity * layout(2).size

    def build_network(self) -> None:
        self.model.place_fields(unit_vectors(evenly_spaced(self.settings.neurons)), 2)

    def _predict(self, state: State, points: Tensor) -> Tensor:
        return torch_step.predict(state["fields"], state["tally"], self.model.rule, points)

    def outputs(self, state: State, targets: Tensor) -> Tensor:
        return self._predict(state, targets).transpose(0, 1)

    def activity(self, targets: Tensor) -> Tensor:
        rows = self.model.fields[0, 0, : self.model.tally[0, 0, FIELDS]]
        distances = torch_step.squared_distance(named(rows), targets[:, None])
        return torch_step.activation(distances, self.model.rule.bisquare)[0]

    def histograms(self) -> dict[str, Tensor]:
        return self.model.field_histograms()

    def learn_torch(self, state: State, reaches: TorchReaches) -> None:
        parts = state["fields"], state["tally"], self.model.fresh, self.model.rule
        for k, shown in enumerate(reaches.shown):
            x = reaches.targets[:, k].expand(self.model.runs, 2)
            planned = self._predict(state, x[None])[0]
            goal = planned + reaches.error(k, planned)
            if shown:
                torch_step.learn_sample(*parts, x, goal)

    def learn_compiled(self, state: State, lesson: Lesson) -> np.ndarray:
        fields, tally = state["fields"].numpy(), state["tally"].numpy()
        fresh, rule = self.model.fresh.numpy()[None], self.model.rule

        def learn(runs: slice, share: Share) -> None:
            tables = fields[runs, ..., : layout(2).M].swapaxes(2, 3).copy()
            _learn_reaches(fields[runs], tables, tally[runs], fresh, rule, share)

        return lesson.run_compiled(learn)

    def check(self) -> None:
        super().check()
        self.model.report_events()
