"""The shipped table of simulated people: how it is made, and what a fit finds in it."""

import numpy as np
import pandas as pd
from pandas.testing import assert_frame_equal

import smtorch

SLOW_LEARNING = {"A": 0.05, "B": 0.09}


def simulated_example():
    generator, lengths, people = np.random.default_rng(0), [24, 136, 16, 48, 16], []
    for index, group in enumerate("AAAAAABBBBBB"):
        protocol = {
            "target": 45 * generator.integers(8, size=240),
            "perturbation": np.repeat([0, -30, 30, 0, 0], lengths) * (-1) ** index,
            "feedback": np.repeat(["cursor", "cursor", "cursor", "clamp", "cursor"], lengths),
        }
        truth = {
            "slow_learning_fraction": generator.normal(SLOW_LEARNING[group], 0.01),
            "fast_learning_fraction": generator.normal(0.25, 0.04),
            "width": generator.normal(35.0, 4.0),
            "bias": generator.normal(0.0, 1.0),
        }
        rows = smtorch.simulate(
            pd.DataFrame(protocol), "two_rate", truth, motor_noise=2.0, seed=index + 1
        )
        rows.insert(1, "group", group)
        people.append(rows.assign(participant=f"sim{index + 1:02}").round(1))
    return pd.concat(people, ignore_index=True)


def test_the_shipped_table_is_this_simulation():
    assert_frame_equal(smtorch.example_trials(), simulated_example(), check_dtype=False)


def test_a_fit_finds_the_difference_between_its_groups():
    fit = smtorch.fit(smtorch.example_trials(), models="two_rate", group="group", bootstrap=0)
    slow = fit.differences.set_index("parameter").loc["slow_learning_fraction"]
    assert 0 < slow["lower"] < SLOW_LEARNING["B"] - SLOW_LEARNING["A"] < slow["upper"]
