"""The network against closed forms, a form without units, and autograd."""

import numpy as np
import pandas as pd
import pytest
import torch

from smtorch.models.rotation.analysis import hand_by_target
from smtorch.models.rotation.population import respond
from smtorch.models.visuomotor.analysis import SEPARATIONS, at
from smtorch.tasks.directions import CIRCLE


def heading(degrees):
    return np.exp(1j * np.radians(degrees))


def overlap(separation):
    return np.exp(-(((separation + 180) % 360 - 180) ** 2) / (4 * 23**2))


def hands(model):
    return model.trial_table()["hand"].to_numpy()


def transfer(model):
    return -100 * model.hand_change()[0] / 30


def hands_without_units(protocol, retention=1.0):
    """One output vector per target, coupled by the overlap of the tuning."""
    targets = np.unique(protocol["target"])
    outputs, result = heading(targets), []
    for trial in protocol.itertuples():
        reach = outputs[targets == trial.target][0]
        result.append(np.angle(reach / heading(trial.target), deg=True))
        aim = reach / abs(reach) if trial.feedback == "clamp" else heading(trial.target)
        error = (aim * heading(-trial.perturbation) - reach) * (trial.feedback != "none")
        outputs = heading(targets) + retention * (outputs - heading(targets))
        outputs += 0.2 * overlap(targets - trial.target) * error
    return np.array(result)


@pytest.mark.parametrize(
    ("tuning", "tolerance"),
    [("narrow", 1e-4), ("cosine", 1e-9), ("bimodal", 1e-3), ("mixed", 1e-3)],
)
def test_the_untrained_hand_goes_to_every_target(network, tuning, tolerance):
    assert np.abs(hand_by_target(network(tuning=tuning).start)).max() < tolerance


def test_activity_overlaps_as_a_gaussian_that_is_root_two_wider(network):
    start = network().start
    products = start.activity(SEPARATIONS) @ start.activity(np.zeros(1))[0]
    assert start.gain(CIRCLE, "weights").mean() == pytest.approx(1.6986, abs=1e-4)
    np.testing.assert_allclose(products / at(products, 0), overlap(SEPARATIONS), atol=1e-3)


def test_one_target_closes_its_error_geometrically(quiet):
    expected = heading(-30) + 0.8 ** np.arange(40) * (1 - heading(-30))
    np.testing.assert_allclose(hands(quiet(trials=40)), np.angle(expected, deg=True), atol=0.01)


def test_transfer_after_training_follows_the_overlap(quiet):
    moved = heading(SEPARATIONS) + overlap(SEPARATIONS) * (heading(-30) - 1)
    expected = -100 * np.angle(moved / heading(SEPARATIONS), deg=True) / 30
    np.testing.assert_allclose(transfer(quiet()), expected, atol=0.1)
    assert (at(expected, 45), at(expected, -45)) == pytest.approx((22.82, 29.67), abs=0.01)


def test_cosine_tuning_transfers_fully_to_the_opposite_target_unless_raised(quiet):
    plain = transfer(quiet(tuning="cosine"))
    for separation, expected in {45: 50, 90: 0, 135: 50, 180: 100}.items():
        assert [at(plain, separation), at(plain, -separation)] == pytest.approx(
            [expected] * 2, abs=1e-6
        )
    raised = transfer(quiet(tuning="cosine", tuning_offset=0.5**0.5))
    assert at(raised, 180) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("share", "pure"), [(0, "bimodal"), (1, "cosine")])
def test_a_mixture_ends_in_the_pure_shapes(quiet, share, pure):
    mixed = quiet(tuning="mixed", cosine_share=share)
    np.testing.assert_array_equal(transfer(mixed), transfer(quiet(tuning=pure)))


@pytest.mark.parametrize(("neurons", "tolerance"), [(15, 0.01), (30, 1e-5)])
def test_random_targets_match_the_form_without_units(quiet, neurons, tolerance):
    table = quiet(targets=8, neurons=neurons).trial_table()
    np.testing.assert_allclose(table["hand"], hands_without_units(table), atol=tolerance)


def test_clamps_probes_and_forgetting_match_the_form_without_units(quiet):
    table = quiet(protocol="eight_targets", neurons=30, retention=0.98).trial_table()
    assert set(table["feedback"]) == {"cursor", "clamp", "none"}
    np.testing.assert_allclose(table["hand"], hands_without_units(table, 0.98), atol=1e-5)


def test_a_small_clamp_settles_where_forgetting_balances_learning(quiet):
    model = quiet(feedback="clamp", perturbation=0.1, retention=0.9, neurons=30)
    assert hands(model)[-1] == pytest.approx(-0.1 * 0.2 / (1 - 0.9), rel=1e-4)


def test_noise_scatters_the_hand_by_its_share_of_a_radian(network):
    model = network(learning_fraction=0.0, runs=100).learn()
    assert hands(model).std() == pytest.approx(np.degrees(0.05), rel=0.02)


@pytest.mark.parametrize(("seen", "variance_ratio"), [(True, 2 / (2 - 0.5)), (False, 1.0)])
def test_learning_from_noise_adds_variance(network, seen, variance_ratio):
    settings = {"targets": 1, "perturbation": 0, "learning_fraction": 0.5, "runs": 100}
    model = network(noise_drives_learning=seen, **settings).learn()
    assert hands(model).var() == pytest.approx(np.degrees(0.05) ** 2 * variance_ratio, rel=0.04)


@pytest.mark.parametrize("plasticity", ["weights", "preferred_directions"])
@pytest.mark.parametrize("tuning", ["narrow", "mixed"])
def test_a_step_descends_the_squared_error(quiet, plasticity, tuning):
    model = quiet(targets=[10.0], trials=1, plasticity=plasticity, tuning=tuning)
    before = {
        "weights": torch.tensor(model.start.weights, requires_grad=True),
        "preferred_directions": torch.tensor(model.start.preferred, requires_grad=True),
    }
    activity, _ = respond(model.start.tuning, 10.0 - before["preferred_directions"], torch)
    goal = torch.view_as_real(torch.tensor(heading(10.0 - 30)))
    ((goal - before["weights"] @ activity) ** 2 / 2).sum().backward()
    for name, start in before.items():
        expected = start - (name == plasticity) * model.rule.rate * start.grad
        torch.testing.assert_close(getattr(model, name)[0], expected, rtol=0, atol=1e-11)


def test_metrics_have_their_closed_forms(quiet):
    metrics = quiet(perturbation=0.01, baseline_trials=7, washout_trials=50).metrics()
    assert metrics["initial_error"] == pytest.approx(0.01, rel=1e-6)
    assert metrics["final_error"] == pytest.approx(0, abs=1e-9)
    assert metrics["time_constant"] == pytest.approx(-1 / np.log(0.8), rel=1e-3)
    assert metrics["hand_change"] == pytest.approx(-0.01)
    for name in ("transfer_45_share", "trial_transfer_45_share"):
        assert metrics[name] == pytest.approx(overlap(45) * 0.5**0.5, abs=1e-3)


def test_adaptation_is_probed_before_a_reversal(quiet):
    rotations = np.repeat([0.0, 30.0, -30.0], [10, 100, 100])
    metrics = quiet(protocol=pd.DataFrame({"target": 90, "perturbation": rotations})).metrics()
    assert metrics["hand_change"] == pytest.approx(-30, abs=1e-4)
    assert metrics["initial_error"] == pytest.approx(30, abs=1e-4)


def test_runs_that_adapt_to_a_half_turn_do_not_cancel(network):
    metrics = network(perturbation=180, targets=1, runs=20).learn().metrics()
    assert metrics["hand_change"] == pytest.approx(-180, abs=1)
