"""The batch delta rule from features to motor maps. Both arrive centred on their training mean."""

import math

import torch
from torch import Tensor


def centred(values: Tensor) -> Tensor:
    return values - values.mean(dim=-2, keepdim=True)


def _spectrum(features: Tensor) -> tuple[Tensor, Tensor]:
    variances, directions = torch.linalg.eigh(features.mT @ features / features.shape[-2])
    return variances.clamp(min=1e-14), directions


def stable_rate(features: Tensor) -> Tensor:
    """One over the largest variance, at which no direction overshoots."""
    variances, _ = _spectrum(features.double())
    return (1 / variances[..., -1, None, None]).to(features.dtype)


def delta_step(weights: Tensor, features: Tensor, maps: Tensor, rate: Tensor) -> Tensor:
    """One step, in place. Returns the mean squared error before it."""
    error = maps - features @ weights
    weights += rate * features.mT @ error / features.shape[-2]
    return error.square().mean(dim=(-2, -1))


class Solution:
    """The delta rule from zero weights, solved in float64 for any number of steps.

    Along a direction of variance l, each step removes the share rate * l of what is left.
    """

    def __init__(self, features: Tensor, maps: Tensor) -> None:
        features, maps = features.double(), maps.double()
        self.variances, self.directions = _spectrum(features)
        self.left = 1 - self.variances / self.variances[..., -1:]
        self.covariance = self.directions.mT @ (features.mT @ maps) / features.shape[-2]
        self.first_error = maps.square().mean(dim=(-2, -1))

    def weights(self, steps: int) -> Tensor:
        learned = (1 - self.left**steps) / self.variances
        return self.directions @ (learned[..., None] * self.covariance)

    def errors(self, steps: int) -> Tensor:
        """The mean squared error before each step."""
        explainable = self.covariance.square().mean(dim=-1) / self.variances
        # Powers are slow, so a step's is the product of one per stride and one within the stride.
        stride, device = math.isqrt(steps) + 1, self.left.device
        within = self.left[..., None, :] ** (2 * torch.arange(stride, device=device)[:, None])
        strides = within**stride
        unexplained = ((strides * explainable[..., None, :]) @ within.mT).flatten(-2)[..., :steps]
        return (self.first_error - explainable.sum(dim=-1))[..., None] + unexplained


def closed_form(features: Tensor, maps: Tensor, steps: int) -> tuple[Tensor, Tensor]:
    """The weights after `steps` steps from zero, and the error before each step."""
    solution = Solution(features, maps)
    return solution.weights(steps), solution.errors(steps)
