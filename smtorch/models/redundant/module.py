"""Many neurons drive a few outputs through a decoder, and learn to undo a rotation."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
import torch
from matplotlib.figure import Figure
from torch import Tensor

from smtorch.errors import InputError
from smtorch.models.curve import Curve, bin_edges, last_tenth
from smtorch.models.redundant import analysis, equations, kernel, plots, wiring
from smtorch.models.redundant.equations import Network, Noise
from smtorch.models.redundant.prediction import expected_errors
from smtorch.models.redundant.reacher import RedundantReacher
from smtorch.models.redundant.settings import RedundantSettings
from smtorch.models.visuomotor.experiment import Subject
from smtorch.models.visuomotor.network import AlsoReaches
from smtorch.parallel import spread
from smtorch.tasks.directions import evenly_spaced, unit_vectors
from smtorch.tasks.reaching import Reaching
from smtorch.tasks.visuomotor_rotation import VisuomotorRotation

_RESIDUAL_TRIALS = 10
_RUNAWAY_ERROR = 1e6  # Not moving at all costs 0.5.
_LISTED_NEURONS = 20_000
_PROBES = evenly_spaced(72) - 180


class _OnReaching(Subject[RedundantSettings, Reaching]):
    """The network on its paper's task."""

    divergence_advice = "Lower model.learning_rate, or the decoder's or the recurrent one if set."

    weights: Tensor  # (runs, inputs, neurons)
    decoder: Tensor  # (runs, outputs or muscles, neurons)
    recurrence: Tensor  # (runs, neurons, neurons); empty without recurrence
    pulls: Tensor  # (2, muscles)
    targets: Tensor  # (targets, outputs)
    inputs: Tensor  # (targets, inputs)
    rotations: Tensor  # R of the baseline, then of the rotated trials
    latest_error: Tensor
    squared_changes: Tensor

    _span: kernel.Span | None = None

    @property
    def structure(self) -> tuple[str, ...]:
        decoder = ("decoder", "decoder_variance", "bimodal_offset", "muscles")
        return ("neurons", *decoder, "initial_weight_sd", "input_concentration", "input_units")

    def build(self) -> None:
        task = self.task
        self.draw_network(task.outputs)
        targets = task.target_vectors(self._first_seed)
        self.add_constant("targets", targets)
        self.add_constant("inputs", wiring.encode(self.settings, targets))
        self.add_constant("rotations", [np.eye(task.outputs), task.rotation()])
        self.add_record("latest_error", np.zeros(self.runs))
        self.add_record("squared_changes", np.zeros(self.runs))
        self.error = Curve(self.runs, self._edges(), "Squared error E")
        if self._reducible:
            self._span = kernel.new_span(self.weights.shape, self.settings.dtype, task.outputs)

    @property
    def _first_seed(self) -> int:
        """Targets that point at random stay where they were when a run is continued."""
        return self.continued_from[0]["seed"] if self.continued_from else self.seed

    def draw_network(self, outputs: int) -> None:
        settings = self.settings
        wiring.check_fit(settings, outputs)
        self.add_constant("pulls", wiring.muscle_pulls(settings.muscles))
        decoder = wiring.draw_decoder(settings, outputs, self.draws("decoder"))
        # Even a fixed decoder is kept, so that a lesion of it lasts.
        (self.add_state if settings.decoder_rate else self.add_cache)("decoder", decoder)
        earlier = [stage["settings"] for stage in self.continued_from]
        self.add_state("weights", self._initial_weights(wiring.input_count(settings, outputs)))
        if any(stage["recurrent_learning_rate"] for stage in earlier) and not (
            settings.recurrent_learning_rate
        ):
            raise InputError(
                "model.recurrent_learning_rate=0 would remove the recurrent weights that the "
                "network has learned. To all but freeze them, give a tiny rate such as 1e-30."
            )
        if settings.recurrent_learning_rate:
            self.add_state("recurrence", np.zeros((self.runs, settings.neurons, settings.neurons)))
        else:
            self.add_constant("recurrence", np.zeros((self.runs, 0, 0)))
        self._gain = self._initial_gain()
        self._refuse_if_unstable()

    @property
    def _input_units(self) -> int:
        return wiring.input_count(self.settings, self.task.outputs)

    def _initial_weights(self, units: int) -> np.ndarray:
        neurons, sd = self.settings.neurons, self.settings.initial_weight_sd
        if sd:
            return sd * self.draws("weights").normal(neurons, units).swapaxes(1, 2)
        return np.zeros((self.runs, units, neurons))

    def take_over(self, old: Self) -> None:
        super().take_over(old)
        if self._span and old._span:
            self._span = kernel.Span(*map(np.copy, old._span))

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        # Not in the state dict: only the compiled step has one, and it changes rounding alone.
        super().on_save_checkpoint(checkpoint)
        if self._span:
            parts = self._span._asdict().items()
            checkpoint["open_span"] = {k: torch.from_numpy(v.copy()) for k, v in parts if v.any()}

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        stored = checkpoint.get("open_span", {})
        for name, part in self._span._asdict().items() if self._span else ():
            part[:] = stored[name].cpu().numpy() if name in stored else 0

    def forward(self, targets: Tensor) -> Tensor:
        """The noise-free movement before any rotation, shaped (runs, targets, outputs)."""
        targets = self.as_input(targets, self.task.outputs, "the targets' unit vectors")
        return self._equations().forces(equations.encode(self.settings, targets))

    def probes(self) -> tuple[Tensor, Tensor]:
        rotated = self.position > self.task.baseline_trials
        return self.targets, self.targets @ self.rotations[int(rotated)]

    def probe_errors(self, inputs: Tensor, targets: Tensor) -> Tensor:
        return super().probe_errors(inputs, targets).square() / 2

    def _equations(self) -> Network:
        return Network(self.settings, self.weights, self.decoder, self.recurrence, self.pulls)

    def _order(self, block: range) -> np.ndarray:
        earlier = self.earlier_trials
        return self.task.target_order(self.seed, range(earlier + block.start, earlier + block.stop))

    def _edges(self) -> np.ndarray:
        """Bins start narrow again at the rotation."""
        trials, baseline = self.task.trials, self.task.baseline_trials
        rotated = bin_edges(trials, [last_tenth(0, trials).start, trials - _RESIDUAL_TRIALS])
        return np.union1d(bin_edges(baseline), baseline + rotated)

    def _forces(self, runs: slice = slice(None)) -> np.ndarray:
        """Each neuron's push on the outputs. Muscles count as active half of the time."""
        Z = self.decoder[runs].cpu().double().numpy()
        return self.pulls.cpu().numpy() @ Z / 2 if self.settings.muscles else Z

    def _initial_gain(self) -> np.ndarray:
        forces = self._forces()
        with np.errstate(all="ignore"):
            gain = self.settings.neurons * self.settings.learning_rate * (forces @ forces.mT)
        # A muscle that is active half of the time passes on half of the gain, not a quarter.
        return 2 * gain if self.settings.muscles else gain

    def _refuse_if_unstable(self) -> None:
        rate, limit = self.settings.learning_rate, 2 - self.settings.decay
        self._gains = np.linalg.eigvalsh(np.nan_to_num(self._gain, nan=np.inf).clip(-1e300, 1e300))
        if (largest := self._gains.max()) >= limit:
            raise InputError(
                f"model.learning_rate={rate:g} is past the stability limit: each trial would "
                f"overcorrect its error. Keep it below {rate * limit / largest:.3g} for "
                "these decoders."
            )

    @property
    def length(self) -> int:
        return self.task.rotated.stop

    def memory_bytes(self) -> float:
        settings, task, units = self.settings, self.task, self._input_units
        recurrent = settings.neurons if settings.recurrent_learning_rate else 0
        per_neuron = units + (settings.muscles or task.outputs) + recurrent
        per_run = (
            settings.neurons * (per_neuron + 2) + 2 * task.outputs**2 + 2 * kernel.REDUCED_SPAN
        )
        copies = 6 if self._backend == "torch" else 3
        return 8 * copies * (self.runs * per_run + 2 * task.targets * (units + task.outputs))

    @property
    def _reducible(self) -> bool:
        return self.settings.fixed_linear and not self.settings.has_floor

    @property
    def weight_count(self) -> int:
        return self.weights.numel() + self.decoder.numel() + self.recurrence.numel()

    def block_size(self) -> int:
        weights = self.weight_count
        if self.backend == "torch":  # It holds a whole block's noise in memory.
            return min(500, max(1, 4_000_000 // weights))
        if self._reducible:
            per_trial = 4 * self.task.outputs * self._input_units * self.runs
            work = kernel.REDUCED_SPAN * per_trial + weights
            return kernel.REDUCED_SPAN * max(1, 32_000_000 // work)
        # Each block reads the weights from memory once, so very short ones are wasteful.
        budget = 40_000_000 if self._noise_shapes() else 400_000_000
        return max(20, budget // (weights + 400 * self.runs))

    def _noise_shapes(self) -> dict[str, tuple[int, ...]]:
        return wiring.noise_shapes(self.settings, self.task.outputs)

    def learn_torch(self, block: range) -> None:
        network = self._equations()
        noise = dict.fromkeys(Noise._fields, self.weights.new_zeros(1, len(block), 1))
        for name, shape in self._noise_shapes().items():
            noise[name] = self.tensor(self.draws(name).normal(block, *shape))
        errors = self.weights.new_empty(self.runs, len(block))
        for step, target in enumerate(self._order(block).tolist()):
            R = self.rotations[int(block[step] in self.task.rotated)]
            draws = Noise(*(stream[:, step] for stream in noise.values()))
            errors[:, step] = network.learn(self.inputs[target], self.targets[target], R, draws)
        self.error.record(errors)
        changes = errors.diff(prepend=self.latest_error[:, None])
        self.squared_changes += changes[:, self._unrotated_changes(block) :].square().sum(dim=1)
        self.latest_error.copy_(errors[:, -1])

    def _unrotated_changes(self, block: range) -> int:
        """How many of the block's trials do not follow a rotated one."""
        return max(0, self.task.baseline_trials + 1 - block.start)

    def learn_compiled(self, block: range) -> None:
        W, Z, M, P = (
            part.numpy() for part in (self.weights, self.decoder, self.recurrence, self.pulls)
        )
        # The rotated trials use a second copy of the targets, with other goals.
        order = self._order(block)
        order[max(0, self.task.baseline_trials - block.start) :] += self.task.targets
        goals = np.concatenate(self.targets.numpy() @ self.rotations.numpy())
        shown = np.tile(self.inputs.numpy(), (2, 1)), goals, order
        errors, constants = np.empty((self.runs, len(block))), kernel.constants_of(self.settings)
        keys = np.stack([self.draws(name).keys for name in Noise._fields], axis=1)
        latest, changes = self.latest_error.numpy(), self.squared_changes.numpy()
        first = self.earlier_trials + block.start

        def learn(runs: slice) -> None:
            if self._span:
                span = kernel.Span(*(part[runs] for part in self._span))
                kernel.learn_reduced(
                    W[runs], Z[runs], errors[runs], *shown, constants.rate, first, span
                )
            else:
                state = W[runs], Z[runs], M[runs], keys[runs], errors[runs]
                kernel.learn_full(*state, P, *shown, first, constants, None)
            skip = self._unrotated_changes(block)
            kernel.add_changes(errors[runs], skip, latest[runs], changes[runs])

        spread(learn, self.runs)
        self.error.record(errors)

    def check_finite(self, weights: bool = False) -> None:
        super().check_finite(weights)
        settings = self.settings
        noise = settings.activity_noise + settings.plasticity_noise + settings.initial_weight_sd
        if self.latest_error.cpu().numpy().max() > _RUNAWAY_ERROR * (1 + noise * noise):
            raise self.diverged("its error has grown a millionfold")

    def tuning_vectors(self, runs: slice = slice(None)) -> np.ndarray:
        directions = unit_vectors(_PROBES)
        weights = self.weights[runs].cpu().double().numpy()
        codes = wiring.encode(self.settings, directions)
        return analysis.tuning_vectors(weights, codes, directions)

    def rotated_errors(self) -> tuple[np.ndarray, np.ndarray]:
        """Each run's E over the rotated trials, and the edges of its bins."""
        first = int(np.searchsorted(self.error.edges, self.task.baseline_trials))
        return self.error.values(first), self.error.edges[first:]

    def measure(self) -> Mapping[str, np.ndarray]:
        rotated = self.task.rotated
        results = {
            "initial_error": self.error.mean(rotated[:1]),
            "final_error": self.error.mean(last_tenth(rotated.start, rotated.stop)),
            "speed": analysis.fit_speed(*self.rotated_errors()),
            "area": self.error.mean(rotated),
            "residual": self.error.mean(rotated[-_RESIDUAL_TRIALS:]),
            "roughness": self.squared_changes.cpu().numpy() / (len(rotated) - 1 or np.nan),
            "smallest_gain": self._gains[:, 0].clip(min=0),
            "largest_gain": self._gains[:, -1],
        }
        if self.settings.has_floor:
            results["speed_to_floor"] = analysis.fit_speed(*self.rotated_errors(), offset=True)
        if self.task.outputs == 2:
            tuning = self.tuning_vectors()
            results["modulation_depth"] = np.abs(tuning).mean(axis=1)
            results["depth_skewness"] = analysis.skewness(np.abs(tuning))
            results["direction_bimodality"] = np.abs(analysis.axial_mean(tuning))
        return results

    def predicted_errors(self) -> np.ndarray:
        """Each run's expected E in the middle of each bin, were its network fixed and linear."""
        targets, edges = self.task.target_vectors(self._first_seed), self.error.edges
        shown = wiring.encode(self.settings, targets), targets, self.task.rotation()
        middles = (edges[:-1] + edges[1:] - 1) // 2
        return expected_errors(
            self.settings, self._gain, *shown, self.task.baseline_trials, middles
        )

    def _predicted(self) -> np.ndarray | float:
        """The analytic curve starts from an untrained network, so a continued run has none."""
        return np.nan if self.continued_from else self.predicted_errors().mean(axis=0)

    def _prediction_table(self) -> pd.DataFrame:
        table = self.error.table()[["first", "last", "mean"]]
        return table.assign(predicted=self._predicted())

    def neuron_table(self) -> pd.DataFrame:
        """The neurons of the first runs, as they are now."""
        runs = slice(max(1, _LISTED_NEURONS // self.settings.neurons))
        forces = self.settings.neurons * self._forces(runs)
        return analysis.neuron_table(self.tuning_vectors(runs), forces[:, 0] + 1j * forces[:, 1])

    def tables(self) -> dict[str, pd.DataFrame]:
        units = {"units": self.neuron_table()} if self.task.outputs == 2 else {}
        return {"prediction": self._prediction_table(), **units}

    def histograms(self) -> Mapping[str, Tensor]:
        settings = self.settings
        rates = {"decoder": settings.decoder_rate, "recurrence": settings.recurrent_learning_rate}
        learned = [*(name for name, rate in rates.items() if rate), "weights"]
        return {name: self.get_buffer(name)[0] for name in learned}

    def draw_tuning(self) -> Figure | None:
        if self.task.outputs == 1:
            return None
        directions = np.pad(unit_vectors(_PROBES), [(0, 0), (0, self.task.outputs - 2)])
        codes = self.tensor(wiring.encode(self.settings, directions))
        network = Network(self.settings, self.weights, self.decoder, self.recurrence[0], self.pulls)
        activity = network.activity(torch.matmul(codes, self.weights[0]))
        return plots.tuning_curves(_PROBES, activity[:, :6].cpu().numpy(), self.position)

    def draw(self) -> dict[str, Figure]:
        table = self.error.table().assign(predicted=self._predicted())
        linear, onset = self.settings.fixed_linear, self.task.baseline_trials
        figures = {"learning_curves": plots.learning_curves(table, onset, linear)}
        if self.task.outputs == 2:
            figures["population"] = plots.population(self.neuron_table())
        if self.runs > 1:
            figures["speed"] = plots.speed_against_gain(pd.DataFrame(self.measure()))
        return figures


class RedundantNetwork(AlsoReaches, _OnReaching):
    """Takiyama and Okada's network, in which spare neurons even out the speed of learning."""

    name = "redundant"
    settings_type = RedundantSettings
    tasks = (Reaching, VisuomotorRotation)
    reacher_type = RedundantReacher
