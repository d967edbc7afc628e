"""A random code of target and posture, from which rectified muscles learn to move the wrist."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import torch
from matplotlib.figure import Figure
from torch import Tensor

from smtorch.errors import InputError
from smtorch.models.curve import Curve, bin_edges, last_tenth
from smtorch.models.sparse import analysis, equations, kernel, plots
from smtorch.models.sparse.network import Network
from smtorch.models.sparse.reacher import SparseReacher
from smtorch.models.sparse.settings import SparseSettings
from smtorch.models.visuomotor.experiment import Subject
from smtorch.models.visuomotor.network import AlsoReaches
from smtorch.parallel import map_threads, single_threaded_blas, spread
from smtorch.tasks.base import restore_task
from smtorch.tasks.visuomotor_rotation import VisuomotorRotation
from smtorch.tasks.wrist import Wrist

_VALUES_AT_ONCE = 4_000_000


class _OnWrist(Subject[SparseSettings, Wrist]):
    """The network on its paper's task."""

    weights: Tensor  # (runs, muscles, neurons)
    input_weights: Tensor  # (runs, neurons, 4)
    unit_thresholds: Tensor  # (runs, neurons)
    inputs: Tensor  # (conditions, 4)
    pulls: Tensor  # (conditions, 2, muscles)
    # These exist while the code is fixed, when weights = initial_weights + coefficients @ codes.
    codes: Tensor  # (runs, conditions, neurons)
    overlaps: Tensor  # (runs, conditions, conditions)
    initial_weights: Tensor
    coefficients: Tensor  # (runs, muscles, conditions)
    drives: Tensor  # (runs, muscles, conditions)

    @property
    def structure(self) -> tuple[str, ...]:
        code = ("code", "threshold", "threshold_sd", "sigmoid_slope", "input_weight_sd", "lesion")
        return ("neurons", *code, "initial_weight_norm", "initial_drive")

    def build(self) -> None:
        settings, task = self.settings, self.task
        edges = bin_edges(task.trials, [last_tenth(0, task.trials).start])
        self.error = Curve(self.runs, edges, plots.ERROR_LABEL, log=True)
        self.add_constant("inputs", task.inputs(task.directions))
        self.add_constant("pulls", task.pulls(task.directions))
        self.draw_network(task)
        with single_threaded_blas():
            if settings.initial_drive:
                wanted = np.full(task.conditions, settings.initial_drive)
                tonic = self.for_each_network(lambda net: np.linalg.lstsq(net.codes(), wanted)[0])
                self.weights += self.tensor(tonic)[:, None]
            if not settings.trains_input:
                self._fix_code()

    def earlier_wrists(self) -> list[Wrist]:
        stages = self.earlier_stages(Wrist)
        return [restore_task(stage["task"], (Wrist,)) for stage in stages]

    def draw_network(self, wrist: Wrist) -> None:
        settings = self.settings
        self._refuse_unstable_rate(wrist)
        threshold = 0.0 if settings.code == "tanh" else settings.threshold
        self.thresholds = threshold + self._normal("thresholds", settings.threshold_sd)
        self.add_state("input_weights", self._normal("inputs", settings.input_weight_sd, 4))
        weight_sd = settings.initial_weight_norm / np.sqrt(settings.neurons)
        self.add_state("weights", self._normal("weights", weight_sd, wrist.muscles).mT)
        with single_threaded_blas():
            if not settings.trains_input and not any(n.codes().any() for n in self.networks(wrist)):
                raise self._silent_code(wrist)
            if settings.lesion != "none":
                for network in self.networks(self._first_wrist(wrist)):
                    network.thresholds[analysis.lesioned_units(network)] = np.inf
        self.add_constant("unit_thresholds", self.thresholds)

    def _first_wrist(self, present: Wrist) -> Wrist:
        """A lesion is made once, on the network's first task."""
        if not self.continued_from:
            return present
        born_on_one = self.continued_from[0] in self.earlier_stages(Wrist)
        return self.earlier_wrists()[0] if born_on_one else Wrist()

    def _normal(self, name: str, sd: float, *per_unit: int) -> np.ndarray:
        shape = (self.settings.neurons, *per_unit)
        return sd * self.draws(name).normal(*shape) if sd else np.zeros((self.runs, *shape))

    def _fix_code(self) -> None:
        shape = (self.runs, self.task.conditions, self.settings.neurons)
        self.register_buffer("codes", self.weights.new_empty(shape), persistent=False)
        self.add_constant("overlaps", np.zeros((*shape[:2], shape[1])))
        self._encode()
        self.add_cache("initial_weights", self.weights.clone())
        # The compiled loop sums these in float64, so less would make a block's end matter.
        self.add_cache("drives", self._drives())
        self.add_cache("coefficients", torch.zeros_like(self.drives))

    def _encode(self) -> None:
        for codes, overlaps, network in zip(
            self.codes, self.overlaps, self.networks(), strict=True
        ):
            values = network.codes().astype(self.settings.dtype)
            codes.copy_(torch.from_numpy(values))
            overlaps.copy_(torch.from_numpy(values @ values.T))

    def _drives(self) -> Tensor:
        drives = self.weights.cpu().numpy() @ self.codes.cpu().numpy().mT
        return torch.from_numpy(drives).double().to(self.device)

    @property
    def watched(self) -> tuple[str, ...]:
        return () if self.settings.trains_input else ("weights", "input_weights")

    def refresh(self) -> None:
        """Where a run's sums no longer give its weights, begin them again from the weights."""
        if self.settings.trains_input:
            return
        with single_threaded_blas():
            self._encode()
            drives = self._drives()
        rounding = 1e3 * torch.finfo(self.float_type).eps
        for run, weights in enumerate(self.weights.cpu().numpy()):
            parts = (self.initial_weights, self.coefficients, self.codes)
            summed = np.empty_like(weights)
            kernel.expand_weights(summed, *(part[run].cpu().numpy() for part in parts))
            slack = 0 if self.backend == "compiled" else rounding * np.abs(weights).max()
            drift = (drives[run] - self.drives[run]).abs().max()
            if not (np.abs(summed - weights).max() <= slack and drift <= rounding**0.5):
                self.initial_weights[run], self.drives[run] = self.weights[run], drives[run]
                self.coefficients[run] = 0

    def _silent_code(self, wrist: Wrist) -> InputError:
        if not self.settings.input_weight_sd:
            return InputError(
                "model.input_weight_sd=0 silences every unit of a fixed code. "
                "Use 1, or train the input weights too (experiment=sparse_tanh_zero)."
            )
        inputs = wrist.inputs(wrist.directions)
        highest = max((net.input_weights @ inputs.T).max() for net in self.networks(wrist))
        return InputError(
            f"model.threshold={self.settings.threshold:g} silences every unit: the strongest input "
            f"is {highest:.2f}. Lower the threshold; the paper's range is -3 to 3.8."
        )

    def _refuse_unstable_rate(self, wrist: Wrist) -> None:
        stiffest = np.linalg.matrix_norm(wrist.pulls(np.zeros(1)), ord=2).max() ** 2
        limit = round(2 / (stiffest + self.settings.effort_cost), 12)
        if self.settings.trains_output and self.settings.learning_rate >= limit:
            raise InputError(
                f"model.learning_rate={self.settings.learning_rate:g} is not below the stability "
                f"limit, {limit:.3g} for these muscles and this effort cost: each update would "
                f"overshoot. Try {limit / 2:.2g}."
            )

    def memory_bytes(self) -> float:
        task, neurons = self.task, self.settings.neurons
        per_run = neurons * (task.conditions + 4 * task.muscles + 16) + 2 * task.conditions**2
        testing = task.test_targets * len(task.postures) * (8 + 5 * task.muscles)
        analysing = 8 * task.conditions * (neurons + task.conditions)
        return 8 * (self.runs * per_run + testing + analysing)

    def block_size(self) -> int:
        neurons, task = self.settings.neurons, self.task
        if self.backend == "torch":
            return 500
        if self.settings.trains_input:
            return max(10, 40_000_000 // (self.runs * max(neurons, 50)))
        # Expanding the weights after a block costs about as much as `neurons` trials.
        return max(20 * neurons, 200_000_000 // (self.runs * max(task.conditions, 24)))

    def learn_torch(self, block: range) -> None:
        schedule = self.tensor(self.draws("conditions").integers(self.task.conditions, block))
        trial = self._tanh_trial if self.settings.trains_input else self._fixed_code_trial
        self.error.record(torch.stack([trial(c) for c in schedule.unbind(dim=1)], dim=1))
        if not self.settings.trains_input:
            self.drives.copy_(self.weights @ self.codes.mT)

    def _move(self, A: Tensor, c: Tensor) -> tuple[Tensor, Tensor]:
        """The error E of activity A in condition c, and the step that the muscles' drives want."""
        v, P, u = self.inputs[c, :2, None], self.pulls[c], self.weights @ A
        e = v - P @ u.clamp(min=0)
        return e.square().sum(dim=(1, 2)) / 2, equations.drive_step(self.settings, u, P, e)

    def _fixed_code_trial(self, c: Tensor) -> Tensor:
        A = self.codes[torch.arange(self.runs, device=self.device), c, :, None]
        E, step = self._move(A, c)
        self.weights.addcmul_(step, A.mT)
        # A mask, since scatter_add_ is not deterministic on CUDA.
        shown = c[:, None, None] == torch.arange(self.task.conditions, device=self.device)
        self.coefficients += step * shown
        return E

    def _tanh_trial(self, c: Tensor) -> Tensor:
        given = self.inputs[c, :, None]
        A = equations.tanh_activity(self.input_weights, given)
        E, step = self._move(A, c)
        self.input_weights += equations.input_step(self.input_weights, self.weights, given, step)
        if self.settings.trains_output:
            self.weights.addcmul_(step, A.mT)
        return E

    def learn_compiled(self, block: range) -> None:
        settings, keys, sums = self.settings, self.draws("conditions").keys, self.error.sums.numpy()
        rule = (settings.learning_rate, settings.effort_cost, settings.least_learning_drive)
        learn = self._learn_tanh_code if settings.trains_input else self._learn_fixed_code
        earlier = self.earlier_trials
        trials = earlier + block.start, earlier + block.stop, earlier + self.error.edges

        def learn_runs(runs: slice) -> None:
            for run in range(self.runs)[runs]:
                learn(run, (rule, keys[run], *trials, sums[run]))

        spread(learn_runs, self.runs)
        self.error.recorded = block.stop

    def _learn_fixed_code(self, run: int, trials: tuple[Any, ...]) -> None:
        drives, coefficients, overlaps, weights, initial, codes = (
            self.get_buffer(name).numpy()[run]
            for name in (
                "drives",
                "coefficients",
                "overlaps",
                "weights",
                "initial_weights",
                "codes",
            )
        )
        task = self.inputs.numpy(), self.pulls.numpy(), tuple(range(self.task.muscles))
        kernel.learn_fixed_code(drives, coefficients, overlaps, *task, *trials)
        kernel.expand_weights(weights, initial, coefficients, codes)

    def _learn_tanh_code(self, run: int, trials: tuple[Any, ...]) -> None:
        J, W = self.input_weights.numpy()[run], self.weights.numpy()[run]
        transposed, task = J.T.copy(), (self.inputs.numpy(), self.pulls.numpy())
        kernel.learn_tanh_code(transposed, W, *task, self.settings.trains_output, *trials)
        J[:] = transposed.T

    def forward(self, inputs: Tensor) -> Tensor:
        """The muscles' activity for rows of target x, y and posture x, y: (runs, rows, muscles)."""
        inputs = self.as_input(inputs, 4, "the target's and the posture's unit vectors")
        size = max(1, _VALUES_AT_ONCE // (self.runs * self.settings.neurons))
        J, thresholds = self.input_weights, self.unit_thresholds
        drives = inputs.new_empty(self.runs, len(inputs), self.task.muscles)
        for first in range(0, len(inputs), size):
            A = equations.activity(self.settings, J, thresholds, inputs[first : first + size])
            drives[:, first : first + size] = A @ self.weights.mT
        return drives.clamp(min=0)

    def probes(self) -> tuple[np.ndarray, np.ndarray]:
        inputs = self.task.inputs(self.task.test_directions)
        return inputs, inputs[:, :2]

    def probe_errors(self, inputs: Tensor, targets: Tensor) -> Tensor:
        """Half the squared miss of the movement, with the pulls of each input's posture."""
        active, one_target = self(inputs), np.zeros(1)
        targets = self.as_input(targets, 2, "as targets the movements that are wanted")
        postures = self.tensor(self.task.inputs(one_target)[:, 2:])
        distance, posture = (inputs[:, None, 2:] - postures).norm(dim=2).min(dim=1)
        if distance.max() > 1e-4:
            raise InputError(
                "The muscles' pulls are known in the task's postures alone. Take the last two "
                "numbers of each input from task.postures, scaled to unit length."
            )
        pulls = self.tensor(self.task.pulls(one_target))[posture]
        return ((pulls * active[:, :, None]).sum(dim=3) - targets).square().sum(dim=2) / 2

    def networks(self, wrist: Wrist | None = None) -> Iterator[Network]:
        """Each run as float64 arrays, ready for analysis."""
        for J, thresholds, W in zip(self.input_weights, self.thresholds, self.weights, strict=True):
            J, W = J.cpu().double(), W.cpu().double()
            yield Network(self.settings, wrist or self.task, J.numpy(), thresholds, W.numpy())

    def for_each_network(self, analyse: Callable[[Network], Any]) -> list[Any]:
        with single_threaded_blas():
            return list(map_threads(analyse, self.networks()))

    def final_errors(self) -> np.ndarray:
        return self.error.mean(last_tenth(0, self.length))

    def measure(self) -> Mapping[str, np.ndarray]:
        return self.measure_learning() | self.analyse(
            analysis.measure_code, analysis.measure_tuning
        )

    def measure_learning(self) -> dict[str, np.ndarray]:
        return {
            "initial_error": self.error.mean(range(1)),
            "final_error": self.final_errors(),
            "solved_share": self.final_errors() < analysis.SOLVED_BELOW,
        }

    def analyse(self, *analyses: Callable[[Network], dict[str, Any]]) -> dict[str, np.ndarray]:
        """What the analyses return, stacked over runs."""
        rows = self.for_each_network(
            lambda network: {k: v for each in analyses for k, v in each(network).items()}
        )
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def summary(self, metrics: Mapping[str, float]) -> list[pd.DataFrame]:
        spreads = [analysis.final_error_table(self.final_errors())] if self.runs > 1 else []
        return super().summary(metrics) + spreads

    def tables(self) -> dict[str, pd.DataFrame]:
        first = next(self.networks())
        return {
            "units": analysis.tuning_forms(first.tuning()).reset_index(),
            "generalisation": analysis.movement_table(first, self.task.test_directions),
        }

    def histograms(self) -> Mapping[str, Tensor]:
        return {"weights": self.weights, "input_weights": self.input_weights}

    def draw_tuning(self) -> Figure | None:
        examples = analysis.example_units(next(self.networks()))
        return plots.tuning(examples) if len(examples) else None

    def draw(self) -> dict[str, Figure]:
        tables = self.tables()
        shares = self.for_each_network(lambda net: analysis.variance_shares(net.codes()))
        return {
            "final_errors": plots.final_errors(self.final_errors()),
            "code": plots.code(np.array(shares), tables["units"]),
            "generalisation": plots.generalisation(tables["generalisation"], self.task.directions),
        }


class SparseNetwork(AlsoReaches, _OnWrist):
    """Learns a posture-dependent wrist task from a code whose threshold sets its sparseness.

    Read the trained network from `weights` (W) and `input_weights` (J).
    """

    name = "sparse"
    settings_type = SparseSettings
    tasks = (Wrist, VisuomotorRotation)
    reacher_type = SparseReacher
