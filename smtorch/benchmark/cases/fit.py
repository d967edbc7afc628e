"""Fitting: the 16-parameter model beside SciPy's simplex, and whole studies of simulated people."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from smtorch.benchmark.timing import Row, best_seconds, seconds
from smtorch.fitting.behaviour.schedule import Floats, Integers
from smtorch.fitting.behaviour.synthetic import simulate
from smtorch.fitting.estimation.state_space import (
    fit_state_space,
    gaussian_generalisation,
    simulate_learner,
)
from smtorch.fitting.pipeline import fit
from smtorch.parallel import kernel

ROTATION = 30.0
STUDY_SECONDS = 60.0
Cost = Callable[[Floats, Integers, Floats], float]


def measure(quick: bool) -> Iterator[Row]:
    yield from _against_simplex(quick)
    yield from _studies(quick)


def _python_cost(values: Floats, slots: Integers, errors: Floats) -> float:
    """As a lab would write it in NumPy, with the shifted fractions tabulated outside the loop."""
    fractions = values[(np.arange(8)[None, :] - np.arange(8)[:, None]) % 8]
    states, predicted = values[8:].copy(), np.empty(len(slots))
    for trial, slot in enumerate(slots):
        predicted[trial] = error = ROTATION + states[slot]
        states -= fractions[slot] * error
    return float(np.sum((errors - predicted) ** 2))


@kernel
def _compiled_cost(values: Floats, slots: Integers, errors: Floats) -> float:
    states, total = values[8:].copy(), 0.0
    for trial in range(len(slots)):
        error = ROTATION + states[slots[trial]]
        total += (errors[trial] - error) ** 2
        for other in range(8):
            states[other] -= values[(other - slots[trial]) % 8] * error
    return total


def _against_simplex(quick: bool) -> Iterator[Row]:
    """Both start from the same point. The simplex runs with SciPy's defaults."""
    learners, trials = (1, 64) if quick else (5, 264)
    slots = np.random.default_rng(0).integers(8, size=trials)
    targets, truth = 45.0 * slots, gaussian_generalisation(30.0)
    data = [
        simulate_learner(targets, ROTATION, truth, motor_noise=3.0, seed=seed)
        for seed in range(learners)
    ]
    start = np.r_[0.1, np.zeros(15)]

    def ours() -> list[float]:
        return [fit_state_space(targets, errors, ROTATION).sse for errors in data]

    def simplex(cost: Cost, found: list[float]) -> None:
        found[:] = [minimize(cost, start, (slots, e), method="Nelder-Mead").fun for e in data]

    startup = seconds(ours)
    our_seconds = best_seconds(ours, repeats=20)
    _compiled_cost(start, slots, data[0])
    peers = [("Python", _python_cost, 1000.0, 1), ("compiled", _compiled_cost, 50.0, 3)]
    for loop, cost, target, repeats in peers:
        theirs: list[float] = []
        peer_seconds = best_seconds(partial(simplex, cost, theirs), repeats)
        excess = np.array(theirs) / np.array(ours()) - 1.0
        if excess.min() < -1e-9:
            raise AssertionError("The simplex found a lower error, so the timing means nothing.")
        yield Row(
            "fit",
            f"SciPy Nelder-Mead, {loop} loop",
            our_seconds / learners,
            peer_seconds / learners,
            None if quick else target,
            startup,
            f"16 parameters, {trials} trials; the peer's error is {excess.mean():.1%} above ours",
        )


def _studies(quick: bool) -> Iterator[Row]:
    """From a CSV file to the report, with the default models and intervals."""
    people, scale = (1, 2) if quick else (16, 10)
    work = "one model and intervals" if quick else "five models, intervals and report"
    target = None if quick else 1.0
    with tempfile.TemporaryDirectory() as scratch:

        def study(count: int) -> float:
            path = Path(scratch, f"{count}.csv")
            clamp_study(count).to_csv(path, index=False)
            if quick:
                return seconds(lambda: fit(path, models="narrow"))
            return seconds(lambda: fit(path).save(path.with_suffix("")))

        # A first run pays for imports and fonts, which would flatter the scaling.
        startup, small = study(1), study(people)
        note = f"simulated people: {people}, with 880 trials each; {work}"
        budget = f"a budget of {STUDY_SECONDS:.0f} s"
        yield Row("fit", budget, small, STUDY_SECONDS, target, startup, note)
        large = study(scale * people)
        note = (
            f"simulated people: {scale * people}, taking {large / small:.1f} times as long; "
            "peak memory should stay under 1000 MB"
        )
        budget = f"{scale + 1} times our time for {people}"
        yield Row("fit", budget, large, (scale + 1) * small, target, note=note)


def clamp_study(people: int) -> pd.DataFrame:
    """The design of Kim, Parvin and Ivry (2019), with about as much noise as their people show."""
    generator, lengths = np.random.default_rng(0), [40, 80, 640, 40, 80]
    tables = []
    for person in range(people):
        protocol = pd.DataFrame(
            {
                "target": np.concatenate([45.0 * generator.permutation(8) for _ in range(110)]),
                "perturbation": np.repeat([0, 0, 3.5 * (-1) ** person, 0, 0], lengths),
                "feedback": np.repeat(["none", "cursor", "clamp", "none", "cursor"], lengths),
            }
        )
        truth = {"retention": 0.9937, "learning_fraction": generator.uniform(0.08, 0.24)}
        table = simulate(
            protocol, "narrow_broad", truth, motor_noise=7.0, process_noise=0.5, seed=person
        )
        tables.append(table.assign(participant=f"sim{person}"))
    return pd.concat(tables)
