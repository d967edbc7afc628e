"""Reading trajectories: five million samples against a budget, and against a tenth of them."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from smtorch.benchmark.timing import Row, seconds
from smtorch.tables.trials import read_trials

BUDGET_SECONDS = 30.0
TRIALS, SAMPLES = 500, 200


def measure(quick: bool) -> Iterator[Row]:
    few, many = (1, 2) if quick else (5, 50)
    target = None if quick else 1.0
    with tempfile.TemporaryDirectory() as scratch:
        for in_lists in (False, True)[: 2 - quick]:
            small, large = (Path(scratch, f"{people}.csv") for people in (few, many))
            write_study(small, few, in_lists)
            hand = write_study(large, many, in_lists)
            startup = seconds(partial(read_trials, small))
            small_seconds = seconds(partial(read_trials, small))
            ours = seconds(partial(_check, large, hand))
            note = (
                f"{many * TRIALS * SAMPLES:,} simulated samples, "
                f"{'a list in a cell' if in_lists else 'a row each'}, "
                f"{large.stat().st_size / 1e6:.0f} MB; peak memory should stay under 2000 MB"
            )
            budget = f"a budget of {BUDGET_SECONDS:.0f} s"
            yield Row("read", budget, ours, BUDGET_SECONDS, target, startup, note)
            factor = 1.2 * many / few
            budget = f"{factor:g} times our time for {few * TRIALS * SAMPLES:,} samples"
            yield Row("read", budget, ours, factor * small_seconds, target, note=note)


def _check(path: Path, hand: np.ndarray) -> None:
    if not np.allclose(read_trials(path)["hand"], hand, atol=0.01):
        raise AssertionError("The directions are wrong, so the timing means nothing.")


def write_study(path: Path, people: int, in_lists: bool) -> np.ndarray:
    """Save straight reaches out and back, a person at a time, and return their hand angles."""
    hands = np.random.default_rng(0).normal(0, 5, (people, TRIALS))
    distance = 100 * np.sin(np.linspace(0, np.pi, SAMPLES)) ** 2
    trial = np.arange(1, TRIALS + 1)
    schedule = pd.DataFrame(
        {"trial": trial, "target": 45 * (trial % 8), "rotation": 0, "feedback": "cursor"}
    )
    with path.open("w", encoding="utf-8", newline="") as file:
        for person, hand in enumerate(hands):
            heading = np.radians(schedule["target"].to_numpy() + hand)
            samples = {
                "time_ms": np.tile(5 * np.arange(SAMPLES), (TRIALS, 1)),
                "hand_x": np.outer(np.cos(heading), distance).round(4),
                "hand_y": np.outer(np.sin(heading), distance).round(4),
            }
            if in_lists:
                rows = schedule.assign(**{name: grid.tolist() for name, grid in samples.items()})
            else:
                rows = schedule.loc[schedule.index.repeat(SAMPLES)]
                rows = rows.assign(**{name: grid.ravel() for name, grid in samples.items()})
            rows.assign(participant=f"sim{person}").to_csv(file, index=False, header=not person)
    return hands.ravel()
