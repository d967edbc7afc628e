"""The codes, the readout and the gain modulation index, against known answers."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from smtorch import RBM, GainField
from smtorch.models.rbm import analysis, fields, readout
from smtorch.papers.rbm.claims import PAPER
from smtorch.reproduce.lab import Lab
from smtorch.reproduce.verdicts import judge
from smtorch.tasks.gain_field import (
    MOTOR_GRID,
    POSTURES,
    RETINAL_TARGETS,
    RETINAL_UNITS,
    VISIBLE_UNITS,
)

TASK = GainField()
PATTERNS = TASK.training_set(0, 1)[0]


def network(weights, bias=0.0):
    biases = np.zeros((1, VISIBLE_UNITS)), np.full((1, weights.shape[1]), bias)
    return analysis.Network(TASK, PATTERNS, weights, *biases, np.empty(0))


def random_network(seed, units=3):
    return network(0.3 * np.random.default_rng(seed).normal(size=(VISIBLE_UNITS, units)))


def test_a_known_pattern_has_its_known_codes():
    pattern = np.array([3.0, -6, 0, 9, -18, 18])
    retina, postures = np.split(TASK.encode(pattern), [RETINAL_UNITS])
    assert TASK.motor_target(pattern).tolist() == [21, -15]
    assert (retina.argmax(), retina.sum()) == (111, pytest.approx(25.1179, abs=1e-4))
    sums = postures.reshape(4, -1).sum(axis=1)
    np.testing.assert_allclose(sums, [8.5, 11.4793, 2.6866, 14.3134], atol=1e-4)


def test_training_patterns_are_balanced_and_none_is_held_out():
    counts = [set(np.unique(column, return_counts=True)[1]) for column in PATTERNS.T]
    assert counts == [{74, 75}] * 2 + [{40}] * 4
    assert not set(map(tuple, PATTERNS)) & set(map(tuple, TASK.heldout_sets(0, 1)[0]))


def test_the_centre_of_an_ideal_map_is_its_target():
    targets = TASK.motor_target(PATTERNS)
    miss = np.abs(analysis.centre_of_mass(TASK.motor_map(PATTERNS)) - targets)
    assert miss[(np.abs(targets) <= 27).all(axis=1)].max() < 4e-4
    np.testing.assert_array_equal(analysis.peak(TASK.motor_map(PATTERNS)), targets)


@given(st.integers(0, 1000), st.integers(1, 60))
def test_the_closed_form_equals_the_iterated_delta_rule(seed, steps):
    generator = np.random.default_rng(seed)
    features, maps = (torch.from_numpy(generator.normal(size=(40, n))) for n in (6, 3))
    weights, rate = torch.zeros(6, 3, dtype=torch.float64), readout.stable_rate(features)
    errors = torch.stack([readout.delta_step(weights, features, maps, rate) for _ in range(steps)])
    solved = readout.closed_form(features, maps, steps)
    torch.testing.assert_close(solved, (weights, errors), rtol=0, atol=1e-13)
    least_squares = torch.linalg.lstsq(features, maps).solution
    torch.testing.assert_close(readout.closed_form(features, maps, 5000)[0], least_squares)


def test_the_centre_of_mass_is_a_ratio_of_three_linear_readouts():
    net, maps = random_network(0, units=20), TASK.motor_map(PATTERNS)
    produced = analysis.produced_maps(
        net, net.hidden, analysis.fit_readout(net, net.hidden, 100), PATTERNS
    )
    moments = np.column_stack([maps @ MOTOR_GRID, maps.sum(axis=1)])
    features, wanted = (readout.centred(torch.tensor(x)) for x in (net.hidden(PATTERNS), moments))
    fitted = (features @ readout.closed_form(features, wanted, 100)[0]).numpy() + moments.mean(0)
    np.testing.assert_allclose(
        analysis.centre_of_mass(produced), fitted[:, :2] / fitted[:, 2:], atol=1e-9
    )


def test_the_index_equals_a_search_of_every_posture():
    net, postures = random_network(1), np.array(list(product(POSTURES, repeat=4)))
    postural = TASK.posture_code(postures).reshape(len(postures), -1) @ net.weights[RETINAL_UNITS:]
    retinal = TASK.retina_code(RETINAL_TARGETS) @ net.weights[:RETINAL_UNITS]
    for unit, gmi in enumerate(analysis.gain_modulation(net).T):
        activity = 1 / (1 + np.exp(-postural[:, unit, None] - retinal[:, unit]))
        volumes = activity.sum(axis=1).reshape((13,) * 4)
        best = np.unravel_index(volumes.argmax(), volumes.shape)
        lines = [volumes[(*best[:v], slice(None), *best[v + 1 :])] for v in range(4)]
        np.testing.assert_allclose(gmi, [1 - line.min() / line.max() for line in lines])


def test_the_index_of_a_quiet_unit_follows_the_span_of_its_input():
    weights = np.zeros((VISIBLE_UNITS, 1))
    weights[RETINAL_UNITS + 8] = np.log(4) / np.ptp(TASK.posture_code(POSTURES)[:, 8])
    gmi = analysis.gain_modulation(network(weights, bias=-25.0))
    np.testing.assert_allclose(gmi[:, 0], [0.75, 0, 0, 0], atol=1e-9)


@given(st.integers(0, 1000), st.integers(0, 3))
def test_the_preferred_retinal_position_never_moves_with_posture(seed, variable):
    preferred = random_network(seed).fields(variable).argmax(axis=1)
    assert (preferred == preferred[0]).all()


def test_products_sums_and_shifting_fields_are_told_apart():
    gain, profile = np.linspace(0.1, 1, 13)[:, None], np.exp(-(RETINAL_TARGETS[:, 0] ** 2) / 20)
    as_product, as_sum = fields.product_and_sum(gain * profile)
    assert as_sum < as_product == pytest.approx(1)
    as_product, as_sum = fields.product_and_sum(gain + profile)
    assert as_product < as_sum == pytest.approx(1)
    moving = np.exp(-((RETINAL_TARGETS[:, 0] - POSTURES[:, None] / 6) ** 2) / 10)
    assert fields.centroid_shift(moving, 0) == pytest.approx(1 / 6, abs=1e-3)
    assert fields.centroid_shift(gain * profile, 0) == pytest.approx(0, abs=1e-12)


def test_an_rbm_that_does_not_learn_loses_its_claim(monkeypatch):
    def learn_nothing(model, block):
        if block.start >= model.task.epochs:
            return model.learn_torch(block)
        return model.reconstruction.record(np.ones((model.runs, len(block))))

    monkeypatch.setattr(RBM, "learn_compiled", learn_nothing)
    claim = next(claim for claim in PAPER.claims if claim.id == "rbm.learns_input")
    claim = replace(claim, experiments=[claim.experiments[0].reduced(neurons=20, in_full=False)])
    assert judge(claim, Lab(quick=True)).verdict == "does not hold"
