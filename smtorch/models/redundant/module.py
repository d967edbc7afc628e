"""Many neurons drive a few outputs through a decoder, and learn to undo a rotation."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import torch
from matplotlib.figure import Figure
from torch import Tensor

from smtorch.errors import InputError
from smtorch.models.base import Learner
from smtorch.models.curve import Curve, bin_edges, last_tenth
from smtorch.models.redundant import analysis, kernel, plots, wiring
from smtorch.models.redundant.equations import Network, Noise
from smtorch.models.redundant.prediction import expected_errors
from smtorch.models.redundant.settings import RedundantSettings
from smtorch.parallel import spread
from smtorch.tasks.directions import evenly_spaced, unit_vectors
from smtorch.tasks.reaching import Reaching

_RESIDUAL_TRIALS = 10
_RUNAWAY_ERROR = 1e6  # Not moving at all costs 0.5.
_LISTED_NEURONS = 20_000
_PROBES = evenly_spaced(72) - 180


class RedundantNetwork(Learner[RedundantSettings, Reaching]):
    """Takiyama and Okada's network, in which spare neurons even out the speed of learning."""

    name = "redundant"
    settings_type = RedundantSettings
    tasks = (Reaching,)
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

    def build(self) -> None:
        settings, task = self.settings, self.task
        wiring.check_fit(settings, task.outputs)
        targets = task.target_vectors(self.seed)
        self.add_constant("targets", targets)
        self.add_constant("inputs", wiring.encode(settings, targets))
        self.add_constant("rotations", [np.eye(task.outputs), task.rotation()])
        self.add_constant("pulls", wiring.muscle_pulls(settings.muscles))
        decoder = wiring.draw_decoder(settings, task.outputs, self.draws("decoder"))
        (self.add_state if settings.decoder_rate else self.add_constant)("decoder", decoder)
        self.add_state("weights", self._initial_weights())
        if settings.recurrent_learning_rate:
            self.add_state("recurrence", np.zeros((self.runs, settings.neurons, settings.neurons)))
        else:
            self.add_constant("recurrence", np.zeros((self.runs, 0, 0)))
        self.add_state("latest_error", np.zeros(self.runs))
        self.add_state("squared_changes", np.zeros(self.runs))
        self.error = Curve(self.runs, self._edges(), "Squared error E")
        self._gain = self._initial_gain()
        self._refuse_if_unstable()

    @property
    def _input_units(self) -> int:
        return self.settings.input_units if self.settings.input_concentration else self.task.outputs

    def _initial_weights(self) -> np.ndarray:
        neurons, sd = self.settings.neurons, self.settings.initial_weight_sd
        if sd:
            return sd * self.draws("weights").normal(neurons, self._input_units).swapaxes(1, 2)
        return np.zeros((self.runs, self._input_units, neurons))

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
        """One trial's draws from each stream that is in use."""
        settings = self.settings
        nodes, weights = (settings.neurons,), (self._input_units, settings.neurons)
        search = weights if settings.rule == "weight_perturbation" else nodes
        streams = {
            "activity": (settings.activity_noise, nodes),
            "plasticity": (settings.plasticity_noise, weights),
            "search": (settings.rule != "gradient", search),
        }
        return {name: shape for name, (used, shape) in streams.items() if used}

    def learn_torch(self, block: range) -> None:
        network = Network(self.settings, self.weights, self.decoder, self.recurrence, self.pulls)
        noise = dict.fromkeys(Noise._fields, self.weights.new_zeros(1, len(block), 1))
        for name, shape in self._noise_shapes().items():
            noise[name] = self.tensor(self.draws(name).normal(block, *shape))
        errors = self.weights.new_empty(self.runs, len(block))
        for step, target in enumerate(self.task.target_order(self.seed, block).tolist()):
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
        order = self.task.target_order(self.seed, block)
        order[max(0, self.task.baseline_trials - block.start) :] += self.task.targets
        goals = np.concatenate(self.targets.numpy() @ self.rotations.numpy())
        shown = np.tile(self.inputs.numpy(), (2, 1)), goals, order
        errors, constants = np.empty((self.runs, len(block))), self._constants()
        keys = np.stack([self.draws(name).keys for name in Noise._fields], axis=1)
        latest, changes = self.latest_error.numpy(), self.squared_changes.numpy()

        def learn(runs: slice) -> None:
            if self._reducible:
                kernel.learn_reduced(W[runs], Z[runs], errors[runs], *shown, constants.rate)
            else:
                state = W[runs], Z[runs], M[runs], keys[runs], errors[runs]
                kernel.learn_full(*state, P, *shown, block.start, constants)
            skip = self._unrotated_changes(block)
            kernel.add_changes(errors[runs], skip, latest[runs], changes[runs])

        spread(learn, self.runs)
        self.error.record(errors)

    def _constants(self) -> kernel.Constants:
        settings = self.settings
        return kernel.Constants(
            rate=settings.neurons * settings.learning_rate,
            decoder_rate=settings.decoder_rate / settings.neurons,
            recurrent_rate=settings.recurrent_learning_rate,
            decay=settings.decay,
            activity_noise=settings.activity_noise,
            plasticity_noise=settings.plasticity_noise,
            saturation=settings.saturation or 0.0,
            search_sd=settings.search_sd,
            rule=kernel.RULES.index(settings.rule),
        )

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
        targets, edges = self.task.target_vectors(self.seed), self.error.edges
        shown = wiring.encode(self.settings, targets), targets, self.task.rotation()
        middles = (edges[:-1] + edges[1:] - 1) // 2
        return expected_errors(
            self.settings, self._gain, *shown, self.task.baseline_trials, middles
        )

    def _prediction_table(self) -> pd.DataFrame:
        table = self.error.table()[["first", "last", "mean"]]
        return table.assign(predicted=self.predicted_errors().mean(axis=0))

    def neuron_table(self) -> pd.DataFrame:
        """The neurons of the first runs, as they are now."""
        runs = slice(max(1, _LISTED_NEURONS // self.settings.neurons))
        forces = self.settings.neurons * self._forces(runs)
        return analysis.neuron_table(self.tuning_vectors(runs), forces[:, 0] + 1j * forces[:, 1])

    def tables(self) -> dict[str, pd.DataFrame]:
        units = {"units": self.neuron_table()} if self.task.outputs == 2 else {}
        return {"prediction": self._prediction_table(), **units}

    def histograms(self) -> Mapping[str, Tensor]:
        learned = self.state_dict().keys() & {"weights", "decoder", "recurrence"}
        return {name: self.get_buffer(name)[0] for name in sorted(learned)}

    def draw_tuning(self) -> Figure | None:
        if self.task.outputs == 1:
            return None
        directions = np.pad(unit_vectors(_PROBES), [(0, 0), (0, self.task.outputs - 2)])
        codes = self.tensor(wiring.encode(self.settings, directions))
        network = Network(self.settings, self.weights, self.decoder, self.recurrence[0], self.pulls)
        activity = network.activity(torch.matmul(codes, self.weights[0]))
        return plots.tuning_curves(_PROBES, activity[:, :6].cpu().numpy(), self.position)

    def draw(self) -> dict[str, Figure]:
        table = self.error.table().assign(predicted=self.predicted_errors().mean(axis=0))
        linear, onset = self.settings.fixed_linear, self.task.baseline_trials
        figures = {"learning_curves": plots.learning_curves(table, onset, linear)}
        if self.task.outputs == 2:
            figures["population"] = plots.population(self.neuron_table())
        if self.runs > 1:
            figures["speed"] = plots.speed_against_gain(pd.DataFrame(self.measure()))
        return figures
