"""The compiled step and its vectors, against the paper's equations and SciPy."""

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

from smtorch import RBM, GainField
from smtorch.models.rbm import lanes
from smtorch.parallel import kernel


@kernel
def sigmoids(values):
    for row in range(len(values)):
        lanes.store(values, row, 0, lanes.sigmoid(lanes.load(values, row, 0)))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_sigmoid_is_exact_to_a_few_roundings(dtype):
    width = lanes.VECTOR_BYTES // dtype().itemsize
    values = np.linspace(-39, 39, 500 * width, dtype=dtype).reshape(-1, width)
    values[0, :5] = -np.inf, -1e30, 1e30, np.inf, np.nan
    wanted = expit(values.astype(float))
    sigmoids(values)
    np.testing.assert_allclose(values[1:], wanted[1:], rtol=4 * np.finfo(dtype).eps)
    np.testing.assert_allclose(values[0], wanted[0], rtol=1e-6, atol=1e-17)


def after_two_epochs(backend, patterns, **options):
    model = RBM(GainField(epochs=3, patterns=patterns), backend=backend, **options)
    getattr(model, f"learn_{backend}")(range(2))
    return model.state_dict()


@settings(max_examples=20)
@given(st.integers(1, 70), st.integers(1, 45), st.integers(2, 60), st.booleans())
def test_no_size_of_network_or_batch_shows_the_padding(neurons, batch_size, patterns, sampled):
    options = {"neurons": neurons, "batch_size": batch_size, "sample_visible": sampled}
    options |= {"learning_rate": 0.02, "sparsity_cost": 0.1, "dtype": "float64"}
    states = (after_two_epochs(backend, patterns, **options) for backend in ("compiled", "torch"))
    torch.testing.assert_close(*states, rtol=1e-10, atol=1e-10)


def test_single_precision_agrees_too():
    states = (after_two_epochs(backend, 50, neurons=37) for backend in ("compiled", "torch"))
    torch.testing.assert_close(*states, rtol=1e-4, atol=1e-5)
