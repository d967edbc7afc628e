"""`smtorch list` reads the source, and must say what the imported classes would."""

import subprocess
import sys

import pytest

from smtorch.tables.protocol import shipped_protocols
from smtorch.training import catalogue

LAB = {
    "listed_lab/__init__.py": "from .nets import Plain",
    "listed_lab/jobs.py": """
import smtorch as sm
class Slope(sm.Task):
    name = "slope"
class Elbow(sm.Wrist):
    name = "elbow"
""",
    "listed_lab/nets.py": '''
from smtorch import Learner, SparseNetwork, Wrist
from . import jobs
class Plain(Learner):
    """Corrects a share.

    Of each error."""
    tasks = (Wrist, jobs.Slope)
class Heir(SparseNetwork):
    name = "heir"
class Computed(SparseNetwork):
    """Known only by running it."""
    tasks = SparseNetwork.tasks + (jobs.Slope,)
''',
    "conf/task/slope.yaml": "_target_: listed_lab.jobs.Slope",
    "conf/task/elbow.yaml": "_target_: listed_lab.jobs.Elbow",
}


@pytest.fixture
def lab(tmp_path, monkeypatch):
    def add_model(name, target, task):
        header = f"# @package _global_\ndefaults:\n  - override /task: {task}\n"
        write(f"conf/model/{name}.yaml", f"{header}model:\n  _target_: {target}\n")

    def write(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    for name, text in LAB.items():
        write(name, text)
    add_model("plain", "listed_lab.Plain", "slope")
    add_model("heir", "listed_lab.nets.Heir", "elbow")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    return add_model


def test_what_is_read_is_what_the_classes_hold(lab, monkeypatch):
    lab("computed", "listed_lab.nets.Computed", "wrist")
    read = catalogue.describe_models(["conf"])
    assert ("plain", "slope, elbow, wrist", "Corrects a share.") in read
    monkeypatch.setattr(catalogue, "declared", {}.__getitem__)
    assert read == catalogue.describe_models(["conf"])


def test_list_shows_users_models_and_loads_nothing_slow(lab):
    code = "import sys, smtorch.cli as c; c.main(['list', '-cd', 'conf']); print(*sys.modules)"
    shown = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert {"plain", "heir", *shipped_protocols()} < shown
    assert not {"torch", "lightning", "numba", "pandas", "matplotlib"} & shown


def test_a_model_that_does_not_exist_is_named(lab, smtorch):
    lab("lost", "listed_lab.Lost", "slope")
    status, _, error = smtorch("list", "-cd", "conf")
    assert status == 2 and "listed_lab.Lost" in error


def test_a_preset_in_a_legacy_encoding_is_listed(lab, smtorch, tmp_path):
    (tmp_path / "conf/experiment").mkdir()
    (tmp_path / "conf/experiment/turned.yaml").write_bytes("# Turned by 30°\n".encode("cp1252"))
    status, shown, _ = smtorch("list", "-cd", "conf")
    assert status == 0 and "Turned by 30" in shown
