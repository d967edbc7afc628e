"""A population code for the target's direction, read out as a reach and corrected by its error."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import torch
from matplotlib.figure import Figure
from torch import Tensor

from smtorch.errors import InputError
from smtorch.models.base import Learner
from smtorch.models.curve import MAX_BINS, Curve, bin_edges
from smtorch.models.rotation import analysis, kernel, plots
from smtorch.models.rotation.population import CIRCLE, Population, calibrated, respond
from smtorch.models.rotation.settings import RotationSettings
from smtorch.parallel import spread
from smtorch.tasks.directions import unit_vectors
from smtorch.tasks.reach_schedule import CLAMP, NO_FEEDBACK, ReachSchedule, Trials
from smtorch.tasks.visuomotor_rotation import VisuomotorRotation

_DEFAULT_ROWS = 1_000_000  # Of trials.csv; about as many as a spreadsheet opens.
_SHORTEST_REACH = 1e-3
_RUNAWAY_GROWTH = 1e6
_FEWEST_ABREAST = 8


def turned(vectors: Tensor, turn: Tensor) -> Tensor:
    """`vectors`, rotated by the direction of the unit vector `turn`."""
    (x, y), (cos, sin) = vectors.unbind(-1), turn.unbind(-1)
    return torch.stack([cos * x - sin * y, sin * x + cos * y], dim=-1)


class RotationNetwork(Learner[RotationSettings, VisuomotorRotation]):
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
    hands: Tensor  # (runs, recorded trials)
    unlearned: Tensor  # What is plastic, as it was at the start.
    activity: Tensor  # (targets, neurons), at the start.

    def _accept(self, task: Any) -> VisuomotorRotation:
        accepted = super()._accept(task)
        assert isinstance(accepted, VisuomotorRotation)
        return accepted.loaded(self.seed)

    @cached_property
    def schedule(self) -> ReachSchedule:
        return self.task.schedule(self.seed, self.runs)

    @property
    def length(self) -> int:
        return self.schedule.length

    @property
    def _learns_weights(self) -> bool:
        return self.settings.plasticity == "weights"

    @property
    def _plastic(self) -> Tensor:
        return self.weights if self._learns_weights else self.preferred_directions

    @property
    def _recorded_trials(self) -> int:
        usual = self.length if self.task.protocol else max(MAX_BINS, _DEFAULT_ROWS // self.runs)
        return min(self.length, self.settings.recorded_trials or usual)

    def build(self) -> None:
        settings, schedule = self.settings, self.schedule
        self.start = start = calibrated(settings)
        self.rule = kernel.Rule(
            self._learning_rate(),
            settings.retention,
            settings.output_noise,
            settings.output_noise * settings.noise_drives_learning,
        )
        self.add_state("weights", np.tile(start.weights, (self.runs, 1, 1)))
        self.add_state("preferred_directions", np.tile(start.preferred, (self.runs, 1)))
        self.add_state("adapted", self._plastic.numpy())
        self.add_state("hands", np.zeros((self.runs, self._recorded_trials)))
        self.add_constant("unlearned", self._plastic[0].numpy())
        self.add_constant("activity", start.activity(schedule.directions))
        spans = [schedule.adaptation.trials[:1], *schedule.final_spans]
        breaks = [end for span in spans for end in (span.start, span.stop)]
        self.error = Curve(self.runs, bin_edges(self.length, breaks), "Size of the error (degrees)")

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
        per_run = 20 * neurons + 12 * self._recorded_trials + 6 * len(analysis.SEPARATIONS)
        return 8 * (self.runs * per_run + 8 * neurons * (len(CIRCLE) + targets))

    def block_size(self) -> int:
        if self.backend == "torch":
            return int(np.clip(500_000 // self.runs, 16, 500))
        effort = max(self.settings.neurons / 15, 1) * (1 if self._learns_weights else 5)
        return max(16, int(500_000 / effort / self.runs))

    def block_from(self, start: int) -> range:
        block, adapted = super().block_from(start), self.schedule.adaptation.trials.stop
        return range(start, adapted) if start < adapted < block.stop else block

    def _noise(self, block: range) -> np.ndarray:
        if not self.rule.noise:
            return np.zeros((self.runs, len(block), 2))
        return self.draws("output").normal(block, 2)

    def learn_torch(self, block: range) -> None:
        trials, rule = self.schedule.present(block), self.rule
        directions = self.schedule.directions[trials.slot]
        slots, angles, rho = map(self.tensor, (trials.slot, directions, trials.perturbation))
        targets = self.tensor(unit_vectors(directions))
        undo = self.tensor(unit_vectors(-trials.perturbation))
        clamped = self.tensor(trials.feedback == CLAMP)
        shown = self.tensor(trials.feedback != NO_FEEDBACK)
        noise = self.tensor(self._noise(block))
        reaches = torch.empty_like(noise)
        D, plastic = self.weights, self._plastic
        for k in range(len(block)):
            if self._learns_weights:
                g = self.activity[slots[:, k]]
            else:
                away = angles[:, k, None] - self.preferred_directions
                g, slope = respond(self.start.tuning, away, torch)
            planned = (D * g[:, None]).sum(dim=2)
            scatter = planned.norm(dim=1, keepdim=True) * noise[:, k]
            reaches[:, k] = planned + rule.noise * scatter
            r = planned + rule.seen_noise * scatter
            # A clamped cursor ignores the reach, so the goal is always `rho` away from it.
            aim = torch.where(clamped[k], r / r.norm(dim=1, keepdim=True), targets[:, k])
            error = (shown[k] * (turned(aim, undo[k]) - r))[:, :, None]
            descent = error * g[:, None] if self._learns_weights else slope * (D * error).sum(dim=1)
            plastic.lerp_(self.unlearned, 1 - rule.retention).add_(rule.rate * descent)
        x, y = turned(reaches, self.tensor(unit_vectors(-directions))).unbind(-1)
        hands = torch.atan2(y, x).rad2deg()
        errors = (rho + hands * ~clamped + 180) % 360 - 180
        self._record(block, hands, errors.abs())

    def learn_compiled(self, block: range) -> None:
        trials = self.schedule.present(block)
        noise = self._noise(block).view(np.complex128)[..., 0]
        hands, errors = np.empty((2, self.runs, len(block)))

        def learn(runs: slice) -> None:
            own = trials._replace(slot=trials.slot[runs]) if len(trials.slot) > 1 else trials
            share = kernel.Block(own, noise[runs], hands[runs], errors[runs])
            self._run_kernel(self._plastic.numpy()[runs], share)
            kernel.score(share)

        spread(learn, self.runs)
        self._record(block, torch.from_numpy(hands), errors)

    def _run_kernel(self, plastic: np.ndarray, block: kernel.Block) -> None:
        start, directions, rule = self.unlearned.numpy(), self.schedule.directions, self.rule
        if not self._learns_weights:
            weights, tuning = self.weights[0].numpy(), self.start.tuning
            kernel.learn_preferred(plastic, start, weights, tuning, directions, rule, block)
            return
        abreast = len(block.trials.slot) == 1 and len(plastic) >= _FEWEST_ABREAST
        learn = kernel.learn_weights_abreast if abreast else kernel.learn_weights
        targets = unit_vectors(directions).view(np.complex128)[:, 0]
        learn(plastic, start, self.activity.numpy(), targets, rule, block)

    def _record(self, block: range, hands: Tensor, errors: Tensor | np.ndarray) -> None:
        self.error.record(errors)
        room = self.hands[:, block.start : block.stop]
        room.copy_(hands[:, : room.shape[1]])
        if block.stop == self.schedule.adaptation.trials.stop:
            self.adapted.copy_(self._plastic)

    def check_finite(self, weights: bool = False) -> None:
        # Errors are angles, so they stay small while noise blows the weights up.
        largest = np.abs(self.weights.cpu().numpy()).max()
        if largest > _RUNAWAY_GROWTH * max(np.abs(self.start.weights).max(), 1):
            raise self.diverged("its weights ran away")
        super().check_finite(weights)

    def _populations(self, plastic: Tensor) -> list[Population]:
        start, values = self.start, plastic.cpu().double().numpy()
        if self._learns_weights:
            return [Population(start.tuning, start.preferred, run) for run in values]
        return [Population(start.tuning, run, start.weights) for run in values]

    def hand_change(self) -> np.ndarray:
        """The noise-free turn of the hand when the adaptation ended, as (runs, separations)."""
        trained = self.schedule.adaptation
        return analysis.hand_change(self.start, self._populations(self.adapted), trained)

    def one_trial_fractions(self) -> np.ndarray:
        """The share of one noise-free error that is corrected, at each separation."""
        adaptation = self.schedule.adaptation
        rho = adaptation.perturbation or 1.0
        task = VisuomotorRotation(trials=1, targets=[adaptation.target], perturbation=rho)
        settings = self.settings.model_dump()
        settings.update(output_noise=0.0, dtype="float64")
        return -RotationNetwork(task, **settings).learn().hand_change()[0] / rho

    def _recording(self, trials: range) -> tuple[np.ndarray, Trials]:
        """The hands on those of `trials` that were recorded, and what they were shown."""
        hands = self.hands[:, trials.start : trials.stop].cpu().double().numpy()
        return hands, self.schedule.present(trials[: hands.shape[1]])

    def trial_table(self) -> pd.DataFrame:
        """The simulated behaviour so far, as a tidy trial table with one participant per run."""
        hands, trials = self._recording(range(self.position))
        return analysis.trial_table(hands, trials, self.schedule.directions)

    def measure(self) -> Mapping[str, np.ndarray]:
        adapting, spans = self.schedule.adaptation.trials, self.schedule.final_spans
        final = sum(len(span) * self.error.mean(span) for span in spans) / sum(map(len, spans))
        hands, trials = self._recording(adapting[:MAX_BINS])
        change = self.hand_change()
        after = analysis.folded(analysis.relative(change))
        per_trial = analysis.folded(analysis.relative(self.one_trial_fractions()))
        if not self.schedule.adaptation.perturbation:
            after[:] = np.nan
        return {
            "initial_error": self.error.mean(adapting[:1]),
            "final_error": np.asarray(final),
            "time_constant": analysis.time_constants(analysis.signed_errors(hands, trials), trials),
            "hand_change": analysis.at(change, 0),
            **{f"transfer_{x}_share": analysis.at(after, x) for x in (45, 90, 180)},
            "mean_transfer_share": analysis.circle_mean(after),
            **{
                f"trial_transfer_{x}_share": np.full(self.runs, analysis.at(per_trial, x))
                for x in (45, 90, 180)
            },
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "trials": self.trial_table(),
            "generalisation": self._generalisation(),
            "units": analysis.unit_table(self.start, self._populations(self.adapted)),
        }

    def _generalisation(self) -> pd.DataFrame:
        return analysis.generalisation_table(self.hand_change(), self.one_trial_fractions())

    def summary(self, metrics: Mapping[str, float]) -> list[pd.DataFrame]:
        notes = self.task.notes()
        if self._recorded_trials < self.length:
            notes.append(
                f"trials.csv holds the first {self._recorded_trials:,} trials of each run. "
                f"For all, set model.recorded_trials={self.length}."
            )
        return [*super().summary(metrics), *([pd.DataFrame({"note": notes})] if notes else [])]

    def histograms(self) -> Mapping[str, Tensor]:
        return {self.settings.plasticity: self._plastic}

    def draw_tuning(self) -> Figure:
        (now,) = self._populations(self._plastic[:1])
        hands = analysis.hand_by_target(now)
        return plots.tuning(now.activity(CIRCLE), hands, self.schedule.directions, self.position)

    def draw(self) -> dict[str, Figure]:
        adaptation = self.schedule.adaptation
        behaviour = analysis.behaviour_table(*self._recording(range(MAX_BINS)))
        units = analysis.unit_table(self.start, self._populations(self.adapted[:1]))
        return {
            "behaviour": plots.behaviour(behaviour),
            "generalisation": plots.generalisation(self._generalisation(), adaptation),
            "weights": plots.weights(units, adaptation),
        }
