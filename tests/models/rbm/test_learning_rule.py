"""Contrastive divergence against a tiny RBM whose every state can be listed."""

from itertools import product

import numpy as np
import pytest
import torch

from smtorch import RBM, Diverged, GainField
from smtorch.models.rbm.module import contrastive_divergence


def tensor(values):
    return torch.tensor(values, dtype=torch.float64)


W = tensor([[0.5, -1], [1, 0.25], [-0.5, 0.75]])
B, C = tensor([0.1, -0.2, 0.3]), tensor([-0.4, 0.2])
DATA = tensor([[1, 0, 1], [0, 1, 1], [1, 1, 0]])
VISIBLE, HIDDEN = (tensor(list(product([0, 1], repeat=units))) for units in (3, 2))


def free_energy(v, weights=W):
    return -v @ B - torch.nn.functional.softplus(v @ weights + C).sum(dim=-1)


def log_likelihood(weights):
    return -free_energy(DATA, weights).mean() - (-free_energy(VISIBLE, weights)).logsumexp(0)


def chance(probabilities, state):
    return torch.where(state > 0, probabilities, 1 - probabilities).prod(dim=-1)


def forcing(state):
    """Noise that makes the sampled units take `state`."""
    return 1 - state


def gibbs_step(v0):
    """Every outcome of our step from one pattern with both layers sampled, and its chance."""
    for s, v in product(HIDDEN, VISIBLE):
        h0, v1, *_ = contrastive_divergence(v0[None], W, B, C, forcing(s))
        sampled = contrastive_divergence(v0[None], W, B, C, forcing(s), forcing(v))[1][0]
        yield sampled, chance(h0[0], s) * chance(v1[0], sampled)


@pytest.fixture(scope="module")
def transitions():
    matrix = torch.zeros(8, 8, dtype=torch.float64)
    for row, v0 in enumerate(VISIBLE):
        for v1, probability in gibbs_step(v0):
            matrix[row, int(v1 @ tensor([4, 2, 1]))] += probability
    return matrix


def test_the_oracle_has_the_known_likelihood():
    joint = VISIBLE @ W @ HIDDEN.T + (VISIBLE @ B)[:, None] + HIDDEN @ C
    assert joint.flatten().logsumexp(0) == pytest.approx(3.8734578840, abs=1e-9)
    assert log_likelihood(W) == pytest.approx(-1.9961306059, abs=1e-9)


def test_a_sampled_step_leaves_the_model_distribution_unchanged(transitions):
    model = (-free_energy(VISIBLE)).softmax(0)
    torch.testing.assert_close(model @ transitions, model, rtol=0, atol=1e-15)


@pytest.mark.parametrize(("steps", "gap"), [(1, 9.1e-3), (2, 1.2e-3), (5, 1.9e-6), (10, 5e-11)])
def test_longer_chains_approach_the_gradient_of_the_likelihood(transitions, steps, gap):
    gradient = torch.func.grad(log_likelihood)(W)
    start = (VISIBLE[:, None] == DATA).all(dim=-1).double().mean(dim=1)
    moved = start - start @ torch.linalg.matrix_power(transitions, steps)
    update = VISIBLE.T @ (moved[:, None] * torch.sigmoid(VISIBLE @ W + C))
    assert gap / 2 < (update - gradient).abs().max() < gap


def test_the_default_step_has_the_known_expectation():
    expected = torch.zeros_like(W)
    for v0, s in product(DATA, HIDDEN):
        h0, _, _, correlation = contrastive_divergence(v0[None], W, B, C, forcing(s))
        expected += chance(h0[0], s) * correlation / len(DATA)
    known = [[0.13097791, 0.02138275], [0.09115989, 0.02038403], [-0.00857990, 0.06318644]]
    np.testing.assert_allclose(expected, known, atol=1e-8)


@pytest.mark.parametrize(
    "variant", [{"sample_visible": True}, {"sparsity_cost": 0.1}, {"batch_size": 1000}]
)
def test_the_backends_agree_in_each_variant(variant):
    settings = {"neurons": 7, "batch_size": 12, "dtype": "float64", "runs": 2} | variant
    settings["readout_steps"] = 100  # Each further step magnifies the rounding of the code.
    compiled, reference = (
        RBM(GainField(epochs=8, patterns=30), backend=backend, **settings).learn()
        for backend in ("compiled", "torch")
    )
    # The bound is relative too, because seven units need readout weights in the hundreds.
    torch.testing.assert_close(
        compiled.state_dict(), reference.state_dict(), rtol=1e-10, atol=1e-10
    )


def test_a_wild_learning_rate_is_reported_and_a_timid_one_is_not():
    task = GainField(epochs=20, patterns=104)
    with pytest.raises(Diverged, match=r"stuck at 0 or 1.*learning_rate"):
        RBM(task, neurons=30, learning_rate=100).learn()
    assert RBM(task, neurons=30, learning_rate=1e-6).learn().finished


def test_a_short_run_at_full_size_grows_gain_fields():
    metrics = RBM(GainField(epochs=300, heldout_patterns=200)).learn().metrics()
    assert metrics["reconstruction_error"] < 1e-3
    assert metrics["gain_field_share"] >= 0.08
    assert metrics["untrained_gain_field_share"] <= 0.02
    assert metrics["modulated_share"] > 0.6
    assert metrics["motor_error_deg"] < 2.0
    controls = (metrics[f"{name}_early_peak_error_deg"] for name in ("untrained", "raw_input"))
    assert metrics["early_peak_error_deg"] < min(controls)
