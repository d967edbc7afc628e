"""Tables of simulated people, for trying an analysis where the truth is known."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import ClassVar, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from smtorch.errors import Diverged, InputError
from smtorch.files import read_csv
from smtorch.fitting.behaviour.catalogue import check_values, find_model, simulate_person
from smtorch.fitting.behaviour.noise import NOISES
from smtorch.fitting.behaviour.schedule import Schedule, schedule_of, wrap
from smtorch.fitting.behaviour.state_space import on_eight_even_targets
from smtorch.settings import Settings, option
from smtorch.tables.protocol import read_protocol

Protocol: TypeAlias = str | Path | pd.DataFrame
EXAMPLE_FILE = Path(__file__).with_name("simulated_example.csv")
MOST_ROWS = 20_000_000


class Cohort(Settings):
    prefix: ClassVar[str] = ""

    participants: int = option(1, "people to simulate", ge=1)
    seed: int = option(0, "decides the noise", ge=0)


def simulate(
    protocol: Protocol,
    model: str = "narrow_broad",
    parameters: Mapping[str, ArrayLike] | None = None,
    *,
    participants: int = 1,
    motor_noise: float = 3.0,
    process_noise: float = 0.0,
    drift_share: float = 0.0,
    drift_width: float = 60.0,
    target_bias: float = 0.0,
    stray_share: float = 0.0,
    seed: int = 0,
) -> pd.DataFrame:
    """Simulate people on a protocol, as a tidy trial table that `fit` accepts.

    Args:
        protocol: A table or data frame of trials, a YAML list of blocks, or a shipped name.
        model: Any model that `fit` knows, with any terms.
        parameters: Values by name: one for everyone, or a list with one for each person.
            Those left out take typical values. The noises may be given here too.
        participants: How many people. All follow the same schedule.
        motor_noise: SD of the hand in degrees. The learner sees it as error.
        process_noise: SD in degrees added to every target's state on every trial.
        drift_share: The share of that drift's variance which nearby targets have in common.
        drift_width: How far, in degrees, the common drift reaches.
        target_bias: SD in degrees of a constant offset at each target.
        stray_share: The share of records that point anywhere.
        seed: Decides the noise, and the order of targets in a list of blocks.
    """
    cohort = Cohort(participants=participants, seed=seed)
    noises = dict(
        zip(
            NOISES,
            (motor_noise, process_noise, drift_share, drift_width, target_bias, stray_share),
            strict=True,
        )
    )
    chosen, schedule = find_model(model), read_protocol(protocol, cohort.seed)
    check_design(model, schedule_of(schedule))
    if cohort.participants * len(schedule) > MOST_ROWS:
        raise InputError(f"That is over {MOST_ROWS:,} trials. Simulate fewer participants.")
    digits, parts = max(2, len(str(cohort.participants))), []
    for index, values in enumerate(
        _per_person({**noises, **(parameters or {})}, cohort.participants)
    ):
        check_values(values, [*chosen.parameters, *NOISES.values()])
        rows = simulated_rows(schedule, model, values, [cohort.seed, index])
        rows.insert(0, "participant", f"sim{index + 1:0{digits}}")
        parts.append(rows)
    return pd.concat(parts, ignore_index=True)


def example_trials() -> pd.DataFrame:
    """A small table of simulated people in two groups, to try `fit` on."""
    return read_csv(EXAMPLE_FILE, text=["participant"])


def simulated_rows(
    rows: pd.DataFrame,
    model: str,
    values: Mapping[str, float],
    seed: Sequence[int],
    hand_unit: float = 1.0,
) -> pd.DataFrame:
    """One person's schedule with a simulated `hand` column. `values` holds their noises too."""
    hand = simulate_person(model, schedule_of(rows), values, seed=seed, hand_unit=hand_unit)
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
