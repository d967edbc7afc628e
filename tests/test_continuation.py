"""A trained network goes on learning, and weights that are put into one take effect."""

import copy
from typing import ClassVar

import numpy as np
import pytest
import torch

import smtorch
from networks import assert_same, every_model, like, smoke, state, stock_trainer
from smtorch import InputError, VisuomotorRotation

pytestmark = pytest.mark.filterwarnings("ignore:::lightning")
both_backends = pytest.mark.parametrize("backend", ["compiled", "torch"])

# Each takes another path through its network's code.
VARIANTS = [
    ("lwpr", {}),
    ("rbm", {"readout_steps": 4}),
    ("rbm", {"readout": "closed_form", "dtype": "float32"}),
    ("redundant", {}),
    ("redundant", {"activity_noise": 0, "plasticity_noise": 0}),
    ("redundant", {"rule": "node_perturbation", "decoder": "adaptable", "learning_rate": 0.02}),
    ("rotation", {}),
    ("rotation", {"plasticity": "preferred_directions"}),
    ("sparse", {}),
    ("sparse", {"dtype": "float32"}),
    ("sparse", {"code": "tanh", "trained": "both", "threshold": 0, "threshold_sd": 0}),
]


def lasting(count, task):
    key = "epochs" if "epochs" in type(task).model_fields else "trials"
    return type(task)(**task.model_dump() | {key: count})


def network(model):
    return {k: v for k, v in model._network().items() if k not in model._caches}


def assert_same_network(first, second, tolerance=0.0):
    torch.testing.assert_close(network(first), network(second), rtol=tolerance, atol=tolerance)


def assert_splits_exactly(small, task, **settings):
    whole = like(small, lasting(23, task), **settings).learn()
    first = like(small, lasting(3, task), **settings).learn()
    kept = copy.deepcopy(state(first))
    last = first.continued(11).learn().continued(9).learn()
    assert_same_network(last, whole)
    torch.testing.assert_close(state(first), kept, rtol=0, atol=0)
    assert len(last.continued_from) == 2 and not first.continued_from
    return whole, last


@both_backends
@pytest.mark.parametrize(("name", "settings"), VARIANTS)
def test_a_split_run_ends_where_an_unbroken_one_does(name, settings, backend):
    small = smoke(name)
    whole, last = assert_splits_exactly(small, small.task, backend=backend, **settings)
    if backend == "compiled" and not settings:
        assert np.isfinite(list(last.metrics().values())).all()
    if small.unit == "trial":
        np.testing.assert_array_equal(last.error.values(), whole.error.values()[:, -9:])


class Drift(smtorch.Task):
    name: ClassVar[str] = "drift"
    trials: int = 5


class Walker(smtorch.Learner):
    """Written with nothing but what the first release offered."""

    name = "walker"
    settings_type = smtorch.ModelSettings
    tasks = (Drift,)

    def build(self):
        self.add_constant("pace", self.draws("pace").uniform(1)[:, 0])
        self.add_state("place", np.zeros(self.runs))
        self.error = smtorch.Curve(self.runs, np.arange(self.task.trials + 1), "Error")

    def learn_torch(self, block):
        for noise in self.tensor(self.draws("walk").normal(block)).T:
            self.place = self.place + self.pace * noise
            self.error.record(self.place[:, None])

    def measure(self):
        return {"place": self.place.numpy()}


def test_a_users_own_model_needs_no_hook():
    whole, _ = assert_splits_exactly(Walker(runs=2), Drift())
    stock_trainer(check_val_every_n_epoch=2).fit(fitted := like(whole))
    assert_same(fitted, whole)
    same, reseeded = whole.continued().learn(), whole.continued(seed=1).learn()
    assert torch.equal(reseeded.pace, whole.pace) and not torch.equal(reseeded.place, same.place)
    with pytest.raises(InputError, match=r"probes\(\)"):
        stock_trainer().validate(whole)


@every_model
def test_a_continued_run_is_checkpointed_and_resumed(name, tmp_path):
    old, path = smoke(name).learn(), tmp_path / "part.ckpt"
    trainer = stock_trainer(max_steps=2)
    trainer.fit(old.continued(20, seed=3))
    trainer.save_checkpoint(path)
    whole = old.continued(20, seed=3).learn()
    assert_same(smtorch.load(path).learn(), whole)
    assert smtorch.load(path).continued_from == whole.continued_from
    stock_trainer().fit(resumed := old.continued(20, seed=3, trainer_steps=2), ckpt_path=path)
    assert_same(resumed, whole)
    with pytest.raises(InputError, match="continued_from"):
        stock_trainer().fit(like(old, whole.task, seed=3), ckpt_path=path)
    with pytest.raises(InputError, match="has not been given its weights"):
        like(whole).learn()


@every_model
def test_another_network_is_refused(name):
    model = smoke(name)
    for change in ({"neurons": 4 * model.settings.neurons}, {"runs": 3}, {"dtype": "float32"}):
        with pytest.raises(InputError, match=next(iter(change))):
            model.continued(**change)
    with pytest.raises(InputError, match="cannot do the task"):
        model.continued(Drift())
    for attribute in ("task", "settings", "seed", "runs"):
        with pytest.raises(InputError, match="cannot be replaced"):
            setattr(model, attribute, getattr(model, attribute))


def test_a_task_that_needs_another_shape_is_refused():
    with pytest.raises(InputError, match="shape"):
        smoke("redundant").continued(smtorch.Reaching(outputs=4))


def test_a_washout_begins_with_the_aftereffect():
    adapted = smtorch.RotationNetwork(VisuomotorRotation(targets=1), output_noise=0).learn()
    washout = adapted.continued(VisuomotorRotation(targets=1, perturbation=0, trials=40))
    errors = washout.learn().error.values()[0]
    assert errors[0] == pytest.approx(30) and errors[-1] < 0.1
    frozen = adapted.continued(washout.task, learning_fraction=0).learn()
    assert torch.equal(frozen.weights, adapted.weights)


@pytest.mark.parametrize(
    ("kind", "task", "key", "values"),
    [
        ("Rotation", VisuomotorRotation(trials=20, washout_trials=20), "perturbation", [30, 0]),
        ("LWPR", smtorch.SineField(trials=40, switch_after=20, switch_to=4), "complexity", [2, 4]),
    ],
)
def test_a_run_that_stopped_early_goes_on_with_the_phase_it_was_in(kind, task, key, values):
    model = getattr(smtorch, f"{kind}Network")(task)
    model.block_size = lambda: 15
    for value in values:
        model.learn_block()
        assert getattr(model.continued(5).task, key) == value
        model.block_size = lambda: 5
        model.learn_block()


def test_the_sparse_network_goes_on_to_other_targets():
    old = smoke("sparse").learn()
    task = smtorch.Wrist(trials=50, targets=5, test_targets=40)
    compiled, reference = (old.continued(task, backend=b) for b in ("compiled", "torch"))
    assert torch.equal(compiled.weights, old.weights)
    assert_same_network(compiled.learn(), reference.learn(), 1e-10)


def by_copy(model, weights):
    for name, values in weights.items():
        model.get_buffer(name).copy_(values)


def by_numpy(model, weights):
    for name, values in weights.items():
        model.get_buffer(name).numpy()[:] = values.numpy()


def by_assignment(model, weights):
    for name, values in weights.items():
        setattr(model, name, values.transpose(0, -1).contiguous().transpose(0, -1))


def by_whole_state(model, weights):
    model.load_state_dict(model.state_dict() | weights)


def by_partial_state(model, weights):
    model.load_state_dict(weights, strict=False, assign=True)


@pytest.mark.parametrize(("name", "settings"), [v for v in VARIANTS if "dtype" not in v[1]])
def test_weights_that_are_put_in_take_effect(name, settings):
    small = smoke(name)
    donor = like(small, lasting(30, small.task), seed=5, **settings).learn()
    weights, short = copy.deepcopy(network(donor)), lasting(6, small.task)
    reference = like(small, short, backend="torch", **settings)
    by_copy(reference, weights)
    reference.learn()
    for put in (by_copy, by_numpy, by_assignment, by_whole_state, by_partial_state):
        model = like(small, short, **settings)
        put(model, network(donor))
        assert_same_network(model.learn(), reference, 1e-9)
    torch.testing.assert_close(network(donor), weights, rtol=0, atol=0)


def test_a_new_code_reaches_the_sparse_networks_first_trial():
    model, donor = smoke("sparse"), smoke("sparse", "seed=5").learn()
    by_copy(model, network(donor))
    errors = model.probe_errors(*map(model.tensor, (model.inputs, model.inputs[:, :2])))
    condition = model.draws("conditions").integers(model.task.conditions, 1)[:, 0]
    first = model.learn().error.values()[:, 0]
    np.testing.assert_allclose(first, errors[[0, 1], condition], atol=1e-12)


@pytest.mark.parametrize("name", ["sparse", "redundant"])
def test_weights_shuffled_between_steps_survive_a_checkpoint(name, tmp_path):
    quiet = {"activity_noise": 0, "plasticity_noise": 0} if name == "redundant" else {}
    finished = []
    for backend in ("compiled", "torch"):
        model, trainer = like(smoke(name), backend=backend, **quiet), stock_trainer(max_steps=9)
        trainer.fit(model)
        model.weights.copy_(model.weights.flip(-1))
        trainer.save_checkpoint(tmp_path / "edited.ckpt")
        finished += [model.learn(), smtorch.load(tmp_path / "edited.ckpt").learn()]
    for other in finished[:-1]:
        assert_same_network(other, finished[-1], 1e-9)


def test_a_lesion_of_a_fixed_decoder_is_checkpointed_and_carried_over():
    model = smoke("redundant").learn()
    model.decoder[..., :4] = 0
    restored = smoke("redundant")
    restored.load_state_dict(model.state_dict())
    for later in (restored, model.continued(5).learn()):
        assert torch.equal(later.decoder, model.decoder)


def test_weights_that_do_not_fit_are_refused():
    model = smoke("sparse")
    with pytest.raises(InputError, match="shape"):
        model.weights = model.weights[:, :, :10]
    with pytest.raises(InputError, match="seed=5"):
        model.load_state_dict(smoke("sparse", "seed=5").state_dict())
    assert_same(model, smoke("sparse"))
