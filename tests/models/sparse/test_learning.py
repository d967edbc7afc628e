"""The learning rule, against closed forms, autograd and a plain loop."""

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal

from smtorch.benchmark.cases.sparse import numpy_loop

TANH = {"code": "tanh", "neurons": 40, "initial_weight_norm": 1}
VARIANTS = {
    "sparse": {"neurons": 2000, "threshold": 3},
    "dense": {"threshold": -1},
    "mixed": {"threshold_sd": 0.1},
    "sigmoid": {"code": "sigmoid", "sigmoid_slope": 5},
    "steep sigmoid": {"code": "sigmoid"},
    "unmasked": {"threshold": -1, "mask": "none"},
    "co-contracted": {"threshold": -1, "initial_drive": 1},
    "printed mask": {"mask": "inactive", "initial_weight_norm": 0.1},
    "effort": {"effort_cost": 0.1},
    "lesion": {"lesion": "multi_posture"},
    "another wrist": {
        "targets": 5,
        "postures": [[1, 0], [0, 1]],
        "muscle_directions": [0, 120, 240],
        "muscle_turns": [0, [10, 20, 30]],
    },
    "tanh, W": TANH,
    "tanh, J": TANH | {"trained": "input"},
    "tanh, both": TANH | {"trained": "both", "effort_cost": 0.05},
    "tanh, unmasked": TANH | {"trained": "both", "mask": "none"},
    "tanh from zero": TANH | {"trained": "both", "input_weight_sd": 0},
}
both_backends = pytest.mark.parametrize("backend", ["compiled", "torch"])


def schedule(model):
    return model.draws("conditions").integers(model.task.conditions, model.length)[0]


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_backends_agree(sparse, variant):
    settings = {"neurons": 300, "trials": 300, "runs": 2} | VARIANTS[variant]
    if "code" not in settings or settings["code"] == "sigmoid":
        settings.setdefault("threshold", 2.2)
    compiled, reference = (sparse(backend=b, **settings).learn() for b in ("compiled", "torch"))
    torch.testing.assert_close(compiled.state_dict(), reference.state_dict(), rtol=0, atol=1e-10)


@both_backends
def test_single_precision_follows_double(sparse, backend):
    single = sparse(trials=100, dtype="float32", backend=backend).learn()
    assert single.weights.dtype == torch.float32
    assert_allclose(single.weights, sparse(trials=100).learn().weights, atol=1e-4)


@pytest.mark.parametrize("variant", ["sparse", "tanh, both"])
def test_the_ends_of_blocks_change_nothing(sparse, variant):
    whole, pieces = (sparse(trials=5000, **VARIANTS[variant]) for _ in range(2))
    pieces.block_size = lambda: 777
    torch.testing.assert_close(
        whole.learn().state_dict(), pieces.learn().state_dict(), rtol=0, atol=0
    )


def test_a_long_run_matches_the_benchmarks_numpy_loop(sparse):
    model = sparse(trials=20_000).learn()
    arrays = model.codes[0].numpy(), model.inputs[:, :2].numpy(), model.pulls.numpy()
    weights, errors = numpy_loop(*arrays, schedule(model), 0.4)
    assert_allclose(model.weights[0], weights, rtol=0, atol=1e-10)
    binned = np.add.reduceat(errors, model.error.edges[:-1])
    assert_allclose(model.error.sums[0], binned, rtol=0, atol=1e-10)
    assert model.metrics()["final_error"] == pytest.approx(errors[18_000:].mean(), rel=1e-4)


@both_backends
def test_the_first_trial_moves_every_drive_by_its_overlap(sparse, backend):
    model = sparse(trials=1, backend=backend).learn()
    (c,), codes = schedule(model), model.codes[0]
    expected = 0.4 * torch.outer(model.pulls[c].T @ model.inputs[c, :2], codes @ codes[c])
    assert_allclose(model.weights[0] @ codes.T, expected, atol=1e-15)
    assert model.metrics()["initial_error"] == pytest.approx(0.5)


@both_backends
@pytest.mark.parametrize("trained", ["output", "input", "both"])
def test_a_step_descends_the_gradient_of_the_cost(sparse, backend, trained):
    code = {"threshold": 0.5, "initial_weight_norm": 1} if trained == "output" else TANH
    model = sparse(trials=1, effort_cost=0.3, trained=trained, backend=backend, **code)
    J, W = (weights[0].clone().requires_grad_() for weights in (model.input_weights, model.weights))
    (c,) = schedule(model)
    excess = J @ model.inputs[c]
    rates = torch.relu(excess - 0.5) if trained == "output" else torch.tanh(excess)
    muscles = torch.relu(W @ rates / rates.norm())
    assert 0 < muscles.count_nonzero() < 5
    miss = model.inputs[c, :2] - model.pulls[c] @ muscles
    ((miss @ miss + 0.3 * muscles @ muscles) / 2).backward()
    model.learn()
    for after, before, learns in (
        (model.input_weights, J, trained != "output"),
        (model.weights, W, trained != "input"),
    ):
        assert_allclose(after[0], before.detach() - 0.4 * learns * before.grad, atol=1e-14)


@both_backends
def test_the_printed_mask_never_leaves_zero_weights(sparse, backend):
    model = sparse(trials=50, mask="inactive", backend=backend).learn()
    assert not model.weights.any()
    assert_allclose(model.error.values(), 0.5)


def test_a_dead_muscle_never_changes_again(sparse):
    early, late = (sparse(threshold=-1, trials=trials, runs=4).learn() for trials in (500, 5000))
    dead = (early.drives < 0).all(dim=2)
    assert_array_equal(early.run_metrics()["dead_muscles"], dead.sum(dim=1))
    assert 0 < dead.sum() < dead.numel()
    assert_array_equal(early.weights[dead], late.weights[dead])
    assert not torch.equal(early.weights[~dead], late.weights[~dead])


def test_co_contraction_starts_every_drive_at_its_value(sparse):
    model = sparse(threshold=-1, initial_drive=0.7)
    assert_allclose(model.weights @ model.codes.mT, 0.7)


@pytest.mark.parametrize("control", ["unmasked", "co-contracted"])
def test_the_dense_code_solves_the_task_under_each_control(sparse, control):
    assert sparse(**VARIANTS[control]).learn().metrics()["solved_share"] == 1


def test_a_silent_condition_keeps_its_error(sparse):
    model = sparse(neurons=100, trials=2000).learn()
    silent = ~model.codes[0].numpy().any(axis=1)
    assert 0 < silent.sum() < 24
    assert_allclose(model.error.values()[0, silent[schedule(model)]], 0.5)


def test_the_test_error_is_that_of_the_full_weights(sparse):
    model = sparse(trials=300, test_targets=12).learn()
    J, W, errors = model.input_weights[0].numpy(), model.weights[0].numpy(), []
    for posture, turn in zip([(1, 3), (2, 2), (3, 1)], [-35, 0, 35], strict=True):
        pulls = np.exp(1j * np.radians(72 * np.arange(5) + turn))
        for target in np.exp(2j * np.pi * np.arange(12) / 12):
            rates = np.maximum(J @ [target.real, target.imag, *posture / np.hypot(*posture)] - 3, 0)
            movement = pulls @ np.maximum(W @ rates / np.linalg.norm(rates), 0)
            errors.append(abs(target - movement) ** 2 / 2)
    assert model.metrics()["test_error"] == pytest.approx(np.mean(errors))
