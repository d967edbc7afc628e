import numpy as np
import pandas as pd
import pytest

import smtorch
from smtorch.fitting.behaviour.schedule import schedule_of


@pytest.fixture(scope="session")
def protocol():
    """400 trials at eight targets, with cursor, clamp and no-feedback trials."""
    return smtorch.read_protocol("eight_targets")


@pytest.fixture(scope="session")
def schedule(protocol):
    return schedule_of(protocol)


@pytest.fixture(scope="session")
def two_groups(protocol):
    """Simulated groups of four that differ in learning alone; half are trained each way.

    The bias is 2 degrees in the direction of each person's learning.
    """
    parts = []
    for index in range(8):
        group, sign = ("slow", "quick")[index // 4], (-1) ** index
        learning = (0.1 if group == "slow" else 0.3) + 0.01 * (index % 4 - 1.5)
        truth = {"learning_fraction": learning, "bias": -2.0 * sign}
        own = protocol.assign(perturbation=sign * protocol["perturbation"])
        rows = smtorch.simulate(own, "narrow", truth, motor_noise=2.0, seed=index)
        parts.append(rows.assign(participant=f"00{index}", condition=group))
    trials = pd.concat(parts, ignore_index=True)
    trials.loc[[50, 51, 450], "hand"] = np.nan
    return trials


@pytest.fixture(scope="session")
def result(two_groups):
    models = ["one_state", "narrow", "two_rate"]
    return smtorch.fit(two_groups, models=models, group="condition", bootstrap=40)


@pytest.fixture(scope="session")
def saved(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("fit"))
