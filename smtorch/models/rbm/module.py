"""A restricted Boltzmann machine trained by CD-1, then a linear readout trained on top of it."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
import torch
from matplotlib.figure import Figure
from torch import Tensor

from smtorch.errors import InputError
from smtorch.models.curve import Curve, bin_edges
from smtorch.models.rbm import analysis, fields, plots, readout, summary
from smtorch.models.rbm.kernel import Epochs
from smtorch.models.rbm.reacher import RBMReacher
from smtorch.models.rbm.settings import RBMSettings
from smtorch.models.visuomotor.experiment import Subject
from smtorch.models.visuomotor.network import AlsoReaches
from smtorch.models.visuomotor.settings import ReachSettings
from smtorch.parallel import map_threads, single_threaded_blas
from smtorch.tasks.base import Task, restore_task
from smtorch.tasks.gain_field import MOTOR_GRID, VISIBLE_UNITS, GainField, code_indices
from smtorch.tasks.visuomotor_rotation import VisuomotorRotation

LEARNED = ("weights", "visible_bias", "hidden_bias")


def contrastive_divergence(
    v0: Tensor, W: Tensor, b: Tensor, c: Tensor, noise: Tensor, visible_noise: Tensor | None = None
) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """One Gibbs step from the data `v0`, given uniform noise. Returns h0, v1, h1 and the
    difference of correlations that drives W."""
    h0 = torch.sigmoid(v0 @ W + c)
    s = (noise < h0).to(h0.dtype)
    v1 = torch.sigmoid(s @ W.mT + b)
    if visible_noise is not None:
        v1 = (visible_noise < v1).to(v1.dtype)
    h1 = torch.sigmoid(v1 @ W + c)
    return h0, v1, h1, (v0.mT @ h0 - v1.mT @ h1) / v0.shape[-2]


class _OnGainField(Subject[RBMSettings, GainField]):
    """The network on its paper's task."""

    unit = "epoch"
    snapshots = 4
    divergence_advice = "Lower model.learning_rate or model.initial_weight_sd."

    weights: Tensor  # (runs, visible, neurons)
    visible_bias: Tensor  # (runs, 1, visible)
    hidden_bias: Tensor  # (runs, 1, neurons)
    weights_velocity: Tensor
    visible_bias_velocity: Tensor
    hidden_bias_velocity: Tensor
    readout_weights: Tensor  # (runs, neurons, motor units)
    visible: Tensor  # (runs, patterns, visible)

    def build(self) -> None:
        runs, neurons = self.runs, self.settings.neurons
        self.patterns = self.task.training_set(self.seed, runs)
        self.add_constant("visible", self.task.encode(self.patterns))
        biases = np.zeros((runs, 1, VISIBLE_UNITS)), np.zeros((runs, 1, neurons))
        for name, values in zip(LEARNED, (self._initial_weights(), *biases), strict=True):
            self.add_state(name, values)
            self.add_state(f"{name}_velocity", np.zeros_like(values))
        self.add_state("readout_weights", np.zeros((runs, neurons, len(MOTOR_GRID))))
        self.reconstruction = Curve(
            runs,
            bin_edges(self.task.epochs),
            "Squared error of a CD-1 reconstruction",
            "epoch",
            True,
        )
        self.readout_error = Curve(
            runs, bin_edges(self.settings.readout_steps), "Squared error of the motor map", "step"
        )

    @property
    def structure(self) -> tuple[str, ...]:
        return ("neurons", "initial_weight_sd")

    @property
    def trials_learned(self) -> int:
        return min(self.position, self.task.epochs)

    def take_over(self, old: Self) -> None:
        """The code goes on learning, and a new readout is trained on top of it."""
        super().take_over(old)
        self.readout_weights.zero_()

    def _initial_weights(self) -> np.ndarray:
        spread = self.settings.initial_weight_sd
        return spread * self.draws("weights").normal(VISIBLE_UNITS, self.settings.neurons)

    def memory_bytes(self) -> float:
        neurons, patterns = self.settings.neurons, self.task.patterns
        per_unit = 4 * VISIBLE_UNITS + 2 * len(MOTOR_GRID) + 6 * patterns
        per_run = neurons * per_unit + 3 * patterns * len(MOTOR_GRID)
        testing = 5 * (self.task.heldout_patterns + patterns) * (len(MOTOR_GRID) + neurons)
        steps = self.settings.readout_steps
        solving = 4 * neurons**2 + 3 * neurons * steps**0.5 + 3 * self.runs * steps
        return 8 * (self.runs * per_run + testing + solving)

    @property
    def length(self) -> int:
        return self.task.epochs + self.settings.readout_length

    def block_from(self, start: int) -> range:
        phase_end = self.task.epochs if start < self.task.epochs else self.length
        # The torch backend holds a whole block's noise in memory.
        size = 50 if self.backend == "compiled" else max(1, 10 // self.runs)
        return range(start, min(start + size, phase_end))

    def learn_torch(self, block: range) -> None:
        if block.start >= self.task.epochs:
            self._learn_readout(block)
            return
        settings, patterns = self.settings, self.task.patterns
        orders = self.tensor(self.draws("order").permutations(patterns, block))
        noise = self.tensor(self.draws("hidden").uniform(block, patterns, settings.neurons))
        visible_noise = None
        if settings.sample_visible:
            visible_noise = self.tensor(
                self.draws("visible").uniform(block, patterns, VISIBLE_UNITS)
            )
        errors = self.visible.new_zeros(self.runs, len(block))
        for step, epoch in enumerate(block):
            shuffled = self.visible.take_along_dim(orders[:, step, :, None], dim=1)
            for first in range(0, patterns, settings.batch_size):
                rows = slice(first, first + settings.batch_size)
                errors[:, step] += self._update(
                    shuffled[:, rows],
                    noise[:, step, rows],
                    None if visible_noise is None else visible_noise[:, step, rows],
                    settings.momentum_at(self.earlier_trials + epoch),
                )
        self.reconstruction.record(errors / (patterns * VISIBLE_UNITS))

    def _update(
        self, v0: Tensor, noise: Tensor, visible_noise: Tensor | None, momentum: float
    ) -> Tensor:
        settings = self.settings
        W, b, c = self.weights, self.visible_bias, self.hidden_bias
        h0, v1, h1, correlation = contrastive_divergence(v0, W, b, c, noise, visible_noise)
        sparsity = settings.sparsity_cost * (settings.sparsity_target - h0)
        for value, velocity, gradient in (
            (W, self.weights_velocity, correlation - settings.weight_decay * W),
            (b, self.visible_bias_velocity, (v0 - v1).mean(dim=1, keepdim=True)),
            (c, self.hidden_bias_velocity, (h0 - h1 + sparsity).mean(dim=1, keepdim=True)),
        ):
            velocity.mul_(momentum).add_(settings.learning_rate * gradient)
            value += velocity
        return (v0 - v1).square().sum(dim=(1, 2))

    def learn_compiled(self, block: range) -> None:
        if block.start >= self.task.epochs:
            self._learn_readout(block)
            return
        orders = self.draws("order").permutations(self.task.patterns, block)
        keys = np.stack([self.draws("hidden").keys, self.draws("visible").keys], axis=1)
        codes = code_indices(self.patterns)
        in_all = range(self.earlier_trials + block.start, self.earlier_trials + block.stop)
        names = [*LEARNED, *(f"{name}_velocity" for name in LEARNED)]

        def learn(run: int) -> np.ndarray:
            state = [self.get_buffer(name)[run].numpy() for name in names]
            epochs = Epochs(self.settings, self.task, state, self.visible[run].numpy(), codes[run])
            return epochs.learn(in_all, orders[run], keys[run])

        with single_threaded_blas():
            self.reconstruction.record(np.array(list(map_threads(learn, range(self.runs)))))

    def _learn_readout(self, block: range) -> None:
        features = readout.centred(self(self.visible))
        maps = readout.centred(self.tensor(self.task.motor_map(self.patterns)))
        if self.settings.readout == "iterated":
            rate = readout.stable_rate(features)
            errors = [readout.delta_step(self.readout_weights, features, maps, rate) for _ in block]
            self.readout_error.record(torch.stack(errors, dim=1))
        else:
            steps = self.settings.readout_steps
            solved = [readout.closed_form(*run, steps) for run in zip(features, maps, strict=True)]
            weights, curves = map(torch.stack, zip(*solved, strict=True))
            self.readout_weights.copy_(weights)
            self.readout_error.record(curves)

    def forward(self, visible: Tensor) -> Tensor:
        """Hidden probabilities, shaped (runs, patterns, neurons)."""
        if not torch.is_tensor(visible) or visible.dim() == 2:
            visible = self.as_input(visible, VISIBLE_UNITS, "patterns as `task.encode` gives them")
        return torch.sigmoid(visible @ self.weights + self.hidden_bias)

    def probes(self) -> tuple[np.ndarray, np.ndarray]:
        """The first run's held-out patterns, and where the target lies from the hand."""
        (heldout,) = self.task.heldout_sets(self.seed, 1)
        return self.task.encode(heldout), self.task.motor_target(heldout)

    def probe_errors(self, inputs: Tensor, targets: Tensor) -> Tensor:
        """The motor error in degrees, by the centre of mass."""
        targets = self.as_input(targets, 2, "as targets their positions from the hand, in degrees")
        places = np.column_stack([MOTOR_GRID, np.ones(len(MOTOR_GRID))])
        means = self.tensor([self.task.motor_map(run).mean(0) @ places for run in self.patterns])
        features = self(inputs) - self(self.visible).mean(dim=1, keepdim=True)
        moments = features @ (self.readout_weights @ self.tensor(places)) + means[:, None]
        return (moments[..., :2] / moments[..., 2:] - targets).norm(dim=2)

    def check_finite(self, weights: bool = False) -> None:
        super().check_finite(weights or self.position == self.task.epochs)
        # Saturated sigmoids stay finite however wild the steps.
        if self.position == self.task.epochs and any(map(analysis.has_run_away, self.networks())):
            raise self.diverged("its hidden units are stuck at 0 or 1, and it has learned nothing")

    def networks(self) -> list[analysis.Network]:
        """Each run as float64 arrays, ready for analysis."""
        names = (*LEARNED, "readout_weights")
        state = [self.get_buffer(name).cpu().double().numpy() for name in names]
        saturation = self.settings.saturation
        return [
            analysis.Network(self.task, patterns, W, b, c, R, saturation=saturation)
            for patterns, W, b, c, R in zip(self.patterns, *state, strict=True)
        ]

    def measure(self) -> Mapping[str, np.ndarray]:
        heldout = self.task.heldout_sets(self.seed, self.runs)
        with single_threaded_blas():
            rows = [
                analysis.measure(*run, self.settings.readout_steps)
                for run in zip(self.networks(), self._initial_weights(), heldout, strict=True)
            ]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def _units(self) -> pd.DataFrame:
        units = {run: analysis.unit_table(network) for run, network in enumerate(self.networks())}
        return pd.concat(units, names=["run", "unit"]).reset_index()

    def _errors_by_steps(self, runs: int) -> pd.DataFrame:
        counts = [*analysis.READOUT_STEPS, self.settings.readout_steps]
        heldout = self.task.heldout_sets(self.seed, runs)
        each = zip(self.networks()[:runs], self._initial_weights()[:runs], heldout, strict=True)
        with single_threaded_blas():
            tables = [analysis.errors_by_steps(*run, counts) for run in each]
        return pd.concat(tables, keys=range(runs), names=["run", None]).reset_index("run")

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"units": self._units(), "readout_steps": self._errors_by_steps(self.runs)}

    def summary(self, metrics: Mapping[str, float]) -> list[pd.DataFrame]:
        return [
            summary.class_table(metrics),
            summary.error_table(metrics),
            summary.effect_of_training(metrics, self.settings.readout_steps),
        ]

    def histograms(self) -> Mapping[str, Tensor]:
        return {name: self.get_buffer(name) for name in LEARNED}

    def draw_tuning(self) -> Figure | None:
        return plots.single_fields(fields.single_fields(self.networks()[0]))

    def draw(self) -> dict[str, Figure]:
        network, units = self.networks()[0], self._units()
        heldout = self.task.heldout_sets(self.seed, 1)[0]
        return {
            "gain_modulation": plots.gmi_histograms(units),
            "unit_classes": plots.class_shares(analysis.class_shares(units)),
            "combined_field": plots.combined_field(fields.combined_field(network)),
            "motor_maps": plots.motor_maps(fields.example_maps(network, heldout)),
            "readout_steps": plots.errors_by_steps(self._errors_by_steps(1)),
        }


class _Code(_OnGainField):
    """The part of an RBM on `visuomotor_rotation` that learned `gain_field`."""

    name = "rbm code"
    settings_type = RBMSettings
    tasks = (GainField,)

    def adopt(self, trained: _OnGainField) -> None:
        for name in (*LEARNED, "readout_weights"):
            self.get_buffer(name).copy_(trained.get_buffer(name))
        self.position = self.length


class RBM(AlsoReaches, _OnGainField):
    """Learns the joint code of retina, eye and hand without supervision, and grows gain fields."""

    name = "rbm"
    settings_type = RBMSettings
    tasks = (GainField, VisuomotorRotation)
    reacher_type = RBMReacher
    faster_on_gpu = True

    code: _Code  # On visuomotor_rotation only.

    def build(self) -> None:
        if self.reached_last and not self.reacher:
            raise InputError(
                "On visuomotor_rotation the RBM's code is frozen, so that run has nothing to "
                "give to task=gain_field. Start from a run of gain_field."
            )
        super().build()
        if reacher := self.reacher:
            self.unit = "step" if reacher.lead else "trial"  # type: ignore[misc]
            # Only the training of the code gains from a GPU. The trials are too small.
            self.faster_on_gpu = bool(reacher.lead)  # type: ignore[misc]

    def new_code(self, runs: int) -> _Code:
        """Untrained, but with the patterns on which this network's code is or was trained."""
        task, seed = GainField(epochs=self.settings.code_epochs), self.seed
        if stages := self.earlier_stages(GainField):
            task, seed = restore_task(stages[-1]["task"], (GainField,)), stages[-1]["seed"]
        elif self.continued_from:
            seed = self.continued_from[0]["seed"]
        return _Code(task, seed=seed, runs=runs, **self.settings.model_dump())

    @property
    def structure(self) -> tuple[str, ...]:
        """On visuomotor_rotation the code is frozen, and so is all that trained it."""
        if not self.reacher:
            return super().structure
        free = {"learning_fraction", *ReachSettings.reaching_only}
        return tuple(name for name in RBMSettings.model_fields if name not in free)

    def continued(self, task: Task | int | None = None, **changes: Any) -> Self:
        if isinstance(task, VisuomotorRotation) and not self.reacher:
            changes["shared_code"] = self.runs == 1
            idle = self.settings_type.model_fields.keys() - self.settings.reaching_only
            for name in sorted(idle & changes.keys()):
                if changes[name] != getattr(self.settings, name):
                    raise InputError(
                        f"model.{name} has no effect, since the trained code is frozen on "
                        "visuomotor_rotation. Leave it out; model.learning_fraction sets the rate."
                    )
        return super().continued(task, **changes)

    def may_copy_runs(self, old: Self) -> bool:
        return bool(self.reacher) and self.settings.shared_code
