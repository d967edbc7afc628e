"""Bad input, odd sizes, and what a run hands back."""

import numpy as np
import pytest

from smtorch import Diverged, InputError, Reaching, RedundantNetwork
from smtorch.benchmark.cases.redundant import numpy_errors


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"neurons": 0}, "model.neurons=0"),
        ({"decoder": "round"}, "homogeneous"),
        ({"decay": 1}, "model.decay=1"),
        ({"activity_noise": float("nan")}, "model.activity_noise"),
        ({"decoder": "bimodal", "bimodal_offset": 0.6}, "model.bimodal_offset"),
        ({"bimodal_offset": 0.3}, "no effect.*decoder=bimodal"),
        ({"muscles": 2}, "3 or more"),
        ({"muscles": 6, "decoder": "bimodal"}, "not muscles"),
        ({"muscles": 6, "outputs": 3}, "task.outputs=2"),
        ({"decoder": "even", "neurons": 2}, "at least 3 neurons"),
        ({"outputs": 1}, "task.perturbation=0"),
        ({"targets": 0}, "task.targets=0"),
        ({"decoder": "even", "learning_rate": 4.1}, "stability limit.*below 4 "),
        ({"learning_rate": 1e308}, "stability limit"),
        ({"neurons": 10**7, "recurrent_learning_rate": 0.1}, "GB of memory"),
        ({"neurons": 10**9, "runs": 1000}, "GB of memory"),
    ],
)
def test_bad_settings_are_named(trained, settings, message):
    with pytest.raises(InputError, match=message):
        trained(**settings)


def test_a_rate_just_inside_the_stability_limit_learns(trained):
    assert trained(decoder="even", learning_rate=3.9, trials=600).metrics()["residual"] < 1e-12


@pytest.mark.parametrize(
    "settings",
    [
        {"decoder": "adaptable", "decoder_learning_rate": 50},
        {"recurrent_learning_rate": 50},
        {"rule": "weight_perturbation", "learning_rate": 2},
    ],
)
def test_instability_that_cannot_be_foreseen_stops_the_run(trained, settings):
    with pytest.raises(Diverged, match="Lower model"):
        trained(**settings)


@pytest.mark.parametrize(
    ("settings", "figures"),
    [
        ({"runs": 2, "muscles": 6}, {"learning_curves", "tuning", "population", "speed"}),
        ({"neurons": 1, "outputs": 1, "perturbation": 0, "trials": 1}, {"learning_curves"}),
        ({"outputs": 3, "trials": 5000}, {"learning_curves", "tuning"}),
    ],
)
def test_every_shape_of_network_has_finite_results_and_figures(trained, settings, figures):
    model = trained(**settings)
    assert np.isfinite(list(model.metrics().values())).all()
    assert np.isfinite(model.tables()["prediction"]).all(axis=None)
    assert set(model.figures()) == figures


def test_a_long_run_keeps_its_first_rotated_trials_unbinned(trained):
    long, short = (trained(baseline_trials=5000, trials=trials) for trials in (10**6, 20))
    curves, edges = long.rotated_errors()
    assert edges.size < 2100
    np.testing.assert_allclose(curves[:, :20], short.rotated_errors()[0], atol=1e-14)


def test_the_target_order_can_be_held_while_the_decoders_change():
    held, free = Reaching(target_seed=0), Reaching()
    np.testing.assert_array_equal(held.target_order(5, range(50)), free.target_order(0, range(50)))
    assert (free.target_order(5, range(50)) != free.target_order(0, range(50))).any()


@pytest.mark.parametrize("decoder", ["homogeneous", "adaptable"])
def test_the_benchmark_peer_computes_what_we_do(trained, decoder):
    settings = {"neurons": 30, "runs": 3, "decoder": decoder}
    peer = numpy_errors(RedundantNetwork(**settings))
    np.testing.assert_allclose(peer, trained(**settings).error.values(), atol=1e-12)
