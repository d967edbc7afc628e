"""The files of a run and of a sweep, as a user gets them."""

import json

import numpy as np
import pandas as pd
import pytest

import smtorch
from processes import skip_figures
from smtorch.cli import main
from smtorch.reports.networks import networks_figure
from smtorch.training.configuration import compose_configuration
from smtorch.training.registry import build_model

pytestmark = pytest.mark.filterwarnings("ignore:::lightning")
MODELS = ["rbm", "sparse", "redundant", "rotation", "lwpr"]


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    shared = ["task=visuomotor_rotation", "task.protocol=one_target_probes", "runs=2"]
    with pytest.MonkeyPatch.context() as patch:
        skip_figures(patch.setattr)
        for name in MODELS:
            own = ["model.code_epochs=3", "model.neurons=40"] if name == "rbm" else []
            keys = [f"model={name}", *shared, *own, "model.output_noise=0.03"]
            assert main(["train", *keys, f"output_dir={folder / name}"]) == 0
    return folder


def test_every_network_writes_what_the_rotation_network_does(sweep, name):
    for table in ("trials.csv", "generalisation.csv"):
        ours, theirs = (pd.read_csv(sweep / run / table) for run in (name, "rotation"))
        assert list(ours) == list(theirs) and ours.shape == theirs.shape and ours.notna().all(None)
    ours, theirs = (
        json.loads((sweep / r / "metrics.json").read_text()) for r in (name, "rotation")
    )
    assert ours.keys() >= theirs.keys() >= {"transfer_45_share", "initial_error", "final_error"}


def test_fit_reads_the_trials_with_no_option(sweep, name):
    result = smtorch.fit(sweep / name / "trials.csv", models=["one_state"], bootstrap=0)
    written = pd.read_csv(sweep / name / "trials.csv")
    np.testing.assert_allclose(result.trials["hand"], written["hand"])
    fractions = result.parameters.query("parameter == 'learning_fraction'")
    assert len(fractions) == 2 and fractions["estimate"].between(0.02, 1).all()


def test_the_figures_are_drawn(small, name):
    figures = small(name, trials=10, runs=2).learn().figures()
    assert figures.keys() >= {"learning_curves", "tuning", "behaviour", "generalisation"}


def test_a_sweeps_picture_shows_each_networks_learning_and_transfer(sweep):
    summary = smtorch.collect(sweep)
    learning, transfer = networks_figure(sweep, summary).axes
    assert [line.get_label().split(",")[0] for line in learning.lines[:5]] == sorted(MODELS)
    for (_, job), curve, shares in zip(
        summary.iterrows(), learning.lines, transfer.lines, strict=False
    ):
        trials, hand = curve.get_data()
        assert hand[(trials > 200) & (trials <= 280)].mean() == pytest.approx(-30, abs=1.5)
        assert shares.get_ydata()[0] == pytest.approx(100 * job["transfer_180_share"], abs=2)
    assert networks_figure(sweep, summary[:1]) is None


def test_the_command_line_and_python_have_the_same_defaults_on_the_task(name):
    composed = build_model(compose_configuration([f"model={name}", "task=visuomotor_rotation"]))
    assert composed.settings == type(composed)(smtorch.VisuomotorRotation()).settings


@pytest.mark.parametrize("backend", ["compiled", "torch"])
def test_a_network_that_stops_moving_leaves_the_hand_empty_and_says_so(small, backend):
    model = small("sparse", targets=[0], trials=20, perturbation=180, backend=backend).learn()
    assert model.trial_table()["hand"].isna().tolist()[::19] == [False, True]
    assert "no movement" in model.summary(model.metrics())[-1]["note"].str.cat()
    assert "hand_change" not in model.metrics() and model.figures()


def test_an_inaccurate_start_is_reported(small):
    model = small("redundant", trials=5, familiarisation_trials=3, initial_weight_sd=3).learn()
    assert "started out inaccurate" in model.summary(model.metrics())[-1]["note"].str.cat()


def test_a_protocols_aim_is_ignored_and_the_run_says_so(small):
    table = pd.DataFrame({"target": 0, "perturbation": [0, 30, 30], "feedback": "cursor"})
    plain, aimed = (small("lwpr", protocol=t).learn() for t in (table, table.assign(aim=-10)))
    assert plain.metrics() == aimed.metrics()
    assert "aim has no effect" in aimed.summary({})[-1]["note"].str.cat()


def test_lwprs_runaway_between_targets_is_reported_and_keeps_the_trials(small):
    model = small("lwpr", targets=[0], trials=1500, output_noise=0.05, runs=2).learn()
    change = model.tables()["generalisation"].set_index("separation")["hand_change"]
    assert change[0] == pytest.approx(-30, abs=3) and change.isna().any()
    assert "ran away" in model.summary(model.metrics())[-1]["note"].str.cat()


def test_noise_that_blows_the_weights_up_is_a_divergence(small):
    with pytest.raises(smtorch.Diverged, match=r"model\.output_noise"):
        small("redundant", trials=2000, output_noise=8.0).learn()
