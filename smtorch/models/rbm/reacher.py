"""The RBM on `visuomotor_rotation`: its code is trained and frozen, and the readout adapts.

A reach is the centre of mass of the motor map, which sees the map only through three sums: its
two first moments and its mass. The delta rule is linear, so it acts on those sums exactly as on
the 1,225 motor units, and three rows of weights (`moment_weights`) stand for the whole readout.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from smtorch.errors import InputError
from smtorch.models.visuomotor.kernel import Share, reach_error, slot_of
from smtorch.models.visuomotor.lesson import Lesson, TorchReaches
from smtorch.models.visuomotor.reacher import FAMILIAR, Reacher, State
from smtorch.parallel import kernel
from smtorch.tasks.directions import unit_vectors
from smtorch.tasks.gain_field import MOTOR_GRID, RETINAL_UNITS, GainField
from smtorch.tasks.reach_schedule import NO_FEEDBACK

RADIUS = 9.0  # Degrees from the fovea: the edge of the trained targets.
_OF_THE_CODE = ("retinal_weights", "resting_input", "mean_activity")


@kernel
def _learn_reaches(
    weights: np.ndarray, means: np.ndarray, rates: np.ndarray, features: np.ndarray, share: Share
) -> None:
    """`features` is shaped (runs or 1, slots, neurons)."""
    for run, trial in np.ndindex(share.block.along.shape):
        f, M = features[min(run, len(features) - 1), slot_of(share, run, trial)], weights[run]
        x, y, mass = np.float64(means[run, 0]), np.float64(means[run, 1]), np.float64(means[run, 2])
        for n in range(f.size):
            x, y, mass = x + M[0, n] * f[n], y + M[1, n] * f[n], mass + M[2, n] * f[n]
        planned = complex(x / mass, y / mass)
        goal = planned + reach_error(share, run, trial, planned)
        if share.block.trials.feedback[trial] != NO_FEEDBACK:
            for row, miss in enumerate((goal.real - x, goal.imag - y, 1 - mass)):
                step = rates[run] * miss
                for n in range(f.size):
                    M[row, n] += step * f[n]


class RBMReacher(Reacher[Any]):
    plastic = ("moment_weights",)
    fixed = ("mean_moments", "unit_rate")
    rate_setting = "model.learning_fraction"
    gap_advice = "Raise model.familiarisation_trials, model.code_epochs or model.neurons."

    @property
    def width(self) -> int:
        return self.settings.neurons

    @property
    def _codes(self) -> int:
        return 1 if self.settings.shared_code else self.model.runs

    @property
    def lead(self) -> int:
        return (
            0
            if self.model.continued_from
            else self.settings.code_epochs + self.settings.readout_length
        )

    def network_bytes(self) -> float:
        return 8 * self.settings.neurons * 12 * self.model.runs  # The code guards its own.

    def build_network(self) -> None:
        model, neurons = self.model, self.settings.neurons
        model.code = model.new_code(self._codes)
        model.add_state("moment_weights", np.zeros((model.runs, 3, neurons)))
        model.add_state("mean_moments", np.tile([0.0, 0.0, 1.0], (model.runs, 1)))
        model.add_state("mean_activity", np.zeros((model.runs, neurons)))
        model.add_state("unit_rate", np.zeros(model.runs))  # One over the mean squared feature.

    def state(self) -> dict[str, Tensor]:
        model, code = self.model, self.model.code
        rest = model.tensor(code.task.encode(np.zeros(6))[RETINAL_UNITS:])
        resting = rest @ code.weights[:, RETINAL_UNITS:] + code.hidden_bias[:, 0]
        parts = code.weights[:, :RETINAL_UNITS], resting, model.mean_activity
        of_runs = (part.expand(model.runs, *part.shape[1:]) for part in parts)
        return super().state() | dict(zip(_OF_THE_CODE, of_runs, strict=True))

    def _hidden(self, state: State, targets: Tensor) -> Tensor:
        """With the eye and the hand at 0, shaped (runs or 1, targets, neurons)."""
        task: GainField = self.model.code.task
        centres = self.model.tensor(task.retina_centres)
        along = torch.exp(
            -((RADIUS * targets[..., None] - centres) ** 2) / (2 * task.retina_width**2)
        )
        retina = (along[:, 1, :, None] * along[:, 0, None, :]).flatten(1)
        weights, resting = (state[name][: self._codes] for name in _OF_THE_CODE[:2])
        return torch.sigmoid(retina @ weights + resting[:, None])

    def _features(self, state: State, targets: Tensor) -> Tensor:
        return self._hidden(state, targets) - state["mean_activity"][: self._codes, None]

    def prepare(self) -> None:
        """Take up the readout that `gain_field` trained, in units of one goal's map."""
        model, code = self.model, self.model.code
        places = np.column_stack([MOTOR_GRID / RADIUS, np.ones(len(MOTOR_GRID))])
        places /= code.task.motor_map(np.zeros(6)).sum()
        model.moment_weights.copy_((code.readout_weights @ model.tensor(places)).mT)
        model.mean_moments.copy_(model.tensor(code.task.motor_map(code.patterns).mean(1) @ places))
        model.mean_activity.copy_(code(code.visible).mean(dim=1))
        features = self._features(self.state(), model.tensor(unit_vectors(FAMILIAR)))
        model.unit_rate.copy_(1 / features.square().sum(dim=2).mean(dim=1))
        self._refuse_unstable_fraction()

    def _refuse_unstable_fraction(self) -> None:
        features = self._features(self.state(), self.model.tensor(unit_vectors(FAMILIAR)))
        limit = 2 / float((features.square().sum(dim=2) * self.model.unit_rate[:, None]).max())
        if (fraction := self.settings.learning_fraction) >= limit:
            raise InputError(
                f"model.learning_fraction={fraction:g} is past the stability limit: each "
                f"correction would overshoot further. Keep it below {limit:.3g} for this code."
            )

    def take_over(self, old: Any) -> None:
        trained = old.code if old.reacher else old
        if not trained.finished:
            raise InputError(
                f"That run has trained its code for {trained.position} of {trained.length} steps. "
                "Finish it first, with resume= or model.learn()."
            )
        self.model.code.adopt(trained)
        if not old.reacher:
            self.prepare()
        self._refuse_unstable_fraction()
        super().take_over(old)

    def block_from(self, start: int) -> range:
        return self.model.code.block_from(start) if start < self.lead else super().block_from(start)

    def learn(self, positions: range) -> None:
        if positions.start >= self.lead:
            super().learn(positions)
            return
        code = self.model.code
        (code.learn_compiled if self.model.backend == "compiled" else code.learn_torch)(positions)
        code.position = positions.stop
        if code.finished:
            code.check_finite()
            self.prepare()
            self.familiarise()

    def check(self) -> None:
        super().check()
        if not self.model.code.finished:
            self.model.code.check_finite()

    def outputs(self, state: State, targets: Tensor) -> Tensor:
        features = self._features(state, targets)
        moments = features @ state["moment_weights"].mT + state["mean_moments"][:, None]
        return moments[..., :2] / moments[..., 2:]

    def activity(self, targets: Tensor) -> Tensor:
        return self._hidden({k: values[:1] for k, values in self.state().items()}, targets)[0]

    def _lesson_parts(self, state: State, lesson: Lesson) -> tuple[Tensor, ...]:
        features = self._features(state, self.model.tensor(unit_vectors(lesson.directions)))
        rates = self.settings.learning_fraction * state["unit_rate"]
        return state["moment_weights"], state["mean_moments"], rates, features

    def learn_torch(self, state: State, reaches: TorchReaches) -> None:
        M, means, rates, features = self._lesson_parts(state, reaches.lesson)
        codes = torch.arange(len(features), device=M.device)
        for k, shown in enumerate(reaches.shown):
            f = features[codes, reaches.slots[:, k], None]
            moments = means + (M * f).sum(dim=2)
            planned, mass = moments[:, :2] / moments[:, 2:], moments[:, 2:]
            goal = torch.cat([planned + reaches.error(k, planned), torch.ones_like(mass)], dim=1)
            if shown:
                M += (rates[:, None] * (goal - moments))[..., None] * f

    def learn_compiled(self, state: State, lesson: Lesson) -> np.ndarray:
        M, means, rates, features = (part.numpy() for part in self._lesson_parts(state, lesson))

        def learn(runs: slice, share: Share) -> None:
            own = features[runs] if len(features) > 1 else features
            _learn_reaches(M[runs], means[runs], rates[runs], own, share)

        return lesson.run_compiled(learn)
