"""A layer of receptive fields that learn their widths as well as their weights."""

import logging
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import torch
from matplotlib.figure import Figure
from torch import Tensor

from smtorch.errors import InputError
from smtorch.frames import stacked
from smtorch.lwpr.estimator import LWPR
from smtorch.lwpr.kernel import (
    ACTIVE_FIELDS,
    ESTIMATE,
    FIELD_COUNT,
    FIELDS,
    LOCAL_ERROR,
    PRUNED,
    RADIUS,
    REFUSED,
    SINGULAR,
)
from smtorch.lwpr.layout import layout, named
from smtorch.lwpr.population import Population, place
from smtorch.lwpr.rule import fresh_field, make_rule
from smtorch.lwpr.state import State
from smtorch.models.curve import Curve, last_tenth
from smtorch.models.lwpr import analysis, plots, torch_step
from smtorch.models.lwpr.reacher import LWPRReacher
from smtorch.models.lwpr.settings import ON_REACHES, LWPRSettings
from smtorch.models.visuomotor.experiment import Subject
from smtorch.models.visuomotor.network import AlsoReaches
from smtorch.parallel import map_threads
from smtorch.tasks.base import Task
from smtorch.tasks.field import Field, square_grid
from smtorch.tasks.force_field import ForceField
from smtorch.tasks.sine_field import SineField
from smtorch.tasks.visuomotor_rotation import VisuomotorRotation

_ADVICE = {
    REFUSED: "The network reached model.max_fields and adds no more fields. "
    "Raise that limit, or widen the fields with a smaller model.init_D.",
    SINGULAR: "The metric of a field turned singular. It is counted in singular_fields and left "
    "out of the mean radius. A lower model.init_alpha makes this rarer.",
}


class _OnField(Subject[LWPRSettings, Field]):
    """The network on its paper's tasks."""

    divergence_advice = "Lower model.init_alpha, or the size of the targets."

    fields: Tensor  # (runs, outputs, capacity, row), laid out as in layout.py
    tally: Tensor  # (runs, outputs, 4): the fields in use, then counts of events
    fresh: Tensor  # the row of a new field

    @property
    def structure(self) -> tuple[str, ...]:
        shape = ("neurons", "fixed_centres", "max_fields", "diag_only", "kernel")
        return (*shape, "init_D", "init_alpha", "init_lambda", "init_S2")

    def place_fields(self, centres: np.ndarray, outputs: int) -> None:
        settings, copies = self.settings, (self.runs, outputs)
        estimator = LWPR(**settings.of_estimator()).get_params()
        self.rule, fresh = make_rule(estimator), fresh_field(estimator, 2)
        with_room = np.pad(centres, ((0, settings.capacity - len(centres)), (0, 0)))
        self.add_constant("fresh", fresh)
        self.add_state("fields", np.tile(place(fresh, with_room), (*copies, 1, 1)))
        self.add_state("tally", np.tile(np.array([len(centres), 0, 0, 0], np.int64), (*copies, 1)))
        self._reported: set[int] = set()

    def build(self) -> None:
        settings, task, runs = self.settings, self.task, self.runs
        side = math.isqrt(settings.neurons)
        if side**2 != settings.neurons:
            raise InputError(
                f"model.neurons={settings.neurons} does not fill a square grid. "
                f"Use {side**2} or {(side + 1) ** 2}."
            )
        grid = square_grid(task.half_side / task.input_scale, side)
        self.place_fields(grid, len(task.output_labels))

        switch = [] if task.switch_to is None else [task.switch_after]
        edges = analysis.even_bins(task.trials, [1, *switch, last_tenth(0, task.trials).start])
        self.error = Curve(runs, edges, f"Global error{task.output_unit}")
        self.local_error = Curve(runs, edges, f"Mean local error{task.output_unit}")
        self.radius = Curve(runs, edges, "Mean radius (normalised input)")
        if not settings.fixed_centres:
            self.neurons = Curve(runs, edges, "Receptive fields per output")
        self.latest: dict[str, Any] = {}  # each trial of the last block, before binning

    def memory_bytes(self) -> float:
        # The torch backend holds a few copies of the rows, and the tables of results one more.
        state = 6 * len(self.task.output_labels) * self.settings.capacity * layout(2).size
        return 8 * self.runs * (state + 4 * len(self.task.pool()))

    def block_size(self) -> int:
        if self.backend == "torch":
            return 200
        return max(200, 20_000_000 // (self.runs * max(self.settings.capacity, 100)))

    def learn_torch(self, block: range) -> None:
        points, targets = map(self.tensor, self._samples(block))
        records = [
            torch_step.learn_sample(self.fields, self.tally, self.fresh, self.rule, x, y)
            for x, y in zip(points.unbind(1), targets.unbind(2), strict=True)
        ]
        self._record(targets, torch.stack(records, dim=2))

    def learn_compiled(self, block: range) -> None:
        points, targets = self._samples(block)
        fields, tally, fresh = self.fields.numpy(), self.tally.numpy(), self.fresh.numpy()

        def learn(index: tuple[int, ...]) -> np.ndarray:
            population = Population(fields[index], tally[index])
            return population.learn(fresh, self.rule, points[index[0]], targets[index], True)

        records = np.array(list(map_threads(learn, np.ndindex(targets.shape[:2]))))
        self._record(targets, records.reshape(*targets.shape, -1))

    def _samples(self, block: range) -> tuple[np.ndarray, np.ndarray]:
        """Normalised points (runs, trials, 2), and targets (runs, outputs, trials)."""
        points, targets = self.task.samples(self.seed, self.runs, block, self.earlier_trials)
        return points / self.task.input_scale, np.ascontiguousarray(targets.swapaxes(1, 2))

    def _record(self, targets: Any, records: Any) -> None:
        """Takes tensors or NumPy arrays, whichever the backend made."""
        self.latest = {
            "error": ((targets - records[..., ESTIMATE]) ** 2).sum(1) ** 0.5,
            "local_error": records[..., LOCAL_ERROR].mean(1),
            "radius": records[..., RADIUS].mean(1),
            "neurons": records[..., FIELD_COUNT].mean(1),
            "missed": (records[..., ACTIVE_FIELDS] == 0).any(1),
        }
        for name, curve in self.named_curves().items():
            curve.record(self.latest[name])

    def forward(self, points: Tensor) -> Tensor:
        """The prediction at points (points, 2), shaped (runs, points, outputs)."""
        normalised = self.as_input(points, 2, "points of the plane") / self.task.input_scale
        return torch_step.predict(self.fields, self.tally, self.rule, normalised).transpose(0, 1)

    def probes(self) -> tuple[np.ndarray, np.ndarray]:
        points = self.task.pool().reshape(-1, 2)
        return points, self.task.field(points, self._complexity())

    def estimator(self, run: int = 0) -> LWPR:
        """A copy of one run as an `LWPR`, with confidence bounds, a Jacobian and `save`."""
        fields, tally = self.fields[run].cpu().numpy(), self.tally[run].cpu().numpy()
        scale, outputs = getattr(self.task, "input_scale", 1.0), len(fields)
        model = LWPR(2, outputs, norm_in=scale, **self.settings.of_estimator())
        if self.settings.fixed_centres:
            model.initial_centres = scale * named(fields[0]).centre
        populations = [Population(f.copy(), t.copy()) for f, t in zip(fields, tally, strict=True)]
        seen = self.earlier_trials + self.position
        model._state = State(
            populations, np.full(2, scale), np.ones(outputs), False, samples_seen=seen
        )
        return model

    def check_finite(self, weights: bool = False) -> None:
        super().check_finite(weights)
        self.report_events()

    def report_events(self) -> None:
        for event in _ADVICE.keys() - self._reported:
            if self.tally[..., event].any():
                self._reported.add(event)
                logging.getLogger("smtorch").warning(_ADVICE[event])

    def measure(self) -> Mapping[str, np.ndarray]:
        points, targets = self.probes()
        rows = [analysis.measure(self.estimator(run), points, targets) for run in range(self.runs)]
        final = last_tenth(0, self.length)
        return {
            "initial_error": self.error.mean(range(1)),
            "final_error": self.error.mean(final),
            "final_local_error": self.local_error.mean(final),
            **{name: np.array([row[name] for row in rows]) for name in rows[0]},
            "pruned_fields": self.tally[..., PRUNED].sum(1).cpu().numpy(),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        runs = {run: analysis.field_table(self.estimator(run)) for run in range(self.runs)}
        return {"fields": stacked(runs, "run")}

    def histograms(self) -> Mapping[str, Tensor]:
        return self.field_histograms()

    def field_histograms(self) -> dict[str, Tensor]:
        f = named(self.fields)
        in_use = (
            torch.arange(f.radius.shape[-1], device=self.device) < self.tally[..., FIELDS, None]
        )
        shown = {"radii": f.radius[in_use & (f.singular == 0)], "offsets": f.offset[in_use]}
        return {name: values for name, values in shown.items() if values.numel()}

    def draw_tuning(self) -> Figure | None:
        model = self.estimator()
        surfaces = analysis.surfaces(model, self.task, self._complexity())
        return plots.surfaces_and_fields(surfaces, analysis.field_table(model), self.task)

    def draw(self) -> dict[str, Figure]:
        switch = None if self.task.switch_to is None else self.task.switch_after
        curves = {curve.label: curve.table() for curve in self.named_curves().values()}
        return {
            "learning_curves": plots.learning_curves(curves, switch),
            "radii": plots.radius_histogram(self.tables()["fields"], self.settings.init_D**-0.5),
        }

    def _complexity(self) -> float:
        return self.task.complexity_at(self.position - 1)


class LWPRNetwork(AlsoReaches, _OnField):
    """LWPR with its fields on a grid, after Marongelli and Thoroughman (2013)."""

    name = "lwpr"
    settings_type = LWPRSettings
    tasks = (SineField, ForceField, VisuomotorRotation)
    reacher_type = LWPRReacher

    @classmethod
    def defaults_on(cls, task: Task) -> dict[str, Any]:
        return ON_REACHES if isinstance(task, VisuomotorRotation) else super().defaults_on(task)

    def build(self) -> None:
        if self.continued_from and self.reached_last != bool(self.reacher):
            raise InputError(
                f"An lwpr network of task={self.continued_from[-1]['task']['name']} cannot go on "
                f"to task={self.task.name}: its fields would lie elsewhere, on a ring and not a "
                "grid or the reverse, and predict another quantity. Train a new network."
            )
        super().build()
