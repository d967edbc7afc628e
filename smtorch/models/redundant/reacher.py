"""The redundant network on `visuomotor_rotation`: its two outputs are the reach."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from smtorch.models.redundant import equations, kernel, wiring
from smtorch.models.redundant.equations import Network, Noise
from smtorch.models.redundant.settings import RedundantSettings
from smtorch.models.visuomotor.kernel import Share
from smtorch.models.visuomotor.lesson import Lesson, TorchReaches
from smtorch.models.visuomotor.reacher import Reacher, State
from smtorch.tasks.directions import unit_vectors

_NOISE_AT_ONCE = 4_000_000


class RedundantReacher(Reacher[Any]):
    plastic = ("weights", "decoder", "recurrence")
    gap_advice = "Raise model.familiarisation_trials, or lower the noise and model.decay."

    @property
    def _units(self) -> int:
        return wiring.input_count(self.settings, 2)

    @property
    def width(self) -> int:
        return self.settings.neurons + self._units

    @property
    def _weights_per_run(self) -> int:
        settings = self.settings
        recurrent = settings.neurons if settings.recurrent_learning_rate else 0
        return settings.neurons * (self._units + (settings.muscles or 2) + recurrent)

    def network_bytes(self) -> float:
        return 8 * 6 * self.model.runs * self._weights_per_run

    def block_size(self) -> int:
        weights = self.model.runs * self._weights_per_run
        if self.model.backend == "torch":  # It holds a whole block's noise in memory.
            return min(super().block_size(), max(1, _NOISE_AT_ONCE // weights))
        return min(super().block_size(), max(20, 400_000_000 // weights))

    def build_network(self) -> None:
        self.model.draw_network(2)

    def _network(self, state: State, settings: RedundantSettings) -> Network:
        W, Z, M = (state[name] for name in self.plastic)
        return Network(settings, W, Z, M, self.model.pulls)

    def outputs(self, state: State, targets: Tensor) -> Tensor:
        return self._network(state, self.settings).forces(equations.encode(self.settings, targets))

    def activity(self, targets: Tensor) -> Tensor:
        first = self._network({k: values[:1] for k, values in self.state().items()}, self.settings)
        return first.responses(equations.encode(self.settings, targets))[0]

    def _settings_for(self, lesson: Lesson) -> RedundantSettings:
        silence = {"activity_noise": 0.0, "plasticity_noise": 0.0} if lesson.quiet else {}
        return self.settings.model_copy(update=silence)

    def learn_torch(self, state: State, reaches: TorchReaches) -> None:
        model, lesson = self.model, reaches.lesson
        settings = self._settings_for(lesson)
        network = self._network(state, settings)
        inputs = model.tensor(wiring.encode(settings, unit_vectors(lesson.directions)))
        noise = dict.fromkeys(Noise._fields, inputs.new_zeros(1, len(reaches), 1))
        for name, shape in wiring.noise_shapes(settings, 2).items():
            noise[name] = model.tensor(lesson.draws(name).normal(lesson.counters, *shape))
        unrotated = torch.eye(2, dtype=inputs.dtype, device=inputs.device)
        for k, shown in enumerate(reaches.shown):
            s = inputs[reaches.slots[:, k]].expand(model.runs, -1)
            draws = Noise(*(stream[:, k] for stream in noise.values()))
            planned = network.attempt(s, unrotated, draws)
            goal = planned + reaches.error(k, planned)
            if shown:
                network.learn(s, goal, unrotated, draws)
            else:
                network.rest(draws)

    def learn_compiled(self, state: State, lesson: Lesson) -> np.ndarray:
        settings, pulls = self._settings_for(lesson), self.model.pulls.numpy()
        W, Z, M = (state[name].numpy() for name in self.plastic)
        inputs = wiring.encode(settings, unit_vectors(lesson.directions)).astype(W.dtype)
        keys = np.stack([lesson.draws(name).keys for name in Noise._fields], axis=1)
        constants, first = kernel.constants_of(settings), lesson.counters.start
        unused = np.zeros(len(lesson.counters), np.int64)

        def learn(runs: slice, share: Share) -> None:
            goal, errors = np.empty((1, 2), W.dtype), np.empty_like(share.block.along)
            parts = W[runs], Z[runs], M[runs], keys[runs], errors
            kernel.learn_full(*parts, pulls, inputs, goal, unused, first, constants, share)

        return lesson.run_compiled(learn)
