"""The paper's network and its two tasks."""

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from smtorch import LWPR, ForceField, InputError, LWPRNetwork, SineField
from smtorch.models.lwpr import analysis, torch_step
from smtorch.tasks.field import square_grid

# Wide fields with a short memory reach every branch within a hundred trials.
BRISK = {"neurons": 9, "init_D": 1.0, "init_alpha": 0.5, "init_lambda": 0.97}
GROWING = {"neurons": 0, "fixed_centres": False, "w_gen": 0.6, "w_prune": 0.75, "max_fields": 30}
SHORT = SineField(trials=120, complexity=1, switch_to=2, switch_after=70, amplitude=1)


@pytest.mark.parametrize(
    ("task", "settings"),
    [
        (SHORT, {}),
        (SHORT, {"diag_only": True, "transient_multiplier": True}),
        (SHORT, {"meta": True, "kernel": "Bisquare", "penalty": 1e-2}),
        (SHORT, {"update_D": False}),
        (SHORT, GROWING),
        (SHORT, GROWING | {"max_fields": 4}),
        (ForceField(trials=120, samples_per_reach=5, viscosity=3), {}),
    ],
)
def test_the_backends_agree(task, settings):
    compiled, reference = (
        LWPRNetwork(task, runs=2, backend=backend, **BRISK | settings).learn()
        for backend in ("compiled", "torch")
    )
    ours, theirs = compiled.state_dict(), reference.state_dict()
    # A newborn field's leverage is nearly 1, so its traces H and G magnify rounding.
    within = 1e-10 if compiled.settings.fixed_centres else 1e-8
    torch.testing.assert_close(ours.pop("fields"), theirs.pop("fields"), rtol=within, atol=within)
    torch.testing.assert_close(ours, theirs, rtol=1e-10, atol=1e-10)
    metrics = compiled.metrics()
    assert (metrics["mean_radius"] != 1) == settings.get("update_D", True)
    assert (metrics["pruned_fields"] > 0) == (settings == GROWING)


@pytest.mark.parametrize("bisquare", [False, True])
def test_the_activations_derivatives_match_autograd(bisquare):
    q = torch.linspace(0, 3.9, 20, dtype=torch.float64, requires_grad=True)
    w, dw, ddw = torch_step.activation(q, bisquare)
    torch.testing.assert_close(torch.autograd.grad(w.sum(), q, retain_graph=True)[0], dw)
    torch.testing.assert_close(torch.autograd.grad(dw.sum(), q)[0], ddw)


@pytest.mark.parametrize("task", [SineField(trials=3000), ForceField(trials=3000)])
def test_the_network_is_the_estimator_on_a_grid(task):
    network = LWPRNetwork(task, seed=3, runs=2).learn()
    points, targets = (part[1] for part in task.samples(3, 2, range(3000)))
    model = LWPR(
        init_D=15,
        init_alpha=10,
        diag_only=False,
        transient_multiplier=False,
        fixed_centres=True,
        initial_centres=square_grid(task.half_side, 10),
        norm_in=task.input_scale,
    ).fit(points, targets)
    expected = model.predict(points[:50])
    assert_allclose(network(torch.from_numpy(points[:50]))[1], expected, atol=1e-8)
    assert_allclose(network.estimator(1).predict(points[:50]), expected, atol=1e-8)


def test_a_runs_estimator_is_a_copy_that_can_be_saved_and_trained(tmp_path):
    network = LWPRNetwork(SHORT, **BRISK).learn()
    before = network.fields.clone()
    network.estimator().partial_fit([[0, 0]], [[1]]).save(tmp_path / "run.npz")
    assert LWPR.load(tmp_path / "run.npz").n_samples_seen_ == 121
    assert torch.equal(network.fields, before)


@pytest.mark.parametrize("settings", [{}, GROWING])
def test_every_figure_and_table_is_made_after_one_trial(settings):
    network = LWPRNetwork(ForceField(trials=1), **settings).learn()
    assert set(network.figures()) == {"learning_curves", "tuning", "radii"}
    assert len(network.tables()["fields"]) == 2 * network.metrics()["neurons"]


def test_the_plain_reading_is_a_product_of_sines():
    points, targets = SineField(amplitude=1, extent=np.pi, complexity=4).samples(0, 1, range(99))
    assert_allclose(targets[..., 0], np.sin(4 * points).prod(-1), atol=1e-12)


def test_a_sum_of_sines_has_the_same_height():
    task = SineField(form="sum", complexity=1)
    assert_allclose(task.field(np.array([[1, 1], [1, 0], [-1, -1]]), 1), [[3], [1.5], [-3]])


@given(st.integers(0, 100), st.integers(1, 60))
def test_samples_depend_on_the_trial_alone(start, length):
    task = SineField(trials=200, lattice=5, switch_to=0.7, switch_after=60, complexity=0.3)
    points, targets = task.samples(0, 2, range(200))
    some_points, some_targets = task.samples(0, 1, range(start, start + length))
    assert_array_equal(some_points[0], points[0, start : start + length])
    assert_array_equal(some_targets[0], targets[0, start : start + length])
    assert_allclose(targets[:, :60], task.field(points[:, :60], 0.3))
    assert_allclose(targets[:, 60:], task.field(points[:, 60:], 0.7))
    assert len(np.unique(points[0, 25:50], axis=0)) == 25


def test_reaches_are_minimum_jerk_and_the_simplest_field_is_a_curl():
    task = ForceField(complexity=1)
    velocities, forces = (part[0] for part in task.samples(0, 1, range(800)))
    ends = velocities.reshape(16, 50, 2).sum(axis=1) * 0.5 / 50
    assert_allclose(np.hypot(*ends.T), 0.1, rtol=1e-5)
    assert len(np.unique(np.round(ends, 6), axis=0)) == 16
    assert np.hypot(*velocities.T).max() == pytest.approx(2 * task.input_scale, rel=1e-3)
    assert_allclose(forces, velocities @ [[0, -15], [15, 0]], atol=1e-12)


def test_the_field_table_describes_the_ellipse():
    turn = np.array([[3**0.5, -1], [1, 3**0.5]]) / 2
    D = turn @ np.diag([1 / 0.8**2, 1 / 0.2**2]) @ turn.T
    model = LWPR(init_D=D, diag_only=False).fit([[0, 0]], [0])
    field = analysis.field_table(model).iloc[0]
    assert (field["radius"], field["axis_ratio"], field["angle"]) == pytest.approx((0.4, 4, 30))


def test_singular_fields_are_reported_and_spoil_no_result(caplog):
    network = LWPRNetwork(SineField(trials=8000, complexity=4), init_alpha=1e4).learn()
    metrics = network.metrics()
    assert metrics["singular_fields"] > 0
    assert metrics["mean_radius"] == pytest.approx(float(network.latest["radius"][0, -1]))
    assert ["singular" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LWPRNetwork(neurons=50), "49 or 64"),
        (lambda: LWPRNetwork(neurons=0), "fixed_centres=false"),
        (lambda: LWPRNetwork(fixed_centres=False, max_fields=10), "max_fields"),
        (lambda: LWPRNetwork(init_D=0), "init_D"),
        (lambda: LWPRNetwork(dtype="float32"), "float64"),
        (lambda: LWPRNetwork(neurons=10**12), "GB"),
        (lambda: SineField(switch_to=4), "never come"),
    ],
)
def test_bad_settings_are_explained(make, message):
    with pytest.raises(InputError, match=message):
        make()
