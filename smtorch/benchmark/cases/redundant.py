"""The redundant network with a fixed decoder, against NumPy on the full weights."""

from collections.abc import Iterator

import numpy as np

from smtorch.benchmark.timing import Row, best_seconds, seconds
from smtorch.models.redundant.module import RedundantNetwork
from smtorch.parallel import limit_threads, single_threaded_blas
from smtorch.tasks.reaching import Reaching


def numpy_errors(model: RedundantNetwork) -> np.ndarray:
    """What an untrained model would do, batched over runs. Neurons lie along the last axis, which
    is the faster layout for NumPy."""
    settings, task = model.settings, model.task
    W, Z = model.weights.numpy(), model.decoder.numpy()
    targets, rotation = task.target_vectors(model.seed), task.rotation()
    errors = np.empty((model.runs, model.length))
    for trial, target in enumerate(task.target_order(model.seed, range(model.length))):
        v, R = targets[target], rotation if trial in task.rotated else np.eye(2)
        A = v @ W
        e = v - (Z @ A[:, :, None])[:, :, 0] @ R.T
        errors[:, trial] = (e**2).sum(axis=1) / 2
        q = (e @ R)[:, :, None]
        W += (settings.neurons * settings.learning_rate * v[:, None] * q.mT) @ Z
        if settings.decoder_rate:
            Z += settings.decoder_rate / settings.neurons * q * A[:, None, :]
    return errors


def compare(case: str, decoder: str, target: float, form: str, quick: bool) -> Row:
    size = 100 if quick else 1000

    def build(runs: int = size) -> RedundantNetwork:
        return RedundantNetwork(Reaching(), neurons=size, runs=runs, decoder=decoder)

    with limit_threads(1), single_threaded_blas():
        startup = seconds(lambda: build(1).learn())
        # A comparison of speed means nothing unless both sides compute the same thing.
        np.testing.assert_allclose(
            numpy_errors(build(3)), build(3).learn().error.values(), atol=1e-10
        )
        ours = best_seconds(RedundantNetwork.learn, 5, build)
        peer = best_seconds(numpy_errors, 3, build)
    note = (
        f"{size} neurons, {size} runs, 200 trials, one thread; {form}. "
        "Both sides draw the target order while timed, and the decoders before."
    )
    return Row(case, "NumPy, full weights, batched over runs", ours, peer, target, startup, note)


def measure(quick: bool) -> Iterator[Row]:
    form = "ours is the reduced form, and writes the full weights at the end"
    yield compare("redundant", "homogeneous", 30, form, quick)
