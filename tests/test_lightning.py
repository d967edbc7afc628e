"""A stock Trainer, its callbacks and its loggers work on every network."""

import base64
import copy
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from lightning.pytorch.callbacks import EarlyStopping, ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger, TensorBoardLogger
from lightning.pytorch.strategies import SingleDeviceStrategy
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from torch.utils.data import DataLoader, TensorDataset

import smtorch
from networks import assert_same, every_model, like, smoke, state, stock_trainer
from smtorch import InputError, RotationNetwork, VisuomotorRotation
from smtorch.models.loop import _next_cut

pytestmark = pytest.mark.filterwarnings("ignore:::lightning")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rotation(trials=60, **settings):
    return RotationNetwork(VisuomotorRotation(trials=trials, targets=1), **settings)


@every_model
def test_callbacks_and_loggers_follow_the_learning(name):
    model, logger = like(smoke(name), trainer_steps=10), CSVLogger("logs")
    monitor, curve = next(iter(model.named_curves().items()))
    best = ModelCheckpoint(monitor=monitor)
    stock_trainer(logger=logger, callbacks=[best]).fit(model)
    assert_same(model, smoke(name).learn())
    log = pd.read_csv(Path(logger.log_dir, "metrics.csv"))
    assert log["step"].tolist() == list(range(10)) and log["position"].iloc[-1] == model.length
    first = int(log["position"][0])
    second = range(first, int(log["position"][1]))
    assert log[monitor][1] == pytest.approx(curve.mean(second).mean())
    assert float(best.best_model_score) == pytest.approx(log[monitor].min())
    assert smtorch.load(best.best_model_path).position == log["position"][log[monitor].idxmin()]


@every_model
def test_early_stopping_watches_the_validation_error(name):
    model = smoke(name)
    trainer = stock_trainer(callbacks=[EarlyStopping("val_error", min_delta=1e9, patience=2)])
    trainer.fit(model)
    assert trainer.global_step == 3 and not model.finished
    assert_same(model.learn(), smoke(name).learn())


def test_the_first_epoch_runs_through_the_training_of_the_rbms_code():
    brief = {"neurons": 20, "code_epochs": 60, "readout_steps": 50, "familiarisation_trials": 72}
    model = smtorch.RBM(VisuomotorRotation(trials=20), dtype="float64", trainer_steps=4, **brief)
    trainer = stock_trainer(callbacks=[EarlyStopping("error", min_delta=1e9, patience=1)])
    trainer.fit(model)
    assert (trainer.current_epoch, model.error.recorded) == (2, 10)
    assert_same(model.learn(), like(model).learn())


def test_early_stopping_ends_a_run_that_has_learned():
    model = rotation(100, output_noise=0)
    stock_trainer(callbacks=[EarlyStopping("error", stopping_threshold=1.0)]).fit(model)
    errors = model.error.values()[0]
    assert errors[-1] < 1 < errors[-2]


def test_tensorboard_gets_the_curve_and_the_settings():
    logger = TensorBoardLogger("logs")
    stock_trainer(logger=logger, log_every_n_steps=1).fit(model := rotation(20))
    logged = [event.value for event in EventAccumulator(logger.log_dir).Reload().Scalars("error")]
    np.testing.assert_allclose(logged, model.error.values()[0], rtol=1e-6)
    assert "learning_fraction: 0.2" in Path(logger.log_dir, "hparams.yaml").read_text()


@pytest.mark.parametrize(("max_epochs", "epochs"), [(1, 1), (3, 3), (1000, 7), (None, 7)])
def test_the_task_sets_the_length_whatever_the_epochs(max_epochs, epochs):
    trainer = stock_trainer(max_epochs=max_epochs)
    trainer.fit(model := rotation(trainer_steps=7))
    assert (trainer.current_epoch, trainer.global_step) == (epochs, 7)
    assert_same(model, rotation().learn())


@pytest.mark.parametrize("max_epochs", [1, 3, -1])
@pytest.mark.parametrize("when", [{"every_n_train_steps": 1}, {"every_n_epochs": 1}])
def test_every_checkpoint_of_a_run_resumes_to_its_end(max_epochs, when):
    def fit(**options):
        saving = ModelCheckpoint("saved", save_top_k=0 if options else -1, **when)
        model = rotation(trainer_steps=6)
        stock_trainer(max_epochs=max_epochs, callbacks=[saving]).fit(model, **options)
        return model

    whole, paths = fit(), list(Path("saved").iterdir())
    assert whole.finished and paths
    for path in paths:
        assert_same(fit(ckpt_path=path), whole)


@given(st.integers(1, 10**10), st.integers(1, 50))
def test_steps_are_even_and_cover_the_run(length, parts):
    cuts = [0]
    while cuts[-1] < length:
        cuts.append(_next_cut(cuts[-1], length, parts))
    assert cuts[-1] == length and len(cuts) - 1 == min(parts, length)
    assert np.ptp(np.diff(cuts)) <= 1


@every_model
def test_validate_test_and_predict_learn_nothing(name):
    model, trainer = smoke(name), stock_trainer()
    (untrained,) = trainer.validate(model, verbose=False)
    assert_same(model, smoke(name))
    before = copy.deepcopy(state(model.learn()))
    (validated,), (tested,) = (f(model, verbose=False) for f in (trainer.validate, trainer.test))
    assert validated["val_error"] == tested["test_error"] != untrained["val_error"]
    assert name == "rotation" or tested["test_error"] < untrained["val_error"]

    inputs, targets = map(model.tensor, model.probes())
    outputs = model(inputs)
    assert outputs.shape[:2] == (2, len(inputs))
    torch.testing.assert_close(torch.cat(trainer.predict(model), dim=1), outputs)
    # Uneven batches of a user's own, in the usual float32.
    own = DataLoader(TensorDataset(inputs.float(), targets.float()), len(inputs) // 2 + 1)
    near = {"rtol": 1e-3, "atol": 1e-4}
    torch.testing.assert_close(torch.cat(trainer.predict(model, own), dim=1), outputs, **near)
    assert trainer.test(model, own, verbose=False) == [pytest.approx(tested, rel=1e-3)]
    torch.testing.assert_close(state(model), before, rtol=0, atol=0)


def test_validation_runs_during_a_fit_only_when_asked_for():
    for options, asked in [({}, False), ({"check_val_every_n_epoch": 2}, True)]:
        trainer = stock_trainer(**options)
        trainer.fit(model := rotation(trainer_steps=4))
        assert ("val_error" in trainer.callback_metrics) == asked
        assert trainer.validate(model, verbose=False)


def test_a_data_loader_for_learning_is_refused():
    model = rotation()
    with pytest.raises(InputError, match="cannot learn from a DataLoader"):
        stock_trainer().fit(model, DataLoader(range(5)))
    assert model.position == 0
    with pytest.raises(InputError, match="pair of inputs and targets"):
        stock_trainer().test(model, DataLoader(range(5)))


@pytest.mark.parametrize(
    ("other", "named"),
    [
        ({"seed": 1}, "seed=0"),
        ({"runs": 2}, "runs=1"),
        ({"learning_fraction": 0.1}, "model.learning_fraction=0.2"),
        ({"trials": 61}, "task.trials=60"),
    ],
)
def test_a_checkpoint_of_another_run_is_refused(other, named):
    trainer = stock_trainer(max_steps=2)
    trainer.fit(rotation())
    trainer.save_checkpoint("part.ckpt")
    with pytest.raises(InputError, match=named):
        stock_trainer().fit(rotation(**other), ckpt_path="part.ckpt")
    free = rotation(backend="torch", trainer_steps=3)
    stock_trainer().fit(free, ckpt_path="part.ckpt")
    assert_same(free, rotation().learn(), 1e-10)
    assert RotationNetwork.load_from_checkpoint("part.ckpt").position == 2


@pytest.mark.parametrize("job", range(1, 6))
def test_a_checkpoint_of_the_first_release_resumes_under_a_stock_trainer(job, repository):
    path = repository / f"tests/formats/sweep_v1/{job}/checkpoints/last.ckpt"
    loaded, stored = smtorch.load(path), torch.load(path, weights_only=True)["hyper_parameters"]
    # As a script of that time would make it: with nothing that was then the default.
    former = loaded.settings_type.former_defaults
    typed = {key: value for key, value in stored.items() if former.get(key, ...) != value}
    model = type(loaded)(**typed, trainer_steps=3)
    stock_trainer().fit(model, ckpt_path=path)
    assert model.settings.model_dump() == loaded.settings.model_dump()
    assert_same(model, loaded.learn())
    assert type(loaded).load_from_checkpoint(path).hparams == loaded.hparams


def test_a_trainer_that_would_change_the_numbers_is_refused():
    with pytest.raises(InputError, match="dtype="):
        stock_trainer(precision="bf16-true").fit(rotation())
    model = rotation()
    model.trainer = stock_trainer(strategy=SingleDeviceStrategy("mps"))
    with pytest.raises(InputError, match='accelerator="cpu"'):
        model.setup("fit")


@every_model
def test_a_copy_of_a_model_learns_on_its_own(name):
    model = smoke(name)
    for twin in (copy.deepcopy(model), pickle.loads(pickle.dumps(model))):
        assert_same(twin.learn(), smoke(name).learn())
    assert_same(model, smoke(name))


def test_a_notebook_shows_figures_as_pictures(repository, monkeypatch):
    from nbclient import NotebookClient
    from nbformat.v4 import new_code_cell, new_notebook

    monkeypatch.setenv("PYTHONPATH", str(repository))
    monkeypatch.setenv("IPYTHONDIR", str(Path("ipython").absolute()))
    start = "import smtorch; figures = smtorch.RotationNetwork().learn().figures(); len(figures)"
    cells = [new_code_cell(code) for code in (start, "figures['tuning']", "figures")]
    NotebookClient(new_notebook(cells=cells), startup_timeout=300).execute()
    count, *pictures = ([out.data for out in cell.outputs if "data" in out] for cell in cells)
    assert list(map(len, pictures)) == [1, int(count[0]["text/plain"])]
    for shown in (*pictures[0], *pictures[1]):
        assert base64.b64decode(shown["image/png"]).startswith(b"\x89PNG")
