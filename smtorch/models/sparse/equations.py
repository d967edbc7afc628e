"""The network's equations in torch, for all runs at once. The kernels are tested against them."""

import torch
from torch import Tensor

from smtorch.models.sparse.settings import SparseSettings


def _normalised(rates: Tensor, dim: int) -> tuple[Tensor, Tensor]:
    length = rates.norm(dim=dim, keepdim=True)
    length = torch.where(length > 0, length, 1)
    return rates / length, length


def activity(settings: SparseSettings, J: Tensor, thresholds: Tensor, inputs: Tensor) -> Tensor:
    """The code of `inputs` (n, 4) or (runs, n, 4), shaped (runs, n, neurons)."""
    excess = inputs @ J.mT - thresholds[:, None]
    if settings.code == "sigmoid":
        rates = 0.5 + 0.5 * torch.tanh(settings.sigmoid_slope * excess)
    else:
        rates = torch.tanh(excess) if settings.code == "tanh" else excess.clamp(min=0)
    return _normalised(rates, 2)[0]


def tanh_activity(J: Tensor, given: Tensor) -> Tensor:
    """The tanh code of one input (runs, 4, 1), shaped (runs, neurons, 1)."""
    return _normalised(torch.tanh(J @ given), 1)[0]


def drive_step(settings: SparseSettings, u: Tensor, P: Tensor, e: Tensor) -> Tensor:
    """The step that the muscles' drives `u` want, given their pulls and the miss `e`."""
    g = u >= settings.least_learning_drive
    return settings.learning_rate * (g * (P.mT @ e) - settings.effort_cost * u.clamp(min=0))


def input_step(J: Tensor, W: Tensor, given: Tensor, step: Tensor) -> Tensor:
    """That step, taken back through the tanh code to J."""
    h = torch.tanh(J @ given)
    A, length = _normalised(h, 1)
    q = W.mT @ step
    return ((q - (q.mT @ A) * A) * (1 - h**2) / length) @ given.mT
