"""One network as plain arrays: its code, and its response to any input."""

from dataclasses import dataclass

import numpy as np

from smtorch.models.sparse.settings import SparseSettings
from smtorch.tasks.wrist import Wrist

_CHUNK_VALUES = 50_000  # Activities computed at once: few enough to stay in the cache.


@dataclass(frozen=True)
class Network:
    settings: SparseSettings
    task: Wrist
    input_weights: np.ndarray  # (neurons, 4)
    thresholds: np.ndarray  # (neurons,), infinite for a removed unit
    weights: np.ndarray  # (muscles, neurons)

    def activity(self, inputs: np.ndarray) -> np.ndarray:
        """Shaped (inputs, neurons). Each row has length 1, or 0 if no unit fires."""
        rates = self._rates(inputs @ self.input_weights.T - self.thresholds)
        lengths = np.sqrt(np.einsum("cn,cn->c", rates, rates))
        return rates / np.where(lengths > 0, lengths, 1)[:, None]

    def _rates(self, excess: np.ndarray) -> np.ndarray:
        if self.settings.code == "sigmoid":
            # Not the logistic function: this form rounds to exactly 0, which learning needs.
            return 0.5 + 0.5 * np.tanh(self.settings.sigmoid_slope * excess)
        return np.tanh(excess) if self.settings.code == "tanh" else np.maximum(excess, 0)

    def codes(self) -> np.ndarray:
        """The activity in each training condition."""
        return self.activity(self.task.inputs(self.task.directions))

    def tuning(self) -> np.ndarray:
        """The same, shaped (neurons, postures, targets)."""
        return self.codes().T.reshape(-1, len(self.task.postures), self.task.targets)

    def drives(self, directions: np.ndarray) -> np.ndarray:
        """The muscles' drive for each direction in each posture, shaped (rows, muscles)."""
        inputs, step = self.task.inputs(directions), max(1, _CHUNK_VALUES // len(self.thresholds))
        chunks = (inputs[first : first + step] for first in range(0, len(inputs), step))
        return np.concatenate([self.activity(chunk) @ self.weights.T for chunk in chunks])

    def errors(self, directions: np.ndarray) -> np.ndarray:
        return self.task.errors(directions, self.drives(directions))
