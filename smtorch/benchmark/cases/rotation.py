"""Many short runs of the rotation network, against a NumPy loop over trials."""

from collections.abc import Iterator

import numpy as np

from smtorch.benchmark.timing import Row, best_seconds, seconds
from smtorch.models.rotation.module import RotationNetwork
from smtorch.parallel import limit_threads, single_threaded_blas
from smtorch.tasks.directions import unit_vectors

_PEER = "NumPy loop over trials, batched over runs"


class PreDrawn(RotationNetwork):
    """The same steps, on noise that was drawn before the clock started."""

    noise: np.ndarray

    def _noise(self, block: range) -> np.ndarray:
        return np.ascontiguousarray(self.noise[:, block.start : block.stop])


def numpy_errors(model: RotationNetwork, noise: np.ndarray) -> np.ndarray:
    """The errors of the paper's experiment, as (trials, runs); `noise` is (trials, runs, 2)."""
    directions, rho, rule = model.schedule.directions, model.task.perturbation, model.rule
    order = model.schedule.present(range(model.length)).slot[0]
    activity, goals = model.start.activity(directions), unit_vectors(directions - rho)
    weights = np.tile(model.start.weights, (model.runs, 1))  # Flat, for one BLAS call a trial.
    reaches = np.empty_like(noise)
    for trial, slot in enumerate(order):
        planned = (weights @ activity[slot]).reshape(-1, 2)
        length = np.sqrt(np.einsum("ij,ij->i", planned, planned))
        reaches[trial] = planned + rule.noise * length[:, None] * noise[trial]
        weights += np.outer(goals[slot] - reaches[trial], rule.rate * activity[slot])
    hands = np.degrees(np.arctan2(reaches[..., 1], reaches[..., 0])) - directions[order, None]
    return (hands + rho + 180) % 360 - 180


def measure(quick: bool) -> Iterator[Row]:
    runs, repeats = (100, 2) if quick else (1000, 15)
    model = RotationNetwork(runs=runs)
    noise = model.draws("output").normal(model.length, 2)
    by_trial = np.ascontiguousarray(noise.swapaxes(0, 1))
    generator = np.random.default_rng(0)

    def pre_drawn() -> PreDrawn:
        fresh = PreDrawn(runs=runs)
        fresh.noise = noise
        return fresh

    with limit_threads(1), single_threaded_blas():
        startup = seconds(model.learn)
        np.testing.assert_allclose(
            model.error.values(), np.abs(numpy_errors(model, by_trial).T), atol=1e-9
        )
        work = f"{runs} runs of {model.length} trials"
        yield Row(
            "rotation",
            _PEER,
            best_seconds(PreDrawn.learn, repeats, pre_drawn),
            best_seconds(lambda: numpy_errors(model, by_trial), repeats),
            target=3,
            startup_seconds=startup,
            note=f"{work}; draws timed on neither side",
        )
        yield Row(
            "rotation_with_draws",
            _PEER,
            best_seconds(RotationNetwork.learn, repeats, lambda: RotationNetwork(runs=runs)),
            best_seconds(
                lambda: numpy_errors(model, generator.standard_normal(by_trial.shape)), repeats
            ),
            note=f"{work}; draws timed on both sides",
        )
