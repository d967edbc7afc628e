"""Tables of simulated people, for trying an analysis where the truth is known."""

from collections.abc import Mapping
from pathlib import Path
from typing import ClassVar, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from smtorch.errors import Diverged, InputError
from smtorch.files import read_csv
from smtorch.fitting.behaviour.catalogue import check_values, find_model, simulate_person
from smtorch.fitting.behaviour.schedule import Schedule, schedule_of, wrap
from smtorch.fitting.behaviour.state_space import on_eight_even_targets
from smtorch.settings import Settings, assumed, option
from smtorch.tables.protocol import read_protocol

Protocol: TypeAlias = str | Path | pd.DataFrame
EXAMPLE_FILE = Path(__file__).with_name("simulated_example.csv")
MOST_ROWS = 20_000_000


class Noise(Settings):
    prefix: ClassVar[str] = ""

    motor_noise: float = assumed(3.0, "SD of the hand, in degrees", ge=0)
    process_noise: float = assumed(0.0, "SD added to each state per trial, in degrees", ge=0)
    seed: int = option(0, "decides the noise", ge=0)


class _Cohort(Noise):
    participants: int = option(1, "people to simulate", ge=1)


def simulate(
    protocol: Protocol,
    model: str = "narrow_broad",
    parameters: Mapping[str, ArrayLike] | None = None,
    *,
    participants: int = 1,
    motor_noise: float = 3.0,
    process_noise: float = 0.0,
    seed: int = 0,
) -> pd.DataFrame:
    """Simulate people on a protocol, as a tidy trial table that `fit` accepts.

    Args:
        protocol: A table or data frame of trials, a YAML list of blocks, or a shipped name.
        model: Any model that `fit` knows.
        parameters: Values by name: one for everyone, or a list with one for each person.
            Those left out take typical values.
        participants: How many people. All follow the same schedule.
        motor_noise: SD of the hand in degrees. The learner sees it as error.
        process_noise: SD in degrees added to every target's state on every trial.
        seed: Decides the noise, and the order of targets in a list of blocks.
    """
    cohort = _Cohort(
        participants=participants, motor_noise=motor_noise, process_noise=process_noise, seed=seed
    )
    chosen, schedule = find_model(model), read_protocol(protocol, cohort.seed)
    check_design(model, schedule_of(schedule))
    if cohort.participants * len(schedule) > MOST_ROWS:
        raise InputError(f"That is over {MOST_ROWS:,} trials. Simulate fewer participants.")
    digits, parts = max(2, len(str(cohort.participants))), []
    for index, values in enumerate(_per_person(parameters or {}, cohort.participants)):
        check_values(values, [chosen])
        rows = simulated_rows(schedule, model, values, cohort, index)
        rows.insert(0, "participant", f"sim{index + 1:0{digits}}")
        parts.append(rows)
    return pd.concat(parts, ignore_index=True)


def example_trials() -> pd.DataFrame:
    """A small table of simulated people in two groups, to try `fit` on."""
    return read_csv(EXAMPLE_FILE, text=["participant"])


def simulated_rows(
    rows: pd.DataFrame, model: str, values: Mapping[str, float], noise: Noise, person: int
) -> pd.DataFrame:
    """One person's schedule with a simulated `hand` column."""
    hand = simulate_person(
        model,
        schedule_of(rows),
        values,
        motor_noise=noise.motor_noise,
        process_noise=noise.process_noise,
        seed=[noise.seed, person],
    )
    if not np.isfinite(hand).all():
        raise Diverged(f"{model} diverges with these parameters. Use smaller learning fractions.")
    return rows.assign(hand=wrap(hand))


def check_design(model: str, schedule: Schedule) -> None:
    if model == "state_space" and not on_eight_even_targets(schedule):
        raise InputError("state_space needs targets that are 45 degrees apart. Use another model.")


def _per_person(parameters: Mapping[str, ArrayLike], people: int) -> list[dict[str, float]]:
    columns = {}
    for name, values in parameters.items():
        try:
            columns[name] = np.broadcast_to(np.asarray(values, dtype=float), people)
        except (TypeError, ValueError):
            raise InputError(
                f"{name} must be one number, or one for each of the {people} participants."
            ) from None
    return [{name: float(own[index]) for name, own in columns.items()} for index in range(people)]
