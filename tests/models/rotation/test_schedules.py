"""Target orders, users' protocols, and the trial table that a run writes."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import smtorch
from smtorch import RotationNetwork, VisuomotorRotation
from smtorch.files import write_csv
from smtorch.models.visuomotor import experiment
from smtorch.reports.style import png_bytes
from smtorch.tables.protocol import shipped_protocols

DESIGN = ["trial", "target", "perturbation", "feedback"]


def slots(block, runs=3, seed=0, **settings):
    return VisuomotorRotation(**settings).schedule(seed, runs).present(block).slot


@given(
    st.sampled_from(["random", "shuffled", "fixed", "blocked"]),
    st.integers(1, 9),
    st.integers(1, 99),
)
def test_targets_do_not_depend_on_where_blocks_end(order, targets, cut):
    settings = {"order": order, "targets": targets, "trials": 100, "shared_order": False}
    parts = [slots(block, **settings) for block in (range(cut), range(cut, 100))]
    np.testing.assert_array_equal(np.hstack(parts), slots(range(100), **settings))


@given(st.integers(3, 9), st.integers(0, 1000))
def test_shuffled_cycles_show_each_target_once_and_never_twice_running(count, seed):
    order = slots(range(30 * count), seed=seed, targets=count, order="shuffled")[0]
    assert (np.sort(order.reshape(30, count)) == np.arange(count)).all()
    assert np.diff(order).all()


def test_runs_have_their_own_orders_only_on_request():
    shared, own = slots(range(50)), slots(range(50), shared_order=False)
    assert (len(shared), len(np.unique(own, axis=0))) == (1, 3)


def test_blocked_targets_share_the_perturbed_trials(network):
    settings = {"baseline_trials": 1, "trials": 4, "washout_trials": 1}
    table = network(targets=[0, -22.5], order="blocked", **settings).learn().trial_table()
    assert list(table["target"]) == [0, 0, 0, 337.5, 337.5, 337.5]
    assert list(table["perturbation"]) == [0, 30, 30, 30, 30, 0]


@pytest.mark.parametrize("name", shipped_protocols())
def test_shipped_protocols_run_as_written(network, name):
    model = network(protocol=name, seed=4, retention=0.97).learn()
    expected = smtorch.read_protocol(name, seed=4)
    table = model.trial_table()
    assert table[DESIGN].to_dict("list") == expected[DESIGN].to_dict("list")
    if name == "clamp_sizes":  # Its clamps go both ways, so each only moves the next reach.
        assert table["hand"].diff().shift(-1).corr(table["perturbation"]) < -0.5
    else:
        assert model.metrics()["hand_change"] < -10


def test_a_table_and_yaml_blocks_give_the_same_run(network, tmp_path):
    table, blocks = tmp_path / "día 1, [a].csv", tmp_path / "blocks.yaml"
    table.write_text("target;perturbation;feedback\n" + "90;22,5;cursor\n" * 3 + "90;0;none\n")
    blocks.write_text(
        "format_version: 1\nblocks:\n"
        "  - {trials: 3, target: 90, perturbation: 22.5}\n  - {trials: 1, feedback: none}\n"
    )
    first, second = (network(protocol=path).learn().trial_table() for path in (table, blocks))
    pd.testing.assert_frame_equal(first, second)
    assert list(first["perturbation"]) == [22.5, 22.5, 22.5, 0]


def test_stored_settings_outlive_the_protocol_file(network, tmp_path):
    path = tmp_path / "protocol.csv"
    path.write_text("target,perturbation\n" + "45,10.1\n" * 5)
    model = network(protocol=path)
    path.unlink()
    restored = RotationNetwork(**model.hparams)
    pd.testing.assert_frame_equal(restored.learn().trial_table(), model.learn().trial_table())


def test_the_summary_names_settings_that_a_protocol_overrides(network):
    model = network(protocol="rebound", trials=5).learn()
    assert "task.trials has no effect" in model.summary({})[-1]["note"][0]


def test_the_trial_table_reads_back_as_a_labs_file(network, tmp_path):
    table = network(protocol="eight_targets", runs=2).learn().tables()["trials"]
    write_csv(tmp_path / "trials.csv", table)
    read = smtorch.read_trials(tmp_path / "trials.csv")
    assert read.to_dict("list") == table.to_dict("list")


def test_a_long_run_cuts_its_trial_table_and_says_so(network, monkeypatch):
    monkeypatch.setattr(experiment, "_DEFAULT_ROWS", 5000)
    cut, whole = (network(trials=6000, runs=2, recorded_trials=n).learn() for n in (None, 6000))
    assert (len(cut.trial_table()), len(whole.trial_table())) == (5000, 12000)
    assert "model.recorded_trials=6000" in cut.summary({})[-1]["note"][0]
    errors = (whole.trial_table()["hand"] + 30).abs().to_numpy().reshape(2, -1)
    assert cut.metrics()["final_error"] == pytest.approx(errors[:, -600:].mean())


def test_figures_show_every_kind_of_trial_and_the_moved_units(network):
    model = network(protocol="clamp", plasticity="preferred_directions", runs=2).learn()
    figures = model.figures()
    labels = [text.get_text() for text in figures["behaviour"].legends[0].get_texts()]
    assert {"run 0, cursor", "run 0, clamp", "run 0, no feedback"} < set(labels)
    assert len(figures["weights"].axes) == 2
    assert png_bytes(figures["generalisation"]).startswith(b"\x89PNG")
