import signal
from pathlib import Path

import pytest

from smtorch.cli import main


@pytest.fixture
def smtorch(tmp_path, monkeypatch, capfd):
    """Runs a command in this process, in an empty folder. Returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capfd.readouterr()

    return run


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing is most of a small run's time."""
    from processes import skip_figures

    skip_figures(monkeypatch.setattr)


@pytest.fixture
def echo(monkeypatch):
    """In place of training, a sweep's job reports as metrics the numbers that it was given.

    Returns the jobs' folders in the order of running. A job named in `echo.stop_at` is sent
    SIGTERM as it begins.
    """
    from smtorch.files import write_json
    from smtorch.training import worker

    class Ran(list):
        stop_at = ()

    ran = Ran()

    def train(configuration, folder, stop, show):
        folder.save_configuration(configuration)
        if folder.path.name in ran.stop_at:
            signal.raise_signal(signal.SIGTERM)
            return folder.update(status="interrupted")
        ran.append(folder.path.name)
        given = configuration.model | {"seed": configuration.seed}
        metrics = {f"given_{k}": v for k, v in given.items() if type(v) in (int, float)}
        if metrics["given_neurons"] == 0:
            raise ArithmeticError("no neurons")
        write_json(folder.path / "metrics.json", metrics)
        folder.update(status="finished", error=None)
        return metrics

    monkeypatch.setattr(worker, "_train", train)
    return ran


@pytest.fixture
def preset(smtorch):
    """Writes mine/experiment/NAME.yaml, and returns the words that choose it."""

    def write(text, name="own", encoding="utf-8"):
        path = Path("mine", "experiment", f"{name}.yaml")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"# @package _global_\n{text}\n", encoding=encoding)
        return "--config-dir=mine", f"experiment={name}"

    return write
