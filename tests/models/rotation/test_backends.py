import math

import numpy as np
import pytest
import torch
from hypothesis import example, given
from hypothesis import strategies as st

from smtorch.benchmark.cases.rotation import numpy_errors
from smtorch.models.visuomotor.kernel import direction_of

VARIANTS = [
    {},
    {"runs": 70},  # More runs than one tile of lanes holds.
    {"runs": 9, "protocol": "eight_targets", "retention": 0.97},
    {"tuning": "cosine", "tuning_offset": 0.6, "order": "fixed"},
    {"tuning": "bimodal", "order": "shuffled", "shared_order": False},
    {"tuning": "mixed", "order": "blocked", "noise_drives_learning": False},
    {"feedback": "clamp", "retention": 0.9, "baseline_trials": 5, "washout_trials": 5},
    {"feedback": "none", "perturbation": -170.0},
    {"plasticity": "preferred_directions", "shared_order": False},
    {"plasticity": "preferred_directions", "tuning": "mixed", "feedback": "clamp"},
    {"plasticity": "preferred_directions", "retention": 0.9, "output_noise": 0.0},
]


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_backends_agree(network, variant):
    settings = {"runs": 3, "trials": 50, **variant}
    compiled, reference = (network(backend=b, **settings).learn() for b in ("compiled", "torch"))
    torch.testing.assert_close(compiled.state_dict(), reference.state_dict(), rtol=0, atol=1e-10)


def test_a_run_is_the_same_to_the_last_bit_alone_and_among_many(network):
    alone, among = (network(runs=runs, protocol="eight_targets").learn() for runs in (1, 80))
    assert torch.equal(alone.hands[0], among.hands[0])
    assert torch.equal(alone.weights[0], among.weights[0])


@given(st.floats(-1e6, 1e6).filter(lambda x: abs(x) > 1e-6), st.floats(-1e6, 1e6))
@example(-1.0, 0.0)
@example(0.0, -2.0)
@example(1.0, math.tan(math.pi / 8))
def test_the_vectorised_arctangent_is_the_librarys(x, y):
    assert direction_of(x, y) == pytest.approx(math.degrees(math.atan2(y, x)), abs=1e-13)


def test_the_benchmarks_peer_computes_the_same_errors(network):
    model = network(runs=10).learn()
    noise = model.draws("output").normal(model.length, 2).swapaxes(0, 1)
    errors = model.trial_table()["hand"].to_numpy().reshape(10, -1) + 30
    np.testing.assert_allclose(numpy_errors(model, noise).T, errors, atol=1e-10)
