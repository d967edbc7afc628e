"""Small networks, for the tests that hold for every model."""

from functools import cache

import pytest
import torch
from lightning.pytorch import Trainer

from smtorch.training.configuration import compose_configuration
from smtorch.training.registry import build_model, config_files

every_model = pytest.mark.parametrize("name", config_files("model"))


@cache
def _composed(*overrides):
    return compose_configuration(overrides)


def smoke(name, *overrides):
    preset = [f"experiment={name}_smoke", "runs=2", "model.dtype=float64"]
    return build_model(_composed(*preset, *overrides))


def like(model, task=None, **changes):
    """An untrained model, made as `model` was."""
    return type(model)(**model.hparams | {"task": task or model.task} | changes)


def state(model):
    return {k: v.cpu() if torch.is_tensor(v) else v for k, v in model.state_dict().items()}


def assert_same(first, second, tolerance=0.0):
    torch.testing.assert_close(state(first), state(second), rtol=tolerance, atol=tolerance)


def in_blocks_of(size, model):
    whole = model.block_from
    model.block_from = lambda start: whole(start)[:size]
    return model


def stock_trainer(**options):
    quiet = {"logger": False, "enable_progress_bar": False, "enable_model_summary": False}
    quiet["enable_checkpointing"] = "callbacks" in options
    return Trainer(**{"accelerator": "cpu", "max_epochs": -1} | quiet | options)
