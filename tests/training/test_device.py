"""Which device a run takes. The GPU is only pretended, except in the last test."""

import json
from pathlib import Path

import pytest
import torch

from smtorch import load
from smtorch.training.configuration import Hardware, compose_configuration
from smtorch.training.device import choose_device, deterministic
from smtorch.training.registry import build_model, config_files


@pytest.mark.parametrize("name", config_files("model"))
def test_auto_takes_a_gpu_for_the_rbm_alone(name, monkeypatch):
    model = build_model(compose_configuration([f"experiment={name}_smoke"]))
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert choose_device(Hardware(), model).device == ("cuda" if name == "rbm" else "cpu")
    assert choose_device(Hardware(backend="compiled"), model, "cuda").device == "cpu"
    for device in ("cpu", "cuda"):
        assert choose_device(Hardware(device=device), model, "cpu").device == device
        assert choose_device(Hardware(), model, began_on=device).device == device
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    assert choose_device(Hardware(), model, "cuda").device == "cpu"


def test_the_choice_is_printed_and_recorded(smtorch, no_figures):
    _, out, _ = smtorch("train", "experiment=rotation_smoke", "output_dir=run")
    assert out.startswith("Device: cpu, compiled backend (")
    assert json.loads(Path("run/run.json").read_text())["device"] == "cpu"


def test_operations_are_deterministic_during_a_run_on_cuda(monkeypatch):
    monkeypatch.setenv("CUBLAS_WORKSPACE_CONFIG", ":16:8")
    with deterministic("cuda"):
        assert torch.are_deterministic_algorithms_enabled()
    assert not torch.are_deterministic_algorithms_enabled()


@pytest.mark.skipif(not torch.cuda.is_available(), reason="there is no GPU")
@pytest.mark.parametrize("name", config_files("model"))
def test_two_runs_on_cuda_are_equal(smtorch, no_figures, name):
    for folder in ("first", "second"):
        words = f"experiment={name}_smoke", "hardware=cuda", "runs=2", f"output_dir={folder}"
        assert smtorch("train", *words)[0] == 0
    first, second = load("first").state_dict(), load("second").state_dict()
    torch.testing.assert_close(first, second, rtol=0, atol=0)
