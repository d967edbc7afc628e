"""The estimator against the original library, closed forms and its own invariances."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from smtorch import LWPR

# Short memories, so that metrics learn and projections are added within a short stream.
LIVELY = {"init_lambda": 0.98, "final_lambda": 0.995, "init_D": 9.0, "init_alpha": 20.0}


def test_matches_the_original_library(case):
    model = LWPR(**case["settings"], initial_centres=case.get("initial_centres"))
    estimates = [model.update(x, y) for x, y in zip(case["x"][:300], case["y"], strict=False)]
    model.partial_fit(case["x"][300:], case["y"][300:])
    y, confidence = model.predict(case["probe_x"], return_confidence=True, cutoff=case["cutoff"])
    fields, expected = model.receptive_fields(), case["receptive_fields"][0]

    assert model.n_receptive_fields_ == case["n_receptive_fields"]
    assert model.n_pruned_ == case["n_pruned"]
    assert fields.n_projections.tolist() == [field["n_projections"] for field in expected]
    assert_allclose(estimates, case["update_y_first_300"], rtol=0, atol=1e-8)
    assert_allclose(y, case["probe_y"], rtol=0, atol=1e-8)
    assert_allclose(confidence, case["probe_conf"], rtol=0, atol=1e-7)
    assert_allclose(fields.centres, [field["centre"] for field in expected], rtol=0, atol=1e-8)
    assert_allclose(fields.D, [field["D"] for field in expected], rtol=0, atol=1e-8)


@pytest.mark.parametrize("inputs", [1, 2, 3])
@pytest.mark.parametrize("kernel", ["Gaussian", "Bisquare"])
def test_a_linear_function_is_recovered(inputs, kernel):
    X = np.random.default_rng(0).uniform(-1, 1, (6000, inputs))
    slope = np.arange(1.0, inputs + 1)
    model = LWPR(**LIVELY | {"init_D": 1.0}, kernel=kernel, update_D=False).fit(X, X @ slope + 4)
    assert_allclose(model.predict(X[:50]), X[:50] @ slope + 4, atol=0.05)
    assert_allclose(model.jacobian(X[:50]), np.tile(slope, (50, 1)), atol=0.1)


@given(st.lists(st.integers(0, 1500), max_size=5), st.sampled_from([1, 2, 3]))
def test_how_the_stream_is_cut_changes_nothing(stream, cuts, inputs):
    X, Y = stream(inputs=inputs)
    settings = LIVELY | {"w_gen": 0.3, "w_prune": 0.6, "diag_only": False}
    whole, parts = LWPR(**settings).fit(X, Y), LWPR(**settings).fit(X[:1], Y[:1])
    for x, y in zip(np.split(X[1:], sorted(cuts)), np.split(Y[1:], sorted(cuts)), strict=True):
        parts.partial_fit(x, y).predict(x)
    assert_array_equal(parts.predict(X[:40], True), whole.predict(X[:40], True))
    assert parts.n_samples_seen_ == len(X)


def test_outputs_are_independent(stream):
    X, Y = stream()
    together = LWPR(**LIVELY).fit(X, Y)
    for output in range(2):
        alone = LWPR(**LIVELY).fit(X, Y[:, output])
        assert_array_equal(together.predict(X)[:, output], alone.predict(X))
        assert_array_equal(together.receptive_fields(output).D, alone.receptive_fields().D)


@given(st.lists(st.floats(1e-3, 1e3), min_size=4, max_size=4))
@pytest.mark.filterwarnings("ignore:.*outside every trusted")
def test_normalisation_undoes_a_change_of_units(stream, scales):
    X, Y = stream(600)
    across, up = np.array(scales[:2]), np.array(scales[2:])
    plain = LWPR(**LIVELY, initial_centres=X[:3]).fit(X, Y)
    scaled = LWPR(**LIVELY, initial_centres=X[:3] * across, norm_in=across, norm_out=up)
    scaled.fit(X * across, Y * up)
    probe = np.vstack([X[:20], [50, 50]])
    assert_allclose(scaled.predict(probe * across, True) / up, plain.predict(probe, True), 1e-6)
    slopes = scaled.jacobian(probe * across) * across / up[:, None]
    assert_allclose(slopes, plain.jacobian(probe), atol=1e-6)


def test_a_shift_of_inputs_and_outputs_carries_over(stream):
    X, Y = stream()
    plain, shifted = LWPR(**LIVELY).fit(X, Y), LWPR(**LIVELY).fit(X + 2, Y - 1)
    assert_allclose(shifted.predict(X + 2), plain.predict(X) - 1, atol=1e-4)


def test_init_d_may_be_a_number_a_vector_or_a_matrix(stream):
    X, Y = stream(300)
    number, vector, matrix = (
        LWPR(init_D=D).fit(X, Y).predict(X) for D in (9, [9, 9], [[9, 0], [0, 9]])
    )
    assert_array_equal(number, vector)
    assert_array_equal(number, matrix)


@pytest.mark.parametrize("kernel", ["Gaussian", "Bisquare"])
@pytest.mark.parametrize("inputs", [1, 2, 4])
def test_the_jacobian_matches_finite_differences(stream, kernel, inputs):
    X, Y = stream(inputs=inputs)
    settings = LIVELY | {"init_D": 3.0, "add_threshold": 0.99, "norm_in": 1.5, "norm_out": [2, 3]}
    model = LWPR(**settings, kernel=kernel, diag_only=False).fit(X, Y)
    probe, steps = X[:20], 1e-6 * np.eye(inputs)
    changes = [
        model.predict(probe + h, cutoff=0) - model.predict(probe - h, cutoff=0) for h in steps
    ]
    assert_allclose(model.jacobian(probe, cutoff=0), np.stack(changes, -1) / 2e-6, atol=1e-6)


def test_a_bisquare_field_ends_at_twice_its_radius():
    X = np.linspace(-0.4, 0.4, 50)[:, None]
    model = LWPR(init_D=4, kernel="Bisquare", initial_centres=[[0]], fixed_centres=True)
    _, confidence = model.fit(X, X[:, 0]).predict([[0.999], [1.001]], True, cutoff=0)
    assert confidence[0] < 1e20 == confidence[1]


def test_the_confidence_bound_estimates_the_noise():
    random = np.random.default_rng(0)
    X = random.uniform(-1, 1, (20_000, 1))
    model = LWPR(init_D=1e-4, update_D=False).fit(X, X[:, 0] + random.normal(0, 0.3, len(X)))
    assert model.predict([[0.0]], True)[1] == pytest.approx(0.3, rel=0.05)


def test_fixed_centres_stay_and_frozen_metrics_do_too(stream):
    X, Y = stream()
    settings = LIVELY | {"initial_centres": X[:4], "fixed_centres": True, "w_prune": 0.01}
    frozen = LWPR(**settings, update_D=False).fit(X, Y).receptive_fields()
    learnt = LWPR(**settings, diag_only=False).fit(X, Y).receptive_fields()
    assert_array_equal(learnt.centres, X[:4])
    assert_allclose(frozen.radii, 1 / 3)
    assert_allclose(learnt.radii, np.linalg.det(learnt.D) ** -0.25)
    assert (learnt.radii != frozen.radii).all()


def test_the_transient_multiplier_slows_the_metric(stream):
    X, Y = stream(400)
    moved = [
        np.abs(LWPR(**LIVELY, transient_multiplier=on).fit(X, Y).receptive_fields().radii - 1 / 3)
        for on in (True, False)
    ]
    assert moved[0].sum() < moved[1].sum()


def test_an_input_that_stands_still_does_no_harm():
    model = LWPR(init_lambda=0.8, final_lambda=0.8, update_D=False)
    model.fit(np.zeros((5000, 2)), np.ones(5000))
    assert model.predict([[0.0, 0.0]]) == pytest.approx(1)
