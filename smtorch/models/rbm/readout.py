"""The batch delta rule from features to motor maps. Both arrive centred on their training mean."""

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


def closed_form(features: Tensor, maps: Tensor, steps: int) -> tuple[Tensor, Tensor]:
    """The weights after `steps` steps from zero, and the error before each step, in float64.

    Along a direction of variance l, each step removes the share rate * l of what is left.
    """
    features, maps = features.double(), maps.double()
    variances, directions = _spectrum(features)
    left = 1 - variances / variances[..., -1:]
    covariance = directions.mT @ (features.mT @ maps) / features.shape[-2]
    weights = directions @ (((1 - left**steps) / variances)[..., None] * covariance)

    taken = torch.arange(steps, device=features.device)[:, None]
    explainable = covariance.square().mean(dim=-1) / variances
    explained = (1 - left[..., None, :] ** (2 * taken)) @ explainable[..., None]
    return weights, maps.square().mean(dim=(-2, -1))[..., None] - explained[..., 0]
