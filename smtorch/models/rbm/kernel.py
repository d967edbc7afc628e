"""CD-1 on the CPU: BLAS for the products, and one fused loop between each two of them.

Every pattern is the sum of one retinal code (of 49) and four postural codes (of 13 each). So the
two products of the positive phase are taken over those codes instead of the batch, exactly.
"""

import numpy as np

from smtorch.draws import uniform_at
from smtorch.models.rbm.settings import RBMSettings
from smtorch.parallel import kernel
from smtorch.tasks.gain_field import POSTURES, RETINAL_TARGETS, RETINAL_UNITS, GainField


@kernel
def _minus_input(
    retinal: np.ndarray, postural: np.ndarray, bias: np.ndarray, codes: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(codes)):
        target, line = retinal[codes[row, 0]], out[row]
        eye_x, eye_y = postural[0, codes[row, 1]], postural[1, codes[row, 2]]
        hand_x, hand_y = postural[2, codes[row, 3]], postural[3, codes[row, 4]]
        for j in range(line.size):
            line[j] = -(target[j] + eye_x[j] + eye_y[j] + hand_x[j] + hand_y[j] + bias[j])


@kernel
def _minus_biased(inputs: np.ndarray, bias: np.ndarray) -> None:
    for row in range(len(inputs)):
        line = inputs[row]
        for j in range(line.size):
            line[j] = -(line[j] + bias[j])


@kernel
def _odds_to_probability(values: np.ndarray) -> None:
    one = values.dtype.type(1)
    for index in range(values.size):
        values[index] = one / (one + values[index])


def _sigmoid_of_minus(values: np.ndarray) -> None:
    np.exp(values, out=values)  # NumPy's exp uses vector instructions, and numba's does not.
    _odds_to_probability(values.reshape(-1))


@kernel
def _sample(probabilities: np.ndarray, key: np.uint64, first: int, out: np.ndarray) -> None:
    for index in range(out.size):
        out[index] = out.dtype.type(uniform_at(key, first + index)) < probabilities[index]


@kernel
def _sum_by_code(
    hidden: np.ndarray, codes: np.ndarray, retinal: np.ndarray, postural: np.ndarray
) -> None:
    retinal[:] = 0
    postural[:] = 0
    for row in range(len(codes)):
        line = hidden[row]
        for part in range(5):
            total = retinal[codes[row, 0]] if part == 0 else postural[part - 1, codes[row, part]]
            for j in range(line.size):
                total[j] += line[j]


@kernel
def _residuals(
    data: np.ndarray, rows: np.ndarray, v1: np.ndarray, sums: np.ndarray, squares: np.ndarray
) -> None:
    sums[:] = 0
    for row in range(len(rows)):
        v0, line = data[rows[row]], v1[row]
        for i in range(line.size):
            residual = v0[i] - line[i]
            sums[i] += residual
            squares[i] += residual * residual


@kernel
def _step_weights(
    weights: np.ndarray,
    velocity: np.ndarray,
    positive: np.ndarray,
    negative: np.ndarray,
    factors: np.ndarray,
) -> None:
    momentum, rate, decay = factors[0], factors[1], factors[2]
    for k in range(weights.size):
        change = momentum * velocity[k] + rate * (positive[k] - negative[k]) - decay * weights[k]
        velocity[k] = change
        weights[k] += change


class Epochs:
    """One run's state, viewed in place, with the scratch arrays that its steps reuse."""

    def __init__(
        self,
        settings: RBMSettings,
        task: GainField,
        state: list[np.ndarray],
        data: np.ndarray,
        codes: np.ndarray,
    ) -> None:
        self.settings, self.data, self.codes = settings, data, codes
        self.W, (self.b,), (self.c,), self.dW, (self.db,), (self.dc,) = state
        dtype, (visible, neurons) = self.W.dtype, self.W.shape
        batch = min(settings.batch_size, len(data))
        self.retina_codes = task.retina_code(RETINAL_TARGETS).astype(dtype)
        self.posture_codes = task.posture_code(POSTURES).astype(dtype)
        self.retinal = np.empty((len(RETINAL_TARGETS), neurons), dtype)
        self.postural = np.empty((4, len(POSTURES), neurons), dtype)
        self.hidden, self.sampled = np.empty((2, batch, neurons), dtype)
        self.reconstructed = np.empty((batch, visible), dtype)
        self.positive, self.negative = np.empty((2, visible, neurons), dtype)
        self.residual, self.squares = np.empty((2, visible), dtype)

    def learn(self, epochs: range, orders: np.ndarray, keys: np.ndarray) -> np.ndarray:
        """Returns each epoch's mean squared reconstruction error."""
        errors, patterns, batch = [], len(self.data), self.settings.batch_size
        # An overflowing exp gives the right probability, 0. The module reports divergence.
        with np.errstate(over="ignore", invalid="ignore"):
            for epoch, order in zip(epochs, orders, strict=True):
                self.squares[:] = 0
                momentum = self.settings.momentum_at(epoch)
                for first in range(0, patterns, batch):
                    self._step(
                        order[first : first + batch], keys, epoch * patterns + first, momentum
                    )
                errors.append(self.squares.sum(dtype=np.float64) / self.data.size)
        return np.array(errors)

    def _step(self, rows: np.ndarray, keys: np.ndarray, shown: int, momentum: float) -> None:
        settings, W, n = self.settings, self.W, len(rows)
        visible, neurons = W.shape
        codes, h, s, v1 = (
            self.codes[rows],
            self.hidden[:n],
            self.sampled[:n],
            self.reconstructed[:n],
        )

        np.matmul(self.retina_codes, W[:RETINAL_UNITS], out=self.retinal)
        np.matmul(self.posture_codes, _postural_rows(W), out=self.postural)
        _minus_input(self.retinal, self.postural, self.c, codes, h)
        _sigmoid_of_minus(h)
        _sample(h.reshape(-1), keys[0], shown * neurons, s.reshape(-1))
        _sum_by_code(h, codes, self.retinal, self.postural)
        np.matmul(self.retina_codes.T, self.retinal, out=self.positive[:RETINAL_UNITS])
        np.matmul(self.posture_codes.T, self.postural, out=_postural_rows(self.positive))
        mean_h0 = self.postural[0].sum(axis=0) / n

        _minus_biased(np.matmul(s, W.T, out=v1), self.b)
        _sigmoid_of_minus(v1)
        if settings.sample_visible:
            _sample(v1.reshape(-1), keys[1], shown * visible, v1.reshape(-1))
        _minus_biased(np.matmul(v1, W, out=h), self.c)
        _sigmoid_of_minus(h)
        np.matmul(v1.T, h, out=self.negative)
        _residuals(self.data, rows, v1, self.residual, self.squares)

        rate = settings.learning_rate
        factors = np.array([momentum, rate / n, rate * settings.weight_decay], W.dtype)
        _step_weights(*(a.reshape(-1) for a in (W, self.dW, self.positive, self.negative)), factors)
        sparsity = settings.sparsity_cost * (settings.sparsity_target - mean_h0)
        self.db[:] = momentum * self.db + rate / n * self.residual
        self.dc[:] = momentum * self.dc + rate * (mean_h0 - h.sum(axis=0) / n + sparsity)
        self.b += self.db
        self.c += self.dc


def _postural_rows(matrix: np.ndarray) -> np.ndarray:
    return matrix[RETINAL_UNITS:].reshape(4, -1, matrix.shape[1])
