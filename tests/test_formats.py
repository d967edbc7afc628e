"""Folders that earlier releases wrote still open. Fits, layouts and LWPR have their own tests."""

import json
import shutil
from pathlib import Path

import pytest

import smtorch
from processes import skip_figures
from smtorch.cli import main

SAMPLES = Path(__file__).with_name("formats")
MODELS = ["rbm", "sparse", "redundant", "rotation", "lwpr"]


def test_a_sweep_of_format_1_is_read_and_finished(tmp_path, monkeypatch):
    """Its first job has finished, and the others were stopped half way."""
    skip_figures(monkeypatch.setattr)
    sweep = shutil.copytree(SAMPLES / "sweep_v1", tmp_path / "sweep")
    before = smtorch.collect(sweep)
    assert before["status"].tolist() == ["finished"] + ["interrupted"] * 5
    stopped = [smtorch.load(sweep / folder) for folder in before["folder"][1:]]
    assert [model.name for model in stopped] == MODELS
    assert all(0 < model.position < model.length for model in stopped)

    assert main(["train", f"resume={sweep / '1'}"]) == 0
    assert main(["train", f"resume={sweep}"]) == 0
    unbroken = json.loads((SAMPLES / "sweep_v1.json").read_text(encoding="utf-8"))
    for (_, row), metrics in zip(smtorch.collect(sweep).iterrows(), unbroken, strict=True):
        assert row[list(metrics)].to_dict() == pytest.approx(metrics, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_reproduction_is_kept_and_continued(tmp_path, version):
    folder = shutil.copytree(SAMPLES / f"reproduce_v{version}", tmp_path / "claims")
    stored = (folder / "claims.csv").read_bytes()
    assert main(["reproduce", "--quick", "--claim=rotation.constant", f"--out={folder}"]) == 0
    (earlier,) = folder.glob("earlier/*/claims.csv")
    assert earlier.read_bytes() == stored
    assert (folder / "claims.csv").read_bytes().startswith(stored.splitlines()[0])
