"""What each network must do on the experiment, worked out without its own code."""

import numpy as np
import pytest
import torch
from scipy.special import expit

import smtorch
from smtorch import VisuomotorRotation
from smtorch.tasks.gain_field import MOTOR_GRID

PROBES = np.arange(-180.0, 180, 15)
ONE_TRIAL = VisuomotorRotation(trials=1, targets=[20])


def vectors(degrees):
    return np.stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))], axis=-1)


def hands(model, targets=PROBES):
    reaches = model(targets).numpy()
    return (np.degrees(np.arctan2(reaches[..., 1], reaches[..., 0])) - targets + 180) % 360 - 180


def network_of(model):
    records = ("hands", "error.", "reaches_", "adapted", "inherited", "_extra", "code._extra")
    return {
        key: value.clone()
        for key, value in model.state_dict().items()
        if torch.is_tensor(value) and not key.startswith(records)
    }


@pytest.mark.parametrize("concentration", [None, 10])
def test_a_trial_moves_the_redundant_output_by_the_overlap_of_the_inputs(concentration):
    model = smtorch.RedundantNetwork(ONE_TRIAL, input_concentration=concentration)
    inputs = vectors(np.append(PROBES, 20))
    if concentration:
        inputs = np.exp(concentration * inputs @ vectors(np.arange(100) * 3.6).T)
        inputs /= np.linalg.norm(inputs, axis=1, keepdims=True)
    before, error = model(PROBES)[0].numpy(), vectors(-10) - model([20])[0, 0].numpy()
    Z = model.decoder[0].numpy()
    expected = np.outer(inputs[:-1] @ inputs[-1], 100 * 0.2 * Z @ Z.T @ error)
    assert np.abs(expected).max() > 0.03
    np.testing.assert_allclose(model.learn()(PROBES)[0] - before, expected, atol=1e-12)


def test_a_trial_moves_the_sparse_drives_by_the_overlap_of_the_codes():
    model = smtorch.SparseNetwork(ONE_TRIAL)
    given = np.column_stack([vectors(np.append(PROBES, 20)), np.full((25, 2), 0.5**0.5)])
    codes = np.maximum(given @ model.input_weights[0].numpy().T - 3, 0)
    codes /= np.linalg.norm(codes, axis=1, keepdims=True)
    before, pulls = codes @ model.weights[0].numpy().T, vectors(np.arange(5) * 72)
    error = vectors(-10) - np.maximum(before[-1], 0) @ pulls
    expected = 0.4 * np.outer(codes @ codes[-1], (before[-1] >= 0) * (pulls @ error))
    assert np.abs(expected).max() > 0.1
    after = codes @ model.learn().weights[0].numpy().T
    np.testing.assert_allclose(after - before, expected, atol=1e-12)


def test_the_rbm_reaches_as_the_delta_rule_on_its_whole_motor_map_would(trained_rbm):
    task, (W,), (c,) = trained_rbm.task, trained_rbm.weights, trained_rbm.hidden_bias

    def hidden(patterns):
        return expit(task.encode(patterns) @ W.numpy() + c.numpy())

    def seen(degrees):
        return np.column_stack([9 * vectors(degrees), np.zeros((len(degrees), 4))])

    def features(degrees):
        return hidden(seen(degrees)) - hidden(trained_rbm.patterns[0]).mean(axis=0)

    rate = 0.2 / np.square(features(np.arange(72) * 5.0)).sum(axis=1).mean()
    readout = trained_rbm.readout_weights[0].numpy().copy()
    mean_map = task.motor_map(trained_rbm.patterns[0]).mean(axis=0)
    for target in np.array([[20.0], [200.0], [65.0]] * 4):
        error = task.motor_map(seen(target - 30)) - (features(target) @ readout + mean_map)
        readout += rate * features(target).T @ error
    maps = features(PROBES) @ readout + mean_map
    experiment = VisuomotorRotation(trials=12, targets=[20, 200, 65], order="fixed")
    model = trained_rbm.continued(experiment, familiarisation_trials=0).learn()
    expected = maps @ MOTOR_GRID / maps.sum(axis=1, keepdims=True) / 9
    np.testing.assert_allclose(model(PROBES)[0], expected, atol=1e-9)


def test_lwpr_reaches_as_the_estimator_given_the_same_goals_would():
    model = smtorch.LWPRNetwork(VisuomotorRotation(trials=30, targets=[0, 50], order="fixed"))
    estimator, targets = model.estimator(), np.array([0.0, 50] * 15)
    estimator.partial_fit(vectors(targets), vectors(targets - 30))
    expected = estimator.predict(vectors(PROBES))
    np.testing.assert_allclose(model.learn()(PROBES)[0], expected, atol=1e-9)


def test_the_plain_redundant_network_transfers_as_the_squared_cosine():
    task = VisuomotorRotation(trials=100, targets=[0], perturbation=0.01)
    table = smtorch.RedundantNetwork(task, decoder="even").learn().tables()["generalisation"]
    expected = np.cos(np.radians(table["separation"])) ** 2
    np.testing.assert_allclose(table["hand_change"] / -0.01, expected, atol=1e-3)
    np.testing.assert_allclose(table["learning_fraction"], 0.1 * expected, atol=1e-4)


@pytest.mark.parametrize("backend", ["compiled", "torch"])
def test_a_trial_without_feedback_changes_no_weight(small, name, backend):
    model = small(name, trials=9, feedback="none", output_noise=0.1).learn()
    following = model.continued(backend=backend)
    before = network_of(following)
    torch.testing.assert_close(network_of(following.learn()), before, rtol=0, atol=0)
    assert before and following.trial_table()["hand"].std() > 1


@pytest.mark.parametrize("noise", [0.0, 0.1])
def test_a_cursor_and_a_clamp_that_show_one_error_teach_the_same(small, name, noise):
    start = small(name, trials=1, feedback="none", output_noise=noise).learn()
    cursor = start.continued(VisuomotorRotation(trials=1, targets=[50])).learn()
    error = cursor.trial_table()["hand"].item() + 30
    same = VisuomotorRotation(trials=1, targets=[50], feedback="clamp", perturbation=error)
    clamp = start.continued(same).learn()
    torch.testing.assert_close(network_of(clamp), network_of(cursor), rtol=1e-9, atol=1e-9)
    assert hands(cursor, np.array([50.0])) < hands(start, np.array([50.0])) - 1


@pytest.mark.parametrize("kind", ["SparseNetwork", "RedundantNetwork", "LWPRNetwork"])
def test_familiarisation_makes_twenty_seeds_accurate(kind):
    errors = [hands(getattr(smtorch, kind)(ONE_TRIAL, seed=seed)) for seed in range(20)]
    assert np.sqrt(np.square(errors).mean(axis=2)).max() < 1


def test_familiarisation_makes_the_rbm_accurate(trained_rbm):
    errors = [hands(trained_rbm.continued(ONE_TRIAL, seed=seed)) for seed in range(20)]
    assert np.sqrt(np.square(errors).mean(axis=2)).max() < 3


@pytest.mark.parametrize(
    ("kind", "settings", "first_trial", "transfer"),
    [
        ("SparseNetwork", {}, 0.55, [0.88, 0.56, 0.27, -0.06, 0]),
        ("SparseNetwork", {"threshold": -1}, 0.67, [0.93, 0.75, 0.49, -0.21, -0.27]),
        ("RedundantNetwork", {}, 0.10, [0.94, 0.77, 0.50, 0, 1]),
        ("RedundantNetwork", {"input_concentration": 10}, 0.10, [0.83, 0.44, 0.15, 0, 0]),
        ("LWPRNetwork", {}, 0.18, [0.54, -0.01, -0.07, 0, 0]),
    ],
)
def test_learning_and_transfer_are_those_of_a_separate_prototype(
    kind, settings, first_trial, transfer
):
    """The sparse network's values depend on where the target lies between two muscles."""
    tasks = [VisuomotorRotation(trials=100, targets=[target]) for target in (0, 45, 90, 135)]
    models = [getattr(smtorch, kind)(task, runs=6, **settings).learn() for task in tasks]
    tables = [model.tables()["generalisation"].set_index("separation") for model in models]
    table = sum(tables) / len(tables)
    change = table["hand_change"] / table["hand_change"][0]
    both_sides = [(change[x] + change[-x]) / 2 for x in (15, 30, 45, 90, 180)]
    assert table["hand_change"][0] == pytest.approx(-30, abs=1)
    assert table["learning_fraction"][0] == pytest.approx(first_trial, rel=0.25)
    assert both_sides == pytest.approx(transfer, abs=0.1)


def test_a_long_clamp_turns_the_hand_on_and_the_table_wraps_it(small):
    model = small("redundant", targets=[0], trials=300, feedback="clamp").learn()
    hand = model.trial_table()["hand"]
    assert hand.abs().max() <= 180 and np.unwrap(hand, period=360)[-1] < -600
    assert "is wrapped" in model.summary({})[-1]["note"].str.cat()


def test_motor_noise_has_its_stated_size(small, name):
    model = small(name, targets=[0], trials=300, feedback="none", output_noise=0.05, runs=4)
    spread = model.learn().trial_table().groupby("participant", observed=True)["hand"].std()
    assert spread.mean() == pytest.approx(np.degrees(0.05), rel=0.08)
