"""A random code of target and posture, from which rectified muscles learn to move the wrist."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import torch
from matplotlib.figure import Figure
from torch import Tensor

from smtorch.errors import InputError
from smtorch.models.base import Learner
from smtorch.models.curve import Curve, bin_edges, last_tenth
from smtorch.models.sparse import analysis, kernel, plots
from smtorch.models.sparse.network import Network
from smtorch.models.sparse.settings import SparseSettings
from smtorch.parallel import map_threads, single_threaded_blas, spread
from smtorch.tasks.wrist import Wrist


class SparseNetwork(Learner[SparseSettings, Wrist]):
    """Learns a posture-dependent wrist task from a code whose threshold sets its sparseness.

    Read the trained network from `weights` (W) and `input_weights` (J).
    """

    name = "sparse"
    settings_type = SparseSettings
    tasks = (Wrist,)

    weights: Tensor  # (runs, muscles, neurons)
    input_weights: Tensor  # (runs, neurons, 4)
    inputs: Tensor  # (conditions, 4)
    pulls: Tensor  # (conditions, 2, muscles)
    # These exist while the code is fixed, when weights = initial_weights + coefficients @ codes.
    codes: Tensor  # (runs, conditions, neurons)
    overlaps: Tensor  # (runs, conditions, conditions)
    initial_weights: Tensor
    coefficients: Tensor  # (runs, muscles, conditions)
    drives: Tensor  # (runs, muscles, conditions)

    def build(self) -> None:
        settings, task = self.settings, self.task
        self._refuse_unstable_rate()
        edges = bin_edges(task.trials, [last_tenth(0, task.trials).start])
        self.error = Curve(self.runs, edges, plots.ERROR_LABEL, log=True)
        self.add_constant("inputs", task.inputs(task.directions))
        self.add_constant("pulls", task.pulls(task.directions))
        threshold = 0.0 if settings.code == "tanh" else settings.threshold
        self.thresholds = threshold + self._normal("thresholds", settings.threshold_sd)
        self.add_state("input_weights", self._normal("inputs", settings.input_weight_sd, 4))
        weight_sd = settings.initial_weight_norm / np.sqrt(settings.neurons)
        self.add_state("weights", self._normal("weights", weight_sd, task.muscles).mT)
        with single_threaded_blas():
            self._prepare_code()

    def _normal(self, name: str, sd: float, *per_unit: int) -> np.ndarray:
        shape = (self.settings.neurons, *per_unit)
        return sd * self.draws(name).normal(*shape) if sd else np.zeros((self.runs, *shape))

    def _prepare_code(self) -> None:
        settings = self.settings
        if not settings.trains_input and not any(net.codes().any() for net in self.networks()):
            raise self._silent_code()
        if settings.lesion != "none":
            for network in self.networks():
                network.thresholds[analysis.lesioned_units(network)] = np.inf
        if settings.initial_drive:
            wanted = np.full(self.task.conditions, settings.initial_drive)
            tonic = self.for_each_network(lambda net: np.linalg.lstsq(net.codes(), wanted)[0])
            self.weights += self.tensor(tonic)[:, None]
        if not settings.trains_input:
            self._fix_code()

    def _fix_code(self) -> None:
        shape = (self.runs, self.task.conditions, self.settings.neurons)
        self.register_buffer("codes", self.weights.new_empty(shape), persistent=False)
        codes, weights = self.codes.numpy(), self.weights.numpy()
        for run, network in enumerate(self.networks()):
            codes[run] = network.codes()
        self.add_constant("overlaps", codes @ codes.mT)
        self.add_constant("initial_weights", weights)
        # The compiled loop sums these in float64, so less would make a block's end matter.
        drives = torch.from_numpy(weights @ codes.mT).double()
        self.register_buffer("drives", drives)
        self.register_buffer("coefficients", torch.zeros_like(drives))

    def _silent_code(self) -> InputError:
        if not self.settings.input_weight_sd:
            return InputError(
                "model.input_weight_sd=0 silences every unit of a fixed code. "
                "Use 1, or train the input weights too (experiment=sparse_tanh_zero)."
            )
        inputs = self.task.inputs(self.task.directions)
        highest = max((net.input_weights @ inputs.T).max() for net in self.networks())
        return InputError(
            f"model.threshold={self.settings.threshold:g} silences every unit: the strongest input "
            f"is {highest:.2f}. Lower the threshold; the paper's range is -3 to 3.8."
        )

    def _refuse_unstable_rate(self) -> None:
        stiffest = np.linalg.matrix_norm(self.task.pulls(np.zeros(1)), ord=2).max() ** 2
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
        settings, v, P = self.settings, self.inputs[c, :2, None], self.pulls[c]
        u = self.weights @ A
        M = u.clamp(min=0)
        e = v - P @ M
        g = u >= settings.least_learning_drive
        step = settings.learning_rate * (g * (P.mT @ e) - settings.effort_cost * M)
        return e.square().sum(dim=(1, 2)) / 2, step

    def _fixed_code_trial(self, c: Tensor) -> Tensor:
        A = self.codes[torch.arange(self.runs, device=self.device), c, :, None]
        E, step = self._move(A, c)
        self.weights.addcmul_(step, A.mT)
        self.coefficients.scatter_add_(2, c[:, None, None].expand_as(step), step.double())
        return E

    def _tanh_trial(self, c: Tensor) -> Tensor:
        given = self.inputs[c, :, None]
        h = torch.tanh(self.input_weights @ given)
        length = h.norm(dim=1, keepdim=True)
        length = torch.where(length > 0, length, 1)
        A = h / length
        E, step = self._move(A, c)
        q = self.weights.mT @ step
        self.input_weights += ((q - (q.mT @ A) * A) * (1 - h**2) / length) @ given.mT
        if self.settings.trains_output:
            self.weights.addcmul_(step, A.mT)
        return E

    def learn_compiled(self, block: range) -> None:
        settings, keys, sums = self.settings, self.draws("conditions").keys, self.error.sums.numpy()
        rule = (settings.learning_rate, settings.effort_cost, settings.least_learning_drive)
        learn = self._learn_tanh_code if settings.trains_input else self._learn_fixed_code

        def learn_runs(runs: slice) -> None:
            for run in range(self.runs)[runs]:
                learn(run, (rule, keys[run], block.start, block.stop, self.error.edges, sums[run]))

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

    def networks(self) -> Iterator[Network]:
        """Each run as float64 arrays, ready for analysis."""
        for J, thresholds, W in zip(self.input_weights, self.thresholds, self.weights, strict=True):
            J, W = J.cpu().double(), W.cpu().double()
            yield Network(self.settings, self.task, J.numpy(), thresholds, W.numpy())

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
