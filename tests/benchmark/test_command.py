"""The benchmark's cases run. Their timings are never judged here."""

import json
import os

import pandas as pd
import pytest

from processes import skip_figures
from smtorch.benchmark import runner
from smtorch.cli import main


@pytest.fixture
def in_this_process(monkeypatch):
    monkeypatch.setattr(runner, "in_new_process", lambda function, *given: function(*given))
    skip_figures(monkeypatch.setattr)


def test_the_table_has_a_ratio_for_each_case(tmp_path, in_this_process):
    cases = ["rbm", "sparse", "redundant", "redundant_full", "rotation", "lwpr", "overhead"]
    assert main(["benchmark", *cases, "--quick", f"--out={tmp_path}"]) == 0
    table = pd.read_csv(tmp_path / "benchmark.csv")
    assert list(table)[:6] == ["case", "peer", "ours_seconds", "peer_seconds", "speedup", "peak_mb"]
    assert set(cases) <= set(table["case"])
    assert table["speedup"].tolist() == pytest.approx(table["peer_seconds"] / table["ours_seconds"])
    assert json.loads((tmp_path / "machine.json").read_text(encoding="utf-8"))["quick"]


def test_a_case_gets_an_unpinned_blas(monkeypatch):
    monkeypatch.setenv("OPENBLAS_CORETYPE", "Haswell")
    assert runner.in_new_process(os.getenv, "OPENBLAS_CORETYPE") is None
    assert os.environ["OPENBLAS_CORETYPE"] == "Haswell"


def test_a_mistyped_case_is_named(capsys):
    assert main(["benchmark", "spars"]) == 2
    assert "sparse" in capsys.readouterr().err
