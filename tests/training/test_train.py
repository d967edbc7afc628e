"""One run from the command line: its files, and its answers to bad input."""

import json
import shlex
from pathlib import Path

import pandas as pd
import pytest
import torch
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given, settings
from hypothesis import strategies as st
from omegaconf import OmegaConf
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from smtorch import load
from smtorch.training.configuration import quoted
from smtorch.training.registry import config_files

SMALL = "experiment=redundant_smoke"


@pytest.mark.parametrize("name", config_files("model"))
def test_a_run_writes_all_its_files_and_nothing_but_a_bar_and_a_summary(smtorch, name):
    status, out, err = smtorch("train", f"experiment={name}_smoke", "hardware=cpu")
    (folder,) = Path("outputs").iterdir()
    assert status == 0 and str(folder) in out and "--logdir outputs" in out
    assert all(line.startswith(f"{name}:") for line in err.splitlines() if line.strip())

    model = load(folder)
    assert json.loads((folder / "metrics.json").read_text()) == pytest.approx(model.metrics())
    curves = pd.read_csv(folder / "curves.csv", float_precision="round_trip")
    assert curves["mean"].tolist() == model.curves()["mean"].tolist()
    record = json.loads((folder / "run.json").read_text())
    expected = {"status": "finished", "seed": 0, "device": "cpu", "backend": "compiled"}
    assert record.items() >= expected.items()

    tags = EventAccumulator(str(folder / "tensorboard")).Reload().Tags()
    figures = {f"figures/{path.stem}" for path in folder.glob("figures/*.png")}
    assert set(tags["images"]) == figures > {"figures/tuning", "figures/learning_curves"}
    assert {f"curves/{curve}" for curve in curves["curve"]} < set(tags["scalars"])
    assert tags["histograms"]


@pytest.mark.parametrize(
    ("overrides", "advice"),
    [
        ("model=rmb", "Did you mean rbm?"),
        ("model=sparse model.treshold=1", "Did you mean model.threshold?"),
        ("+model.colour=1", "There is no setting model.colour"),
        ("sed=1", "Did you mean seed?"),
        ("model=rbm task=wrist", "Use task=gain_field"),
        ("model.neurons=0", "model.neurons=0 is not valid"),
        ("model.learning_rate=fast", "model.learning_rate='fast' is not valid"),
        ("model.learning_rate=nan", "finite"),
        ("runs=0", "runs=0 is not valid"),
        ("seed=0,1", "Add -m"),
        ("runs=100000000", "GB of memory"),
        ("model=rotation task.trials=1000000000000", "above the limit of 10,000,000,000"),
        ("hardware=cuda hardware.backend=compiled", "CPU only"),
        ("model._target_=os.getcwd", "must be a subclass of smtorch.Learner"),
        ("resume=nowhere", "has no run.json"),
        ("resume=nowhere seed=3", "cannot go with resume="),
        ("-m model=sparse,rmb", "Did you mean rbm?"),
        pytest.param(
            "hardware=cuda",
            "finds no GPU",
            marks=pytest.mark.skipif(torch.cuda.is_available(), reason="there is a GPU"),
        ),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(smtorch, overrides, advice):
    status, _, err = smtorch("train", *overrides.split())
    assert (status, len(err.splitlines())) == (2, 1) and advice in err
    assert not list(Path().iterdir())


def test_a_result_is_never_overwritten(smtorch, no_figures):
    smtorch("train", SMALL, "output_dir=run")
    before = Path("run/metrics.json").read_text()
    status, _, err = smtorch("train", SMALL, "output_dir=run", "seed=1")
    assert status == 2 and "already holds a result" in err and err.endswith(" resume=run\n")
    assert Path("run/metrics.json").read_text() == before
    status, _, err = smtorch("train", SMALL, "output_dir=run/metrics.json/below")
    assert status == 2 and "Cannot write to the output folder" in err and "resume" not in err


def test_a_setting_given_as_a_flag_is_explained(smtorch, capfd):
    with pytest.raises(SystemExit, match="2"):
        smtorch("train", "--model", "sparse")
    assert "KEY=VALUE, as in model=rbm" in capfd.readouterr().err


def test_equal_runs_get_their_own_folders_and_equal_metrics(smtorch, no_figures):
    smtorch("train", SMALL)
    smtorch("train", SMALL, "hardware.threads=1")
    first, second = (path.read_bytes() for path in Path("outputs").glob("*/metrics.json"))
    assert first == second


def test_a_run_that_diverges_says_so_and_writes_no_result(smtorch, no_figures):
    wild = "experiment=rbm_smoke", "model.learning_rate=1e38", "output_dir=run"
    status, _, err = smtorch("train", *wild)
    assert status == 1 and "diverged" in err and "Traceback" not in err
    assert not Path("run/metrics.json").exists()
    assert json.loads(Path("run/run.json").read_text())["status"] == "failed"
    assert torch.isfinite(load("run").weights).all()


def test_an_awkward_path_works_and_can_be_pasted_back(smtorch, no_figures):
    folder = "Zoë's runs, lr=0.1 [a] ${x}"
    _, out, _ = smtorch("train", SMALL, f"output_dir={folder}")
    (printed,) = shlex.split(out.partition("Results:")[2].splitlines()[0])
    assert printed == folder and load(printed).finished
    assert "already finished" in smtorch("train", f"resume={printed}")[1]


@settings(max_examples=100)
@given(st.text("a é,='\"\\${}[]:", min_size=1, max_size=8))
def test_any_text_passes_through_hydra_unchanged(text):
    value = OverridesParser.create().parse_override(f"key={quoted(text)}").value()
    assert OmegaConf.create({"key": value}).key == text


def test_list_pairs_each_model_with_its_tasks(smtorch):
    lines = [line.split() for line in smtorch("list")[1].splitlines()]
    assert ["lwpr", "sine_field,", "force_field,", "visuomotor_rotation"] in [
        line[:4] for line in lines
    ]
    assert set(config_files("experiment")) < {line[0] for line in lines if line}
