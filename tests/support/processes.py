"""Runs `smtorch` in real processes. They fork from a server that has already imported torch."""

import multiprocessing
import os
import sys
import tempfile
import time
from pathlib import Path

if "forkserver" in multiprocessing.get_all_start_methods():
    _CONTEXT = multiprocessing.get_context("forkserver")
    _CONTEXT.set_forkserver_preload(["smtorch.training.single", "smtorch.training.sweep"])
else:
    _CONTEXT = multiprocessing.get_context("spawn")

_PATIENCE_SECONDS = 240  # Less than a test may take, so that a process that hangs is ended.


def skip_figures(patch=setattr):
    from smtorch.models.base import Learner
    from smtorch.training import run

    patch(Learner, "figures", lambda model: {})
    patch(run._Monitor, "_snapshot", lambda monitor: None)


def _take_small_steps(pause):
    """About twelve slow steps, so that a signal finds a small run under way."""
    from smtorch.models.base import Learner

    learn_block, step_from = Learner.learn_block, Learner._step_from

    def learn_slowly(model):
        time.sleep(pause)
        learn_block(model)

    Learner.learn_block = learn_slowly
    Learner._step_from = lambda model, start: step_from(model, start)[: model.length // 12]


def _run(words, folder, logs, environment, largest_file, pause):
    from smtorch.cli import main

    skip_figures()
    if pause:
        _take_small_steps(pause)
    os.chdir(folder)
    os.environ.update(environment)
    for descriptor, name in ((1, "out"), (2, "err")):
        os.dup2(os.open(logs / name, os.O_WRONLY | os.O_CREAT), descriptor)
    if largest_file is not None:
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    sys.argv = ["smtorch", *words]
    sys.exit(main())


class Process:
    """`largest_file` stands in for a full disk: writing past that many bytes fails."""

    def __init__(self, *words, folder, environment=None, largest_file=None, pause=0):
        self._logs = Path(tempfile.mkdtemp(prefix="logs", dir=folder))
        arguments = [str(word) for word in words], folder, self._logs, environment or {}
        self._process = _CONTEXT.Process(target=_run, args=(*arguments, largest_file, pause))
        self._process.start()

    def signal_when(self, condition, number):
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not condition():
            assert self._process.is_alive(), f"It ended before it could be signalled: {self.err}"
            if time.monotonic() > deadline:
                self._process.kill()
                raise TimeoutError
            time.sleep(0.005)
        os.kill(self._process.pid, number)
        return self

    def wait(self):
        self._process.join(_PATIENCE_SECONDS)
        self.kill()
        return self._process.exitcode

    def kill(self):
        self._process.kill()

    @property
    def out(self):
        return (self._logs / "out").read_text(encoding="utf-8")

    @property
    def err(self):
        return (self._logs / "err").read_text(encoding="utf-8")
