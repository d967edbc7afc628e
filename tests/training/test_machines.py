"""Runs on other people's machines: without locks, under a watching TensorBoard, and impatiently."""

import errno
import json
import os
import signal
from pathlib import Path

import pytest
from tensorboard.backend.event_processing import event_accumulator, plugin_event_accumulator

from smtorch import Learner
from smtorch.models.redundant.module import RedundantNetwork
from smtorch.training import lock, stopping
from smtorch.training.board import Board
from smtorch.training.folder import RunFolder

pytestmark = pytest.mark.skipif(os.name == "nt", reason="uses flock and POSIX signals")
SMALL = "experiment=redundant_smoke"


@pytest.fixture(params=[errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def no_locks(request, monkeypatch):
    def flock(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr("fcntl.flock", flock)
    lock._warn_once.cache_clear()


def test_without_locks_a_run_goes_on_with_a_warning(smtorch, no_figures, no_locks):
    status, _, err = smtorch("train", SMALL, "output_dir=run")
    assert status == 0 and err.count("warning: this file system has no locks") == 1


def test_without_locks_the_holder_is_known_by_name(tmp_path, no_locks):
    folder = RunFolder(tmp_path)
    with lock.exclusive(tmp_path):
        folder.start([])
        holder = (tmp_path / ".lock").read_text()
        assert folder.status() == "running"
        with pytest.raises(lock.Busy), lock.exclusive(tmp_path):
            pass
        assert folder.status() == "running"
    for left, status in [
        (holder.rpartition("\n")[0] + "\n1.0", "killed"),
        ("x" + holder, "running"),
    ]:
        (tmp_path / ".lock").write_text(left)  # By a dead process, and by another machine.
        assert folder.status() == status
        with lock.exclusive(tmp_path):
            pass


def learned(trials, **settings):
    model = RedundantNetwork(**settings)
    model.block_from = lambda start: range(start, trials)
    model.learn_block()
    return model


@pytest.mark.parametrize("change", [{}, {"seed": 1}], ids=["same values", "other values"])
def test_a_watching_tensorboard_follows_a_resumed_run(tmp_path, change):
    killed = Board(tmp_path, learned(150))
    with killed.path.open("ab") as log:
        log.write(b"\x20\x00\x00")  # The kill tore a record.
    before = killed.path.read_bytes()
    watcher = plugin_event_accumulator.EventAccumulator(str(tmp_path)).Reload()

    resumed = Board(tmp_path, learned(120, **change))
    resumed.model = learned(200, **change)
    resumed.log_curves()
    assert killed.path.read_bytes() == before
    assert [event.step for event in watcher.Reload().Tensors("curves/error")] == [*range(1, 201)]
    points = event_accumulator.EventAccumulator(str(tmp_path)).Reload().Scalars("curves/error")
    assert [point.value for point in points] == pytest.approx(resumed.model.error.values()[0])


def test_a_second_ctrl_c_exits_130_and_the_run_can_be_resumed(smtorch, no_figures, monkeypatch):
    def press_twice(_model):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)

    handler = signal.getsignal(signal.SIGINT)
    with monkeypatch.context() as patch:
        patch.setattr(stopping, "_REPEAT_SECONDS", -1)
        patch.setattr(Learner, "learn_block", press_twice)
        assert smtorch("train", SMALL, "output_dir=run")[0] == 130
    assert signal.getsignal(signal.SIGINT) is handler
    assert json.loads(Path("run/run.json").read_text())["status"] == "interrupted"
    assert smtorch("train", "resume=run")[0] == 0
