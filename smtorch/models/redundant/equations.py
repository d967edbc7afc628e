"""One trial of the network in torch, for all runs at once. The kernels are tested against it."""

from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from smtorch.models.redundant.settings import RedundantSettings
from smtorch.models.visuomotor.lesson import headings


class Noise(NamedTuple):
    """A trial's standard normal draws. Those that the settings do not use are a plain zero."""

    activity: Tensor
    plasticity: Tensor
    search: Tensor


def _times(matrices: Tensor, vectors: Tensor) -> Tensor:
    return (vectors[:, None] @ matrices.mT)[:, 0]


def _outer(left: Tensor, right: Tensor) -> Tensor:
    return left[..., :, None] * right[..., None, :]


def _squared_error(e: Tensor) -> Tensor:
    return e.square().sum(dim=1) / 2


def encode(settings: RedundantSettings, targets: Tensor) -> Tensor:
    """`wiring.encode`, on the targets' device."""
    if settings.input_concentration is None:
        return targets
    units = torch.arange(settings.input_units, dtype=targets.dtype, device=targets.device)
    cosines = targets @ headings(units * 360 / settings.input_units).T
    code = torch.softmax(settings.input_concentration * cosines, dim=1)
    return code / code.norm(dim=1, keepdim=True)


def _summed(s: Tensor, W: Tensor) -> Tensor:
    """W s, for one input that the runs share, or one for each."""
    return s @ W if s.dim() == 1 else _times(W.mT, s)


@dataclass
class Network:
    """The paper's symbols, except that W is stored transposed: (runs, inputs, neurons)."""

    settings: RedundantSettings
    W: Tensor
    Z: Tensor
    M: Tensor
    P: Tensor

    def activity(self, h: Tensor) -> Tensor:
        """Without noise, from the summed input h = W s."""
        if self.settings.recurrent_learning_rate:
            h = h + (h @ self.M.mT if h.dim() == 3 else _times(self.M, h))
        c = self.settings.saturation
        return c * torch.tanh(h / c) if c else h

    def movement(self, A: Tensor, R: Tensor) -> Tensor:
        command = _times(self.Z, A)
        force = command.clamp(min=0) @ self.P.mT if self.settings.muscles else command
        return force @ R.mT

    def responses(self, inputs: Tensor) -> Tensor:
        """The noise-free activity for each row of `inputs`, shaped (runs, n, neurons)."""
        return self.activity(inputs @ self.W)

    def forces(self, inputs: Tensor) -> Tensor:
        """What that activity does before any rotation, shaped (runs, n, outputs)."""
        command = self.responses(inputs) @ self.Z.mT
        return command.clamp(min=0) @ self.P.mT if self.settings.muscles else command

    def attempt(self, s: Tensor, R: Tensor, noise: Noise, W: Tensor | None = None) -> Tensor:
        """This trial's movement, with these weights or the network's own."""
        clean = self.activity(_summed(s, self.W if W is None else W))
        return self.movement(clean + self.settings.activity_noise * noise.activity, R)

    def rest(self, noise: Noise) -> None:
        """A trial that shows no error."""
        self.W *= 1 - self.settings.decay
        self.W += self.settings.plasticity_noise * noise.plasticity

    def learn(self, s: Tensor, v: Tensor, R: Tensor, noise: Noise) -> Tensor:
        """Reach for `v`, given the input `s` and the rotation `R`; update; return E."""
        settings, N = self.settings, self.settings.neurons
        h = _summed(s, self.W)
        clean = self.activity(h)
        A = clean + settings.activity_noise * noise.activity
        e = v - self.movement(A, R)
        E = _squared_error(e)

        # The error travels back through each stage, before any weight changes.
        at_command = e @ R
        if settings.muscles:  # With > in place of >=, nothing would ever move from W = 0.
            at_command = (_times(self.Z, A) >= 0) * (at_command @ self.P)
        at_neurons = _times(self.Z.mT, at_command)
        if settings.saturation:
            at_neurons = (1 - (clean / settings.saturation) ** 2) * at_neurons

        if settings.rule == "gradient":
            descent = _outer(s, self._through_recurrence(at_neurons))
        else:
            descent = self._search(s, v, R, noise, E)

        self.W *= 1 - settings.decay
        self.W += (
            N * settings.learning_rate * descent + settings.plasticity_noise * noise.plasticity
        )
        if settings.decoder_rate:
            self.Z += settings.decoder_rate / N * _outer(at_command, A)
        if settings.recurrent_learning_rate:
            self.M += settings.recurrent_learning_rate * _outer(at_neurons, h)
        return E

    def _through_recurrence(self, at_neurons: Tensor) -> Tensor:
        if self.settings.recurrent_learning_rate:
            return at_neurons + _times(self.M.mT, at_neurons)
        return at_neurons

    def _search(self, s: Tensor, v: Tensor, R: Tensor, noise: Noise, E: Tensor) -> Tensor:
        """Estimate the descent from what one random change of W does to this trial's error."""
        settings, sigma = self.settings, self.settings.search_sd
        X = noise.search if settings.rule == "weight_perturbation" else _outer(s, noise.search)
        rise = _squared_error(v - self.attempt(s, R, noise, self.W + sigma * X)) - E
        return -rise[:, None, None] * X / sigma
