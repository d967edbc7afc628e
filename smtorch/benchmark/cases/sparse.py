"""The sparse network at the paper's size, beside a NumPy loop over trials."""

from collections.abc import Iterator

import numpy as np

from smtorch.benchmark.timing import Row, best_seconds, seconds
from smtorch.models.sparse.module import SparseNetwork
from smtorch.parallel import limit_threads, single_threaded_blas
from smtorch.tasks.wrist import Wrist

RUNS = 10


def numpy_loop(
    codes: np.ndarray, targets: np.ndarray, pulls: np.ndarray, schedule: np.ndarray, rate: float
) -> tuple[np.ndarray, np.ndarray]:
    """One run, from codes computed beforehand. Returns the weights and each trial's error."""
    weights, errors = np.zeros((pulls.shape[2], codes.shape[1])), np.empty(len(schedule))
    for trial, condition in enumerate(schedule.tolist()):
        activity, pull = codes[condition], pulls[condition]
        drive = weights @ activity
        miss = targets[condition] - pull @ np.maximum(drive, 0)
        errors[trial] = miss @ miss / 2
        weights += (rate * (drive >= 0) * (miss @ pull))[:, None] * activity
    return weights, errors


def measure(quick: bool) -> Iterator[Row]:
    trials, peer_trials = (20_000, 200) if quick else (1_000_000, 10_000)

    def untrained(trials: int = trials) -> SparseNetwork:
        return SparseNetwork(Wrist(trials=trials), runs=RUNS)

    def peer(model: SparseNetwork) -> None:
        generator, task = np.random.default_rng(0), model.task
        targets, pulls = model.inputs[:, :2].numpy().copy(), model.pulls.numpy()
        for codes in model.codes.numpy():
            schedule = generator.integers(task.conditions, size=peer_trials)
            numpy_loop(codes, targets, pulls, schedule, model.settings.learning_rate)

    with limit_threads(1), single_threaded_blas():
        startup = seconds(lambda: untrained(10).learn())
        ours = best_seconds(SparseNetwork.learn, 5, untrained)
        theirs = best_seconds(peer, 3, untrained) * trials / peer_trials
    yield Row(
        "sparse",
        "NumPy loop over trials, codes precomputed",
        ours,
        theirs,
        target=250,
        startup_seconds=startup,
        note=f"2000 units, {trials:,} trials, {RUNS} runs. The peer is timed on {peer_trials:,} "
        "trials and scaled. Draws are timed on both sides, and making the codes on neither.",
    )
