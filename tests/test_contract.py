"""What every model in conf/model must do. Each runs its preset `NAME_smoke`."""

import numpy as np
import pandas as pd
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from networks import assert_same, every_model, in_blocks_of, smoke, stock_trainer
from smtorch import Learner, Task, load
from smtorch.training.configuration import compose_configuration
from smtorch.training.registry import build_model, class_of, config_files

pytestmark = pytest.mark.filterwarnings("ignore:::lightning")


@every_model
def test_it_learns(name):
    model = smoke(name).learn()
    metrics = model.metrics()
    assert np.isfinite(list(metrics.values())).all()
    if model.unit == "trial":
        assert metrics["final_error"] < 0.8 * metrics["initial_error"]
    else:
        for _, curve in model.curves().groupby("curve"):
            assert curve["mean"].iloc[-1] < curve["mean"].iloc[0]


@every_model
def test_one_seed_repeats_and_another_differs(name):
    first, again, other = (smoke(name, f"seed={seed}").learn() for seed in (0, 0, 1))
    assert_same(first, again)
    assert first.metrics() == again.metrics() != other.metrics()


@every_model
def test_a_run_depends_on_neither_its_neighbours_nor_the_blocks(name):
    pair, three = smoke(name).learn(), in_blocks_of(7, smoke(name, "runs=3")).learn()
    pd.testing.assert_frame_equal(pair.run_metrics(), three.run_metrics()[:2], rtol=1e-9)
    assert_same(pair, in_blocks_of(7, smoke(name)).learn())


@every_model
def test_the_backends_agree(name):
    compiled, reference = (smoke(name, f"hardware.backend={b}") for b in ("compiled", "torch"))
    assert_same(compiled.learn(), reference.learn(), 1e-10)


@every_model
def test_a_stock_trainer_trains_checkpoints_and_resumes_it(name, tmp_path):
    whole, path = smoke(name).learn(), tmp_path / "part.ckpt"
    trainer = stock_trainer(max_steps=2)
    trainer.fit(smoke(name))
    trainer.save_checkpoint(path)
    assert torch.load(path, weights_only=True)["global_step"] == 2
    assert 0 < load(path).position < whole.length
    assert_same(load(path).learn(), whole)
    resumed = smoke(name)
    stock_trainer(max_epochs=5).fit(resumed, ckpt_path=path)
    assert_same(resumed, whole)


class DeviceWatch(TorchDispatchMode):
    """Counts copies from the host, and fails on any other work off the meta device."""

    transfers = 0

    def __torch_dispatch__(self, operation, types, arguments=(), options=None):
        result = operation(*arguments, **options or {})
        tensors = filter(torch.is_tensor, tree_leaves([arguments, options, result]))
        if any(not tensor.is_meta and tensor.dim() for tensor in tensors):
            assert operation.__name__.startswith(("_to_copy", "lift_fresh")), operation
            self.transfers += 1
        return result


@every_model
def test_the_torch_step_stays_on_its_device(name):
    """The meta device holds no values, so reading one back to the host raises."""
    transfers = []
    for trials in (2, 4):
        model = in_blocks_of(trials, smoke(name, "hardware.backend=torch")).to("meta")
        with DeviceWatch() as watch:
            model.learn_block()
        transfers.append(watch.transfers)
        assert all(buffer.is_meta for buffer in model.buffers())
    assert transfers[0] == transfers[1]


@every_model
@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")
def test_cuda_agrees_with_the_cpu(name):
    model = smoke(name)
    stock_trainer(accelerator="cuda", devices=1).fit(model)
    assert_same(model, smoke(name).learn(), 1e-8)


@pytest.mark.parametrize(
    ("group", "name"), [(g, name) for g in ("model", "task") for name in config_files(g)]
)
def test_the_config_file_mirrors_the_class(group, name):
    values = dict(getattr(compose_configuration([f"{group}={name}"]), group))
    kind = class_of(values, Learner if group == "model" else Task)
    settings = getattr(kind, "settings_type", kind)
    del values["_target_"]
    assert kind.name == name
    assert settings(**values) == settings()
    assert set(values) == set(settings.model_fields)


@pytest.mark.parametrize("preset", config_files("experiment"))
def test_every_preset_builds_and_takes_a_step(preset):
    model = build_model(compose_configuration([f"experiment={preset}", "runs=1"]))
    in_blocks_of(2, model).learn_block()
    model.check_finite(weights=True)
    assert preset.startswith(model.name) and model.position > 0
