"""What an RBM reports, and what one stored under the first defaults keeps."""

from pathlib import Path

import numpy as np
import pytest
import yaml

import smtorch
from smtorch import RBM, GainField
from smtorch.models.rbm import fields, summary
from smtorch.models.rbm.settings import RBMSettings
from smtorch.training.configuration import Configuration, compose_configuration
from smtorch.training.registry import build_model

STORED = Path(__file__).parents[2] / "formats" / "sweep_v1" / "1"
TASK = GainField(epochs=3, patterns=52, heldout_patterns=30)


def test_stored_work_keeps_its_measure_of_saturation():
    stored = yaml.safe_load((STORED / "config.yaml").read_text(encoding="utf-8"))
    for model in (
        smtorch.load(STORED),
        RBM.load_from_checkpoint(STORED / "checkpoints" / "last.ckpt"),
        build_model(Configuration(**stored)),
    ):
        assert (model.settings.saturation, model.settings.readout_steps) == ("training", 120)
        assert model.hparams["saturation"] == "training"
    assert RBMSettings(learning_rate=0.05, batch_size=260).saturation == "best_posture"


def test_a_preset_holds_the_former_defaults():
    model = compose_configuration(["experiment=rbm_large_batch"]).model
    assert model.items() >= RBMSettings.former_defaults.items()


@pytest.mark.parametrize(("saturation", "share"), [("best_posture", 1), ("training", 0)])
def test_a_unit_that_one_posture_saturates_counts_only_at_its_best(saturation, share):
    model = RBM(
        TASK, neurons=1, learning_rate=0.01, saturation=saturation, readout_steps=10
    ).learn()
    model.weights.zero_()
    model.weights[0, -9] = 10  # The middle unit of the last postural map.
    model.hidden_bias.fill_(-5)
    metrics = model.metrics()
    assert (metrics["saturated_share"], metrics["hand_share"]) == (share, 1 - share)
    assert metrics["training_saturated_share"] == 0


def test_the_errors_by_steps_are_those_of_runs_that_stop_there():
    model = RBM(TASK, neurons=8, runs=2, dtype="float64", readout_steps=1000).learn()
    table = model.tables()["readout_steps"].set_index(["features", "steps"]).sort_index()
    short = RBM(TASK, neurons=8, runs=2, dtype="float64", readout="iterated", readout_steps=100)
    wanted, early = short.learn().run_metrics(), model.run_metrics()
    for source, prefix in (("trained RBM", ""), ("untrained RBM", "untrained_")):
        rows = table.loc[source, 100]
        for name in ("heldout_motor_error_deg", "peak_error_deg"):
            np.testing.assert_allclose(rows[name], wanted[prefix + name])
        np.testing.assert_allclose(rows["peak_error_deg"], early[f"{prefix}early_peak_error_deg"])
    assert "saturated" in model.summary(model.metrics())[0]
    network = model.networks()[0]
    shown = {*fields.single_fields(network)["unit"], *fields.combined_field(network)["unit"]}
    assert len(shown) == 3


@pytest.mark.parametrize(
    ("early", "late", "words"),
    [
        (4, 3.6, ["a head start", "overtaken"]),
        (4, 3.0, ["a head start", "the trained code still leads"]),
        (7, 3.6, ["no head start", "untrained code still leads"]),
    ],
)
def test_the_summary_says_what_the_errors_show(early, late, words):
    pairs = {"early_peak": (early, 6), "peak": (late, 3.3), "motor": (1.2, 0.2)}
    metrics = {
        f"{prefix}{name}_error_deg": error
        for name, pair in pairs.items()
        for prefix, error in zip(("", "untrained_"), pair, strict=True)
    }
    text = summary.effect_of_training(metrics, 30_000).to_csv()
    assert all(word in text for word in [*words, "does not help"])
