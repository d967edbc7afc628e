"""Both backends, any blocks, checkpoints and continued runs give one result."""

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from lightning.pytorch import Trainer

import smtorch
from smtorch import GainField, InputError, Reaching, SineField, VisuomotorRotation, Wrist

pytestmark = pytest.mark.filterwarnings("ignore:::lightning")

MIXED = [
    *[(0, 0, "cursor"), (135, 30, "cursor"), (22.5, 30, "none"), (135, -15, "clamp")],
    *[(300, 0, "clamp"), (0, 30, "cursor"), (135, 0, "none"), (300, -45, "cursor")],
] * 2
VARIANTS = [
    ("sparse", {"code": "sigmoid", "effort_cost": 0.01, "mask": "inactive", "threshold_sd": 0.1}),
    ("sparse", {"code": "tanh", "threshold": 0, "trained": "both", "neurons": 20}),
    ("sparse", {"lesion": "product_tuned", "threshold": 1.0, "initial_drive": 0.2}),
    ("redundant", {"decoder": "adaptable", "recurrent_learning_rate": 0.01, "saturation": 3}),
    ("redundant", {"muscles": 6, "input_concentration": 4, "input_units": 20, "decay": 0.001}),
    ("redundant", {"rule": "node_perturbation", "learning_rate": 0.05, "activity_noise": 0.1}),
    ("redundant", {"rule": "weight_perturbation", "learning_rate": 0.02, "plasticity_noise": 0.01}),
    ("lwpr", {"neurons": 0, "fixed_centres": False, "max_fields": 30}),
    ("rbm", {"shared_code": False, "code_epochs": 2}),
]


def trainer(**options):
    quiet = ("logger", "enable_progress_bar", "enable_model_summary", "enable_checkpointing")
    return Trainer(accelerator="cpu", max_epochs=-1, **dict.fromkeys(quiet, False), **options)


def assert_same(first, second, tolerance=0.0):
    states = first.state_dict(), second.state_dict()
    torch.testing.assert_close(*states, rtol=tolerance, atol=tolerance)


def assert_same_weights(first, second):
    names = {"weights", "input_weights", "decoder", "fields", "moment_weights", "readout_weights"}
    names &= first.state_dict().keys()
    assert names and all(torch.equal(first.get_buffer(n), second.get_buffer(n)) for n in names)


def in_blocks_of(size, model):
    whole = model.block_from
    model.block_from = lambda start: whole(start)[:size]
    return model


def assert_backends_agree(make, name, **keys):
    compiled, reference = (make(name, backend=b, **keys).learn() for b in ("compiled", "torch"))
    assert_same(compiled, reference, 1e-10)
    assert compiled.trial_table()["hand"].std() > 1


def test_the_backends_agree_on_every_kind_of_trial(small, name):
    assert_backends_agree(small, name, protocol=MIXED, output_noise=0.05, runs=2)


@pytest.mark.parametrize(("name", "settings"), VARIANTS)
def test_the_backends_agree_on_each_variant_with_targets_of_its_own(small, name, settings):
    task = {"trials": 12, "baseline_trials": 2, "washout_trials": 2, "shared_order": False}
    noise = {"output_noise": 0.05, "noise_drives_learning": False}
    assert_backends_agree(small, name, runs=2, **task, **noise, **settings)


def test_a_run_depends_on_neither_its_neighbours_nor_the_blocks(small, name):
    keys = {"trials": 20, "washout_trials": 5, "shared_order": False, "output_noise": 0.05}
    pair = small(name, runs=2, **keys).learn()
    assert_same(pair, in_blocks_of(3, small(name, runs=2, **keys)).learn())
    three = small(name, runs=3, **keys).learn()
    pd.testing.assert_frame_equal(pair.run_metrics(), three.run_metrics()[:2], rtol=1e-6)


def test_a_checkpoint_resumes_to_the_same_numbers(small, name, tmp_path):
    keys = {"protocol": MIXED, "output_noise": 0.05, "runs": 2}
    for steps in (2, 9):  # For the RBM, during and after the training of its code.
        stopped = trainer(max_steps=steps)
        stopped.fit(small(name, **keys))
        stopped.save_checkpoint(tmp_path / "part.ckpt")
        model = smtorch.load(tmp_path / "part.ckpt")
        assert 0 < model.position < model.length
        assert_same(model.learn(), small(name, **keys).learn())


@pytest.mark.parametrize("order", ["random", "shuffled", "fixed"])
def test_a_split_run_equals_an_unbroken_one(small, name, order):
    keys = {"baseline_trials": 3, "order": order, "output_noise": 0.05, "runs": 2}
    whole = small(name, trials=30, **keys).learn()
    last = small(name, trials=7, **keys).learn().continued(12).learn().continued(11).learn()
    assert_same_weights(last, whole)
    assert torch.equal(last.hands, whole.hands[:, -11:])


def test_a_continued_run_measures_transfer_from_its_own_start(small, name, tmp_path):
    adapted = small(name, targets=[0], trials=150).learn()
    fitter = trainer()
    fitter.fit(adapted.continued(VisuomotorRotation(targets=[0], trials=150, perturbation=10)))
    fitter.save_checkpoint(tmp_path / "last.ckpt")
    metrics = smtorch.load(tmp_path / "last.ckpt").metrics()
    assert metrics["initial_error"] == pytest.approx(20, abs=1)
    assert metrics["hand_change"] == pytest.approx(20, abs=1)


def test_the_torch_step_reads_nothing_back_from_its_device(small, name):
    model = small(name, protocol=MIXED, output_noise=0.05).learn().continued(backend="torch")
    model.to("meta").learn_block()
    assert model.position and all(buffer.is_meta for buffer in model.buffers())


def test_forward_gives_the_noise_free_reach_and_changes_nothing(small, name):
    model = small(name, trials=20, runs=2).learn()
    before = {k: v.clone() if torch.is_tensor(v) else v for k, v in model.state_dict().items()}
    x, y = model(torch.tensor([0.0, 45, 200])).unbind(-1)
    torch.testing.assert_close(model.state_dict(), before, rtol=0, atol=0)
    probes = VisuomotorRotation(trials=3, targets=[0, 45, 200], order="fixed", feedback="none")
    hands = model.continued(probes).learn().hands
    expected = (torch.atan2(y, x).rad2deg() - torch.tensor([0, 45, 200]) + 180) % 360 - 180
    torch.testing.assert_close(hands, expected, rtol=0, atol=1e-9)
    with pytest.raises(InputError, match=r"directions in degrees, shaped \(n,\)"):
        model(torch.zeros(3, 2))


def test_validation_gives_the_error_under_the_latest_rotation(small, name):
    model = small(name, targets=[0], trials=5, runs=2).learn()
    (logged,) = trainer().validate(model, verbose=False)
    next_error = model.continued(1).learn().metrics()["initial_error"]
    assert logged["val_error"] == pytest.approx(next_error, abs=1e-4)


PAPERS = {
    "sparse": lambda n, **keys: smtorch.SparseNetwork(
        Wrist(trials=n, test_targets=8), neurons=200, threshold=2.0, **keys
    ),
    "tanh": lambda n, **keys: smtorch.SparseNetwork(
        Wrist(trials=n), neurons=20, code="tanh", trained="both", initial_weight_norm=1, **keys
    ),
    "redundant": lambda n, **keys: smtorch.RedundantNetwork(
        Reaching(trials=n, baseline_trials=5), neurons=9, **keys
    ),
    "noisy": lambda n, **keys: smtorch.RedundantNetwork(
        Reaching(trials=n), neurons=9, decoder="adaptable", activity_noise=0.1, **keys
    ),
    "lwpr": lambda n, **keys: smtorch.LWPRNetwork(SineField(trials=n), neurons=16, **keys),
    "rbm": lambda n, **keys: smtorch.RBM(
        GainField(epochs=n, patterns=30, heldout_patterns=20), neurons=8, readout_steps=50, **keys
    ),
}


@pytest.mark.parametrize("backend", ["compiled", "torch"])
@pytest.mark.parametrize("paper", PAPERS)
def test_a_split_run_of_a_papers_task_equals_an_unbroken_one(paper, backend):
    whole = PAPERS[paper](19, runs=2, backend=backend).learn()
    first = PAPERS[paper](3, runs=2, backend=backend).learn()
    assert_same_weights(first.continued(9).learn().continued(7).learn(), whole)


@given(
    cuts=st.lists(st.integers(1, 2500), min_size=2, max_size=3),
    block=st.integers(300, 3000),
    outputs=st.sampled_from([2, 3]),
    sd=st.sampled_from([0, 0.5]),
    dtype=st.sampled_from(["float32", "float64"]),
)
def test_the_reduced_form_may_be_cut_anywhere(cuts, block, outputs, sd, dtype):
    def network(trials):
        task = Reaching(trials=trials, baseline_trials=7, outputs=outputs)
        settings = {"neurons": 9, "learning_rate": 1e-3, "initial_weight_sd": sd, "dtype": dtype}
        return smtorch.RedundantNetwork(task, runs=2, **settings)

    model = in_blocks_of(block, network(cuts[0])).learn()
    for trials in cuts[1:]:
        model = in_blocks_of(block, model.continued(trials)).learn()
    assert_same_weights(model, network(sum(cuts)).learn())


@pytest.mark.parametrize("copied", ["weights", "input_weights"])
def test_weights_copied_into_the_sparse_network_are_used(copied):
    donor = PAPERS["sparse"](300, seed=5).learn()
    compiled, reference = (PAPERS["sparse"](60, backend=b) for b in ("compiled", "torch"))
    for model in (compiled, reference):
        in_blocks_of(20, model).learn_block()
        model.get_buffer(copied).copy_(donor.get_buffer(copied))
        model.learn()
    torch.testing.assert_close(compiled.weights, reference.weights, rtol=0, atol=1e-10)
    assert (compiled.weights - PAPERS["sparse"](60).learn().weights).abs().max() > 0.01
    inputs = torch.tensor(compiled.task.inputs(compiled.task.directions))
    torch.testing.assert_close(compiled(inputs), compiled.drives.mT.clamp(min=0))


def test_weights_copied_into_the_redundant_network_are_used():
    compiled, reference = (PAPERS["redundant"](30, backend=b) for b in ("compiled", "torch"))
    for model in (compiled, reference):
        in_blocks_of(10, model).learn_block()
        model.weights.mul_(-3)
        model.learn()
    assert_same(compiled, reference, 1e-10)


def test_the_rotation_network_refuses_a_change_to_what_does_not_learn(small):
    model = small("rotation")
    model.preferred_directions += 5
    with pytest.raises(InputError, match="preferred_directions follow from the settings"):
        model.learn()


@pytest.mark.parametrize(
    ("paper", "metric"),
    [("sparse", "test_error"), ("lwpr", "prediction_error"), ("rbm", "heldout_motor_error_deg")],
)
def test_a_trainers_test_gives_the_papers_own_measure(paper, metric):
    model = PAPERS[paper](40).learn()
    (logged,) = trainer().test(model, verbose=False)
    assert logged["test_error"] == pytest.approx(model.metrics()[metric], rel=1e-4)


def test_the_redundant_networks_test_is_the_error_that_its_next_trial_would_have():
    model = smtorch.RedundantNetwork(Reaching(trials=3, targets=1), muscles=6).learn()
    (logged,) = trainer().test(model, verbose=False)
    assert logged["test_error"] == pytest.approx(model.continued(1).learn().error.values().item())


@pytest.mark.parametrize("paper", ["sparse", "redundant"])
def test_a_network_goes_from_its_papers_task_to_the_experiment_and_back(paper):
    first = PAPERS[paper](3000).learn()
    second = first.continued(VisuomotorRotation(), output_noise=0.05).learn()
    assert second.metrics()["baseline_error"] < 3
    new = type(first)(second.task, **second.settings.model_dump()).learn()
    assert paper == "redundant" or (new.weights - second.weights).abs().max() > 0.1
    third = second.continued(first.task)
    assert torch.equal(third.weights, second.weights)
    assert third.learn().metrics()["final_error"] < 0.01


def test_one_trained_code_serves_many_runs(trained_rbm):
    task = VisuomotorRotation(trials=30)
    many = trained_rbm.continued(task, runs=5, output_noise=0.05).learn()
    assert torch.equal(many.code.weights, trained_rbm.weights) and many.length == 30
    assert trained_rbm.faster_on_gpu and not many.faster_on_gpu
    assert len(np.unique(many.hands[:, 0])) == 5


def test_a_new_rbm_on_the_experiment_trains_the_code_that_gain_field_would(small):
    fresh = small("rbm", trials=20).learn()
    code = smtorch.RBM(GainField(epochs=4), neurons=30, readout_steps=300, dtype="float64").learn()
    assert torch.equal(
        code.continued(fresh.task, familiarisation_trials=144).learn().hands, fresh.hands
    )


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: PAPERS["lwpr"](5).learn().continued(VisuomotorRotation()), "ring"),
        (lambda: PAPERS["rbm"](5).continued(VisuomotorRotation()), "Finish it first"),
        (lambda: PAPERS["rbm"](5).learn().continued(VisuomotorRotation(), momentum=0), "frozen"),
        (lambda: PAPERS["sparse"](5).continued(threshold=1.0), "model.threshold"),
        (lambda: PAPERS["sparse"](5, output_noise=0.1), "no effect on task=wrist"),
        (lambda: PAPERS["rbm"](5, code_epochs=7), "no effect on task=gain_field"),
        (lambda: PAPERS["sparse"](5).trial_table(), "no reaches"),
        (lambda: VisuomotorRotation(protocol="clamp").extended(5), "no further trials"),
        (lambda: smtorch.LWPRNetwork(VisuomotorRotation(), neurons=2), "makes no movement"),
        (lambda: smtorch.SparseNetwork(VisuomotorRotation(), threshold=4.6), "model.threshold"),
    ],
)
def test_what_cannot_work_is_refused_with_its_reason(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
