"""Nothing is lost: real signals to real processes, a full disk, and damaged checkpoints."""

import json
import os
import shlex
import shutil
import signal
from pathlib import Path

import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from processes import Process
from smtorch import InputError, load

pytestmark = pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
CHECKPOINT = Path("run/checkpoints/last.ckpt")


def position():
    saved = CHECKPOINT.exists() and torch.load(CHECKPOINT, weights_only=True)
    return saved and saved["state_dict"]["_extra_state"]


def interrupt(overrides, number, past=0):
    words = "train", *overrides.split(), "output_dir=run", "checkpoint_seconds=0"
    process = Process(*words, folder=Path.cwd(), pause=0.15)
    return process.signal_when(lambda: position() > past, number)


def logged_curves(folder):
    log = EventAccumulator(f"{folder}/tensorboard", {"scalars": 0}).Reload()
    return {tag: [(e.step, e.value) for e in log.Scalars(tag)] for tag in log.Tags()["scalars"]}


@pytest.mark.parametrize(
    ("overrides", "name", "past"),
    [
        ("experiment=rbm_smoke", "SIGTERM", 0),
        ("experiment=rbm_smoke", "SIGKILL", 120),  # In the readout's phase.
        ("experiment=sparse_smoke runs=2", "SIGINT", 0),
        ("experiment=redundant_smoke runs=2", "SIGKILL", 0),
        ("experiment=rotation_smoke runs=2", "SIGTERM", 0),
        ("experiment=lwpr_growing task.trials=600", "SIGKILL", 0),
    ],
)
def test_a_resumed_run_ends_where_an_unbroken_one_does(smtorch, no_figures, overrides, name, past):
    smtorch("train", *overrides.split(), "output_dir=unbroken")
    number = getattr(signal, name)
    process = interrupt(overrides, number, past)
    if name == "SIGKILL":
        assert process.wait() == -number
    else:
        assert process.wait() == 128 + number
        assert json.loads(Path("run/run.json").read_text())["status"] == "interrupted"
        assert shlex.split(process.err.splitlines()[-1])[1:] == ["train", "resume=run"]
    assert not load("run").finished and not Path("run/metrics.json").exists()

    assert smtorch("train", "resume=run")[0] == 0
    torch.testing.assert_close(
        load("run").state_dict(), load("unbroken").state_dict(), rtol=0, atol=0
    )
    for result in [*Path("unbroken").glob("*.csv"), Path("unbroken/metrics.json")]:
        assert Path("run", result.name).read_bytes() == result.read_bytes()
    assert logged_curves("run") == logged_curves("unbroken")


@pytest.fixture(scope="module")
def interrupted_folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("interrupted"))
        interrupt("experiment=redundant_smoke", signal.SIGTERM).wait()
        return Path("run").absolute()


@pytest.fixture
def interrupted(interrupted_folder, smtorch, no_figures):
    shutil.copytree(interrupted_folder, "run")


def test_a_full_disk_is_named_and_the_checkpoint_survives(smtorch, interrupted):
    before = CHECKPOINT.read_bytes()
    process = Process("train", "resume=run", folder=Path.cwd(), largest_file=len(before) - 500)
    assert process.wait() == 2
    assert "Free some space" in process.err and "Traceback" not in process.err
    assert CHECKPOINT.read_bytes() == before and not list(Path("run").rglob(".partial*"))
    assert smtorch("train", "resume=run")[0] == 0


def restamp(**changes):
    checkpoint = torch.load(CHECKPOINT, weights_only=True)
    torch.save(checkpoint | {"smtorch": checkpoint["smtorch"] | changes}, CHECKPOINT)


def flip_a_weight():
    weights = load("run").error.sums.numpy().tobytes()
    CHECKPOINT.write_bytes(CHECKPOINT.read_bytes().replace(weights, weights[::-1]))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda: os.truncate(CHECKPOINT, 2000), "truncated or damaged"),
        (flip_a_weight, "truncated or damaged"),
        (lambda: restamp(model="rbm"), "holds the rbm model"),
        (lambda: restamp(run_id="0"), "comes from another run"),
        (lambda: restamp(format_version=99), "Upgrade smtorch"),
        (lambda: torch.save({"weights": 1}, CHECKPOINT), "smtorch did not write it"),
    ],
)
def test_a_wrong_checkpoint_is_named_and_left_alone(smtorch, interrupted, damage, message):
    damage()
    before = CHECKPOINT.read_bytes()
    status, _, err = smtorch("train", "resume=run")
    assert status == 2 and message in err
    assert CHECKPOINT.read_bytes() == before


def test_loading_a_checkpoint_runs_no_code(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    torch.save({"state_dict": MakesAFolder()}, tmp_path / "odd.ckpt")
    with pytest.raises(InputError, match="more than tensors"):
        load(tmp_path / "odd.ckpt")
    assert not (tmp_path / "made").exists()


def test_a_running_run_cannot_be_resumed_twice(smtorch, no_figures):
    process = interrupt("experiment=redundant_smoke", signal.SIGSTOP)
    try:
        status, _, err = smtorch("train", "resume=run")
    finally:
        process.signal_when(lambda: True, signal.SIGKILL).wait()
    assert status == 2 and "Another process is working" in err
