import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from smtorch import Reaching, RedundantNetwork
from smtorch.models.redundant.equations import Network, Noise
from smtorch.models.redundant.kernel import REDUCED_SPAN, RULES
from smtorch.papers.flat import configure

VARIANTS = {
    "homogeneous": {},
    "gaussian": {"decoder": "gaussian", "initial_weight_sd": 0.5},
    "bimodal": {"decoder": "bimodal"},
    "even": {"decoder": "even"},
    "adaptable": {"decoder": "adaptable"},
    "one output": {"outputs": 1, "perturbation": 0},
    "five outputs": {"outputs": 5, "decoder": "gaussian"},
    "five adaptable outputs": {"outputs": 5, "decoder": "adaptable"},
    "fewer neurons than outputs": {"outputs": 12},
    "activity noise": {"activity_noise": 0.5},
    "plasticity noise": {"plasticity_noise": 0.1},
    "decay": {"decay": 0.05},
    "tuned": {"input_concentration": 2},
    "recurrent": {"recurrent_learning_rate": 0.1},
    "saturating": {"saturation": 3},
    "muscles": {"muscles": 6, "decoder": "gaussian"},
    "weight perturbation": {"rule": "weight_perturbation"},
    "node perturbation": {"rule": "node_perturbation"},
}


def network(**settings):
    small = {"neurons": 9, "runs": 3, "trials": 25, "baseline_trials": 15}
    return configure(RedundantNetwork, Reaching, **small | settings)


def assert_same_state(first, second, tolerance):
    theirs = second.state_dict()
    for name, ours in first.state_dict().items():
        np.testing.assert_allclose(ours, theirs[name], rtol=0, atol=tolerance, err_msg=name)


def assert_backends_agree(settings, tolerance=1e-10):
    compiled = network(backend="compiled", **settings).learn()
    assert compiled.weights.abs().max() > 0
    assert_same_state(compiled, network(backend="torch", **settings).learn(), tolerance)


@pytest.mark.parametrize("variant", VARIANTS)
def test_backends_agree(variant):
    assert_backends_agree(VARIANTS[variant])


@given(
    st.fixed_dictionaries(
        {
            "seed": st.integers(0, 1000),
            "neurons": st.integers(8, 40),
            "decoder": st.sampled_from(["homogeneous", "adaptable"]),
            "rule": st.sampled_from(RULES),
            "activity_noise": st.sampled_from([0, 0.1]),
            "plasticity_noise": st.sampled_from([0, 0.02]),
            "decay": st.sampled_from([0, 0.01]),
            "input_concentration": st.sampled_from([None, 4]),
            "recurrent_learning_rate": st.sampled_from([0, 0.01]),
            "saturation": st.sampled_from([None, 2]),
            "muscles": st.sampled_from([0, 5]),
        }
    )
)
def test_backends_agree_on_any_mixture_of_variants(settings):
    assert_backends_agree(settings | {"learning_rate": 0.05})


def test_reduced_form_equals_the_full_one_across_its_spans():
    assert_backends_agree({"trials": REDUCED_SPAN + 50, "learning_rate": 0.002}, 1e-11)
    assert_backends_agree({"neurons": 200}, 1e-12)


@pytest.mark.parametrize("variant", ["homogeneous", "adaptable", "weight perturbation"])
@pytest.mark.parametrize("backend", ["compiled", "torch"])
def test_blocks_may_end_anywhere(variant, backend, monkeypatch):
    whole = network(backend=backend, **VARIANTS[variant]).learn()
    monkeypatch.setattr(RedundantNetwork, "block_size", lambda self: 4)
    assert_same_state(whole, network(backend=backend, **VARIANTS[variant]).learn(), 1e-12)


def test_long_runs_of_the_reduced_form_do_not_depend_on_the_number_of_runs():
    few, many = (network(runs=runs, trials=9000, learning_rate=1e-3).learn() for runs in (1, 400))
    assert few.block_size() != many.block_size()
    assert torch.equal(few.weights[0], many.weights[0])


@pytest.mark.parametrize("muscles", [0, 6])
def test_updates_follow_the_gradient_of_the_error(muscles):
    variants = {"decoder": "adaptable", "recurrent_learning_rate": 0.3, "saturation": 2}
    model = network(muscles=muscles, initial_weight_sd=1, **variants)
    model.recurrence.copy_(model.tensor(model.draws("test").normal(9, 9) / 5))
    state = model.weights, model.decoder, model.recurrence
    W, Z, M = before = [part.clone().requires_grad_() for part in state]
    v, R = model.targets[1], model.rotations[1]
    h = W.mT @ v[:, None]
    command = Z @ (2 * torch.tanh((h + M @ h) / 2))
    movement = R @ (model.pulls @ command.relu() if muscles else command)
    ((v[:, None] - movement).square().sum() / 2).backward()

    Network(model.settings, *state, model.pulls).learn(v, v, R, Noise(*torch.zeros(3)))
    for new, old, rate in zip(state, before, (9 * 0.2, 0.1 / 9, 0.3), strict=True):
        assert old.grad.abs().max() > 1e-3
        torch.testing.assert_close(new, (old - rate * old.grad).detach(), rtol=0, atol=1e-13)


@pytest.mark.parametrize("rule", RULES[1:])
def test_perturbation_rules_follow_the_gradient_on_average(rule):
    step = {"decoder": "even", "neurons": 3, "trials": 1, "baseline_trials": 0}
    estimates = network(rule=rule, runs=4000, **step).learn().weights
    exact = network(**step).learn().weights[0]
    assert ((estimates.mean(0) - exact).abs() <= 4 * estimates.std(0) / 4000**0.5 + 1e-12).all()
    assert estimates.std(0).max() > 0.05
