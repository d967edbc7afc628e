"""The benchmark's cases run. Their timings are never judged here."""

import json
import os

import pandas as pd
import pytest
import torch

from processes import skip_figures
from smtorch.benchmark import processes
from smtorch.benchmark.cases import gpu
from smtorch.cli import main


@pytest.fixture
def in_this_process(monkeypatch):
    monkeypatch.setattr(processes, "in_new_process", lambda function, *given: function(*given))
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
    assert processes.in_new_process(os.getenv, "OPENBLAS_CORETYPE") is None
    assert os.environ["OPENBLAS_CORETYPE"] == "Haswell"


def test_a_mistyped_case_is_named(capsys):
    assert main(["benchmark", "spars"]) == 2
    assert "sparse" in capsys.readouterr().err


def test_the_gpu_case_skips_without_one(tmp_path, in_this_process, monkeypatch, capsys):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    assert main(["benchmark", "gpu", f"--out={tmp_path}"]) == 0
    assert "gpu was skipped" in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "benchmark.csv").empty


def test_the_gpu_case_times_every_model():
    rows = list(gpu.compare(quick=True, gpu="cuda" if torch.cuda.is_available() else "cpu"))
    assert len(rows) == 5 and all(row.speedup > 0 for row in rows)
