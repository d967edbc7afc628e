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
