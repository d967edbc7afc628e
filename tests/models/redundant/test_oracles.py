"""The network against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import i0e

from smtorch.papers.redundant import experiments

ONE_TARGET = {"targets": 1, "baseline_trials": 0, "perturbation": 0}
EVEN_GAIN = 0.1


def test_a_homogeneous_decoder_shares_one_total_gain_between_two_directions(trained):
    model = trained(neurons=20, runs=2000, trials=1, baseline_trials=0)
    Z, results = model.decoder.numpy(), model.run_metrics()
    r = np.abs(np.exp(2j * np.arctan2(Z[:, 1], Z[:, 0])).mean(axis=1))
    np.testing.assert_allclose(results["smallest_gain"], EVEN_GAIN * (1 - r), atol=1e-14)
    np.testing.assert_allclose(results["largest_gain"], EVEN_GAIN * (1 + r), atol=1e-14)
    assert (r**2).mean() == pytest.approx(1 / 20, rel=0.08)
    expected = EVEN_GAIN * (1 - np.sqrt(np.pi / 80))
    assert results["smallest_gain"].mean() == pytest.approx(expected, rel=0.01)


@given(st.integers(0, 1000), st.integers(2, 30), st.integers(2, 6), st.floats(-180, 180))
def test_one_target_is_learned_mode_by_mode(trained, seed, neurons, outputs, angle):
    settings = ONE_TARGET | {"perturbation": angle, "outputs": outputs, "neurons": neurons}
    model = trained(seed=seed, trials=30, **settings)
    RZ = model.task.rotation() @ model.decoder[0].numpy()
    gains, modes = np.linalg.eigh(neurons * 0.2 * RZ @ RZ.T)
    parts = model.targets[0].numpy() @ modes
    expected = (1 - gains) ** (2 * np.arange(30)[:, None]) @ parts**2 / 2
    np.testing.assert_allclose(model.error.values()[0], expected, atol=1e-13)
    np.testing.assert_allclose(model.predicted_errors()[0], expected, atol=1e-12)


def test_measures_of_an_exactly_exponential_curve(trained):
    metrics = trained(decoder="even", trials=40, **ONE_TARGET).metrics()
    curve = 0.5 * (1 - EVEN_GAIN) ** (2 * np.arange(40))
    assert metrics["speed"] == pytest.approx(-2 * np.log(1 - EVEN_GAIN), rel=1e-4)
    expected = {
        "initial_error": 0.5,
        "final_error": curve[-4:].mean(),
        "area": curve.mean(),
        "residual": curve[-10:].mean(),
        "roughness": (np.diff(curve) ** 2).mean(),
    }
    assert {name: metrics[name] for name in expected} == pytest.approx(expected, rel=1e-9)


def test_roughness_leaves_out_the_jump_at_the_rotation(trained):
    model = trained(trials=20)
    expected = (np.diff(model.error.values()[0, 100:]) ** 2).mean()
    assert model.metrics()["roughness"] == pytest.approx(expected)


@pytest.mark.parametrize("angle", [30, -60, 180])
def test_the_rotation_first_costs_one_minus_its_cosine_and_is_then_undone(trained, angle):
    model = trained(baseline_trials=800, trials=800, perturbation=angle)
    assert model.metrics()["initial_error"] == pytest.approx(1 - np.cos(np.radians(angle)))
    x, y = (model.decoder[0] @ model.weights[0, 0]).tolist()
    assert np.exp(1j * np.radians(-angle)) == pytest.approx(x + 1j * y)


def test_three_even_neurons_learn_as_a_thousand_do(trained):
    few, many = (trained(decoder="even", neurons=neurons) for neurons in (3, 1000))
    np.testing.assert_allclose(few.error.values(), many.error.values(), atol=1e-14)


@pytest.mark.parametrize("gain", [0.5, 1.0, 1.5])
def test_random_targets_are_learned_at_the_rate_of_the_mean_recursion(gain):
    speed = experiments.random_targets(0, 60, 10, gain)["mean_curve_speeds"][0]
    assert speed == pytest.approx(-np.log(1 - (2 * gain - gain**2) / 10), rel=0.1)


@pytest.mark.parametrize(
    ("settings", "floor"),
    [
        ({"activity_noise": 0.5}, 0.25 / (10 * (2 - EVEN_GAIN))),
        ({"plasticity_noise": 0.1, "targets": 1}, 0.01 / (20 * EVEN_GAIN * (2 - EVEN_GAIN))),
        ({"plasticity_noise": 0.1}, 0.01 / (10 * EVEN_GAIN * (2 - EVEN_GAIN))),
    ],
)
def test_noise_floors(trained, settings, floor):
    model = trained(decoder="even", neurons=10, runs=40, trials=1500, **settings)
    assert model.error.values()[:, 300:].mean() == pytest.approx(floor, rel=0.05)
    assert model.predicted_errors()[0, -1] == pytest.approx(floor, rel=1e-6)


def test_decay_leaves_a_floor_and_adds_to_the_speed(trained):
    metrics = trained(decoder="even", decay=0.05, trials=400, **ONE_TARGET).metrics()
    assert metrics["residual"] == pytest.approx((0.05 / (0.05 + EVEN_GAIN)) ** 2 / 2, abs=1e-14)
    # E is a square, so it mixes the error's rate and twice that rate.
    assert 1 < metrics["speed_to_floor"] / -np.log(1 - 0.05 - EVEN_GAIN) < 2


@pytest.mark.parametrize("kappa", [2, 100])
def test_tuned_inputs_generalise_as_a_bessel_function(kappa):
    result = experiments.generalise(0, input_concentration=kappa)
    overlap = 2 * kappa * np.cos(np.radians(result["direction"]) / 2)
    expected = i0e(overlap) / i0e(2 * kappa) * np.exp(overlap - 2 * kappa)
    np.testing.assert_allclose(result["transfer"], expected, atol=1e-9)


def test_each_neuron_comes_to_prefer_the_direction_in_which_it_pushes(trained):
    model = trained(decoder="even", neurons=7, perturbation=0, trials=800)
    np.testing.assert_allclose(model.weights, 2 * 7 * model.decoder, atol=1e-12)
    neurons = model.neuron_table()
    np.testing.assert_allclose(
        neurons["preferred_direction"], neurons["force_direction"], atol=1e-9
    )
    np.testing.assert_allclose(neurons["modulation_depth"], 2)


def test_weights_stay_in_the_span_of_the_decoder(trained):
    model = trained(decoder="gaussian")
    W, Z = model.weights[0].numpy(), model.decoder[0].numpy()
    np.testing.assert_allclose(W @ np.linalg.pinv(Z) @ Z, W, atol=1e-12)


@given(st.floats(1e-3, 1e3))
def test_a_scaled_decoder_at_a_rescaled_rate_makes_the_same_movements(trained, scale):
    scaled = trained(decoder_variance=scale**2 / 2, learning_rate=0.2 / scale**2)
    np.testing.assert_allclose(scaled.error.values(), trained().error.values(), atol=1e-12)


@pytest.mark.parametrize("decoder", ["gaussian", "bimodal"])
def test_uneven_decoders_have_round_second_moments(trained, decoder):
    metrics = trained(decoder=decoder, neurons=50_000).metrics()
    assert metrics["smallest_gain"] == pytest.approx(EVEN_GAIN, rel=0.03)
    assert metrics["largest_gain"] == pytest.approx(EVEN_GAIN, rel=0.03)


@pytest.mark.parametrize(("bound", "reaches"), [(1, False), (3, True)])
def test_bounded_activity_reaches_at_most_two_over_pi_of_its_bound(trained, bound, reaches):
    residual = trained(decoder="even", saturation=bound, trials=300).metrics()["residual"]
    assert residual < 1e-3 if reaches else residual > (1 - 2 / np.pi) ** 2 / 2


def test_the_prediction_is_the_mean_over_target_orders(trained):
    settings = {"neurons": 5, "decay": 0.01, "trials": 30, "baseline_trials": 20}
    models = [trained(target_seed=order, **settings) for order in range(150)]
    curves = np.concatenate([model.error.values() for model in models])
    gap = np.abs(curves.mean(axis=0) - models[0].predicted_errors()[0])
    assert (gap <= 4 * curves.std(axis=0) / np.sqrt(150) + 1e-12).all()
