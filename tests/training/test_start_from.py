"""`start_from=RUN`: a new run that begins with a trained network."""

import json
import shutil
import signal
from pathlib import Path

import pandas as pd
import pytest
import torch
import yaml

from networks import stock_trainer
from smtorch import Learner, RotationNetwork, VisuomotorRotation, load
from smtorch.training.registry import config_files

pytestmark = pytest.mark.usefixtures("no_figures")
SMALL = "experiment=redundant_smoke"


@pytest.fixture
def train(smtorch):
    def run(*words):
        status, out, err = smtorch("train", *words)
        assert status == 0, err
        return out

    return run


def network(folder):
    model = load(folder)
    return {name: values for name, values in model._network().items() if name not in model._caches}


def assert_same_network(first, second):
    assert network(first)
    torch.testing.assert_close(network(first), network(second), rtol=0, atol=0)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def settings(train, *words):
    return yaml.safe_load(train(*words, "--cfg", "job"))


@pytest.mark.parametrize("name", config_files("model"))
def test_a_split_run_has_the_weights_of_an_unbroken_one(train, name):
    length = "task.epochs" if name == "rbm" else "task.trials"
    begin = f"experiment={name}_smoke", "seed=3", "runs=2"
    train(*begin, f"{length}=100", "output_dir=whole")
    train(*begin, f"{length}=37", "output_dir=first")
    before = contents("first")
    train("start_from=first", "output_dir=second")  # As many again.
    train("start_from=second", f"{length}=26", "output_dir=third")
    assert_same_network("third", "whole")
    assert contents("first") == before


def test_the_origin_is_recorded(train):
    old = "Zoë's run, lr=0.1 [a] ${x}"
    train(SMALL, f"output_dir={old}")
    out = train(f"start_from={old}", "output_dir=new")
    record, earlier = (json.loads(Path(run, "run.json").read_bytes()) for run in ("new", old))
    assert Path(record["start_from"]).samefile(old) and old in out
    assert record["start_from_id"] == earlier["id"] and earlier["start_from"] is None
    assert [stage["trials"] for stage in record["continued_from"]] == [140]


def test_the_old_settings_yield_to_a_preset_and_that_to_the_command_line(train):
    train(SMALL, "seed=5", "model.decay=0.01", "task.perturbation=20", "output_dir=old")
    Path("mine/experiment").mkdir(parents=True)
    preset = "start_from: old\nseed: 6\nmodel: {decay: 0.02}\ntask: {trials: 7}"
    Path("mine/experiment/next.yaml").write_text(f"# @package _global_\n{preset}")
    alone = settings(train, "start_from=old")
    assert (alone["seed"], alone["model"]["decay"], alone["model"]["neurons"]) == (5, 0.01, 12)
    assert (alone["task"]["perturbation"], alone["task"]["baseline_trials"]) == (20, 0)
    both = settings(train, "experiment=next", "task.trials=8", "--config-dir", "mine")
    assert (both["seed"], both["model"]["decay"], both["model"]["neurons"]) == (6, 0.02, 12)
    assert (both["task"]["perturbation"], both["task"]["trials"]) == (20, 8)
    named = settings(train, "start_from=old", "model=redundant", "task=reaching")
    assert named["model"] == alone["model"]
    assert named["task"] == settings(train, "model=redundant")["task"]


@pytest.mark.filterwarnings("ignore:::lightning")
def test_a_checkpoint_before_the_washout_goes_on_with_the_rotation(train):
    model = RotationNetwork(VisuomotorRotation(trials=20, washout_trials=20), trainer_steps=4)
    trainer = stock_trainer(max_steps=1)
    trainer.fit(model)
    trainer.save_checkpoint("early.ckpt")
    task = settings(train, "start_from=early.ckpt")["task"]
    assert (task["perturbation"], task["trials"], task["washout_trials"]) == (30, 20, 0)


def test_a_protocol_is_repeated_or_replaced(train):
    Path("p.csv").write_text("target,perturbation,feedback\n" + "0,30,cursor\n" * 9)
    train("model=rotation", "task.protocol=p.csv", "output_dir=old")
    Path("p.csv").unlink()
    for number, (words, length) in enumerate([([], 9), (["task.trials=5"], 5)]):
        train("start_from=old", *words, f"output_dir={number}")
        assert load(str(number)).length == length
    train("start_from=old", "task.protocol=one_target", "output_dir=other")
    assert load("other").length > 9


def test_a_network_goes_on_to_another_task(train):
    train("experiment=sparse_smoke", "output_dir=old")
    train("start_from=old", "task=visuomotor_rotation", "task.trials=20", "output_dir=new")
    assert len(pd.read_csv("new/trials.csv")) == 20


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("start_from=old model.neurons=13", "model.neurons=13 would make another network"),
        ("start_from=old runs=2", "runs=2"),
        ("start_from=old model=sparse", "holds the redundant model, not sparse"),
        ("start_from=old task=wrist", "cannot do the task"),
        ("start_from=old model.decai=1", "Did you mean model.decay?"),
        ("start_from=nowhere", "There is no run at"),
        ("start_from=old/metrics.json", "damaged"),
        ("start_from=old output_dir=old", "already holds a result"),
        ("start_from=old resume=old", "cannot go with resume="),
    ],
)
def test_what_cannot_go_on_is_refused_and_leaves_nothing(smtorch, train, words, advice):
    train(SMALL, "output_dir=old")
    before = contents(".")
    status, _, err = smtorch("train", *words.split())
    assert status == 2 and advice in err
    assert contents(".") == before


@pytest.mark.parametrize("flags", [[], ["-m"]], ids=["run", "sweep"])
def test_it_resumes_and_loads_once_the_old_folder_is_gone(smtorch, train, monkeypatch, flags):
    train(SMALL, "output_dir=old")
    words = "start_from=old", "model.decay=0.001"
    train(*words, "output_dir=whole")
    learn_block, new = Learner.learn_block, "new/0" if flags else "new"

    def stop_early(model):
        model.block_from = lambda start: range(start, start + 30)
        learn_block(model)
        signal.raise_signal(signal.SIGINT)

    with monkeypatch.context() as patch:
        patch.setattr(Learner, "learn_block", stop_early)
        assert smtorch("train", *flags, *words, "output_dir=new")[0] == 130
    status, _, err = smtorch("train", f"start_from={new}")
    assert status == 2 and "has not finished" in err
    train(f"start_from={new}/checkpoints/last.ckpt", "task.trials=70", "output_dir=rest")
    shutil.rmtree("old")
    train("resume=new")
    assert_same_network(new, "whole")
    assert_same_network("rest", "whole")


def test_a_sweep_continues_each_of_several_runs(smtorch, train):
    train("-m", SMALL, "seed=1,2", "output_dir=old")
    train("-m", "start_from=old/0,old/1", "model.decay=0,0.01", "output_dir=new")
    train("start_from=old/1", "model.decay=0.01", "output_dir=single")
    assert [load(f"new/{job}").seed for job in range(4)] == [1, 1, 2, 2]
    assert_same_network("new/3", "single")
    assert smtorch("collect", "new")[0] == 0
    assert pd.read_csv("new/summary.csv")["model.decay"].tolist() == [0, 0.01] * 2
    status, _, err = smtorch("train", "start_from=old")
    assert status == 2 and "is a sweep" in err


def test_runs_of_format_1_go_on(train, repository):
    samples = repository / "tests" / "formats" / "sweep_v1"
    before = contents(samples)
    for job in ("0", *(f"{number}/checkpoints/last.ckpt" for number in range(1, 6))):
        old = load(samples / job)
        more = None if getattr(old.task, "protocol", None) else 5
        length = [f"task.{old.unit}s={more}"] if more else []
        train(f"start_from={samples / job}", *length, f"output_dir={job[0]}")
        expected = old.continued(more).learn()._network()
        torch.testing.assert_close(load(job[0])._network(), expected, rtol=0, atol=0)
    assert contents(samples) == before
