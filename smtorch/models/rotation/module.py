"""A population code for the target's direction, read out as a reach and corrected by its error."""

from collections.abc import Mapping
from typing import Self

import numpy as np
import pandas as pd
import torch
from matplotlib.figure import Figure
from torch import Tensor

from smtorch.errors import InputError
from smtorch.models.rotation import analysis, kernel, plots
from smtorch.models.rotation.population import Population, calibrated, respond
from smtorch.models.rotation.settings import RotationSettings
from smtorch.models.visuomotor import plots as shared_plots
from smtorch.models.visuomotor.experiment import Experiment, Subject, Transfer
from smtorch.models.visuomotor.kernel import Rule, Share
from smtorch.models.visuomotor.lesson import TorchReaches
from smtorch.tasks.directions import CIRCLE
from smtorch.tasks.visuomotor_rotation import VisuomotorRotation

_SHORTEST_REACH = 1e-3
_RUNAWAY_GROWTH = 1e6
_FEWEST_ABREAST = 8


class RotationNetwork(Subject[RotationSettings, VisuomotorRotation]):
    """Learns a visuomotor rotation, and generalises it as far as its tuning curves overlap.

    Attributes:
        weights: Each unit's output vector, shaped (runs, 2, neurons).
        preferred_directions: In degrees, shaped (runs, neurons).
    """

    name = "rotation"
    settings_type = RotationSettings
    tasks = (VisuomotorRotation,)
    divergence_advice = "Lower model.learning_fraction or model.output_noise."

    weights: Tensor
    preferred_directions: Tensor
    adapted: Tensor  # What is plastic, as it was when the adaptation ended.
    unlearned: Tensor  # What is plastic, before any learning.
    inherited: Tensor  # In a continued run: what is plastic, as the origin left it.
    activity: Tensor  # (targets, neurons), at the start.

    @property
    def length(self) -> int:
        return self.schedule.length

    @property
    def _learns_weights(self) -> bool:
        return self.settings.plasticity == "weights"

    @property
    def _plastic(self) -> Tensor:
        return self.weights if self._learns_weights else self.preferred_directions

    def build(self) -> None:
        settings, schedule = self.settings, self.schedule
        self.start = start = calibrated(settings)
        self.rule = Rule(
            self._learning_rate(),
            settings.retention,
            settings.output_noise,
            settings.output_noise * settings.noise_drives_learning,
        )
        self.add_state("weights", np.tile(start.weights, (self.runs, 1, 1)))
        self.add_state("preferred_directions", np.tile(start.preferred, (self.runs, 1)))
        self.add_record("adapted", self._plastic.clone())
        if self.continued_from:
            self.add_record("inherited", self._plastic.clone())
        Experiment(self).build()
        self.add_constant("unlearned", self._plastic[0].numpy())
        self.add_constant("activity", start.activity(schedule.directions))

    def _learning_rate(self) -> float:
        """The paper's eta, from the learning fraction, once the settings are known to work."""
        settings, targets = self.settings, self.schedule.directions
        probed = np.union1d(targets, CIRCLE)  # Transfer is measured all round the circle.
        lengths = np.linalg.norm(self.start.reach(probed), axis=1)
        if not lengths.min() > _SHORTEST_REACH:
            raise InputError(
                f"No unit responds to a target at {probed[lengths.argmin()]:g} degrees: the "
                "tuning curves leave gaps. Raise model.neurons, or widen the tuning."
            )
        mean_gain = max(self.start.gain(CIRCLE, settings.plasticity).mean(), 1e-300)
        peak_gain = max(self.start.gain(targets, settings.plasticity).max(), mean_gain)
        limit = (1 + settings.retention) * mean_gain / peak_gain
        if settings.learning_fraction >= limit:
            raise InputError(
                f"model.learning_fraction={settings.learning_fraction:g} is past the stability "
                f"limit: each correction would overshoot further. Keep it below {limit:.3g}."
            )
        return float(settings.learning_fraction / mean_gain)

    def memory_bytes(self) -> float:
        neurons, targets = self.settings.neurons, len(self.schedule.directions)
        own = 8 * neurons * (20 * self.runs + 8 * (len(CIRCLE) + targets))
        return own + Experiment(self).memory_bytes()

    def block_size(self) -> int:
        if self.backend == "torch":
            return int(np.clip(500_000 // self.runs, 16, 500))
        effort = max(self.settings.neurons / 15, 1) * (1 if self._learns_weights else 5)
        return max(16, int(500_000 / effort / self.runs))

    def block_from(self, start: int) -> range:
        return Experiment(self).cut(super().block_from(start))

    def forward(self, directions: Tensor) -> Tensor:
        """The noise-free reaches to targets in degrees, shaped (runs, targets, 2)."""
        away = self.as_directions(directions)[:, None] - self.preferred_directions[:, None]
        return respond(self.start.tuning, away, torch)[0] @ self.weights.mT

    def probes(self) -> tuple[np.ndarray, np.ndarray]:
        return Experiment(self).probes()

    def probe_errors(self, inputs: Tensor, targets: Tensor) -> Tensor:
        return Experiment(self).probe_errors(inputs, targets)

    def _noise(self, block: range) -> np.ndarray:
        return Experiment(self).scatter(block)

    def learn_torch(self, block: range) -> None:
        reaches = TorchReaches(Experiment(self).lesson(block, self._noise(block)))
        D, plastic, rule = self.weights, self._plastic, self.rule
        for k in range(len(block)):
            if self._learns_weights:
                g = self.activity[reaches.slots[:, k]]
            else:
                away = reaches.angles[:, k, None] - self.preferred_directions
                g, slope = respond(self.start.tuning, away, torch)
            error = reaches.error(k, (D * g[:, None]).sum(dim=2))[:, :, None]
            descent = error * g[:, None] if self._learns_weights else slope * (D * error).sum(dim=1)
            plastic.lerp_(self.unlearned, 1 - rule.retention).add_(rule.rate * descent)
        self._record(block, *reaches.score())

    def learn_compiled(self, block: range) -> None:
        lesson = Experiment(self).lesson(block, self._noise(block))
        self._record(block, *lesson.run_compiled(self._run_kernel))

    def _run_kernel(self, runs: slice, share: Share) -> None:
        plastic, start, block = self._plastic.numpy()[runs], self.unlearned.numpy(), share.block
        if not self._learns_weights:
            fixed = self.weights[0].numpy(), self.start.tuning, self.schedule.directions
            kernel.learn_preferred(plastic, start, *fixed, self.rule, block)
            return
        abreast = len(block.trials.slot) == 1 and len(plastic) >= _FEWEST_ABREAST
        learn = kernel.learn_weights_abreast if abreast else kernel.learn_weights
        learn(plastic, start, self.activity.numpy(), share.targets, self.rule, block)

    def _record(
        self, block: range, hands: Tensor | np.ndarray, errors: Tensor | np.ndarray
    ) -> None:
        experiment = Experiment(self)
        experiment.record(block, hands, errors)
        if experiment.ends_adaptation(block):
            self.adapted.copy_(self._plastic)

    def check_finite(self, weights: bool = False) -> None:
        # Errors are angles, so they stay small while noise blows the weights up.
        largest = np.abs(self.weights.cpu().numpy()).max()
        if largest > _RUNAWAY_GROWTH * max(np.abs(self.start.weights).max(), 1):
            raise self.diverged("its weights ran away")
        super().check_finite(weights)

    @property
    def structure(self) -> tuple[str, ...]:
        shape = ("tuning", "tuning_width", "tuning_offset", "cosine_share", "plasticity")
        return ("neurons", *shape, "bimodal_width", "bimodal_ratio", "bimodal_peak")

    def take_over(self, old: Self) -> None:
        super().take_over(old)
        self.inherited.copy_(self._plastic)
        self.adapted.copy_(self._plastic)

    @property
    def watched(self) -> tuple[str, ...]:
        return ("preferred_directions" if self._learns_weights else "weights",)

    def refresh(self) -> None:
        """The steps and the results take what does not learn from the settings."""
        name, values = "weights", self.start.weights
        if self._learns_weights:
            name, values = "preferred_directions", self.start.preferred
        if not np.allclose(self.get_buffer(name).cpu().numpy(), values, rtol=1e-5, atol=1e-7):
            raise InputError(
                f"With model.plasticity={self.settings.plasticity} the {name} follow from the "
                "settings, and these were changed. Change only what learns."
            )

    def _populations(self, plastic: Tensor) -> list[Population]:
        start, values = self.start, plastic.cpu().double().numpy()
        if self._learns_weights:
            return [Population(start.tuning, start.preferred, run) for run in values]
        return [Population(start.tuning, run, start.weights) for run in values]

    def _begun(self) -> list[Population]:
        """The runs before the first trial; one serves where all were alike."""
        return self._populations(self.inherited) if self.continued_from else [self.start]

    def hand_change(self) -> np.ndarray:
        """The noise-free turn of the hand when the adaptation ended, as (runs, separations)."""
        trained = self.schedule.adaptation
        return analysis.hand_change(self._begun(), self._populations(self.adapted), trained)

    def one_trial_fractions(self) -> np.ndarray:
        """The share of one noise-free error that is corrected, at each separation."""
        adaptation = self.schedule.adaptation
        rho = adaptation.perturbation or 1.0
        task = VisuomotorRotation(trials=1, targets=[adaptation.target], perturbation=rho)
        settings = self.settings.model_dump()
        settings.update(output_noise=0.0, dtype="float64")
        return -RotationNetwork(task, **settings).learn().hand_change()[0] / rho

    def _transfer(self) -> Transfer:
        return Transfer(self.hand_change(), self.one_trial_fractions()[None])

    def _unit_table(self, runs: int) -> pd.DataFrame:
        begun = self._begun() * (1 if self.continued_from else runs)
        return analysis.unit_table(begun[:runs], self._populations(self.adapted[:runs]))

    def measure(self) -> Mapping[str, np.ndarray]:
        return Experiment(self).measure(self._transfer())

    def tables(self) -> dict[str, pd.DataFrame]:
        return Experiment(self).tables(self._transfer()) | {"units": self._unit_table(self.runs)}

    def summary(self, metrics: Mapping[str, float]) -> list[pd.DataFrame]:
        return super().summary(metrics) + Experiment(self).notes()

    def histograms(self) -> Mapping[str, Tensor]:
        return {self.settings.plasticity: self._plastic}

    def draw_tuning(self) -> Figure:
        (now,) = self._populations(self._plastic[:1])
        hands = analysis.hand_by_target(now)
        targets = self.schedule.directions
        return shared_plots.tuning(now.activity(CIRCLE), hands, targets, self.position)

    def draw(self) -> dict[str, Figure]:
        weights = plots.weights(self._unit_table(1), self.schedule.adaptation)
        return Experiment(self).draw(self._transfer()) | {"weights": weights}
