"""Statements about several people: means, differences, pools and the paper's pooling."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import smtorch
from smtorch.fitting.behaviour.catalogue import MODELS
from smtorch.fitting.estimation.state_space import gaussian_generalisation
from smtorch.fitting.inference.group_means import difference_interval, mean_interval


def by_parameter(table, **wanted):
    return table[table[list(wanted)].eq(wanted).all(axis=1)].set_index("parameter")


def test_intervals_over_people_are_close_to_students_and_welchs():
    generator = np.random.default_rng(0)
    first, second = generator.normal(0, 1, 10), generator.normal(1, 3, 14)
    student = stats.ttest_1samp(first, 0).confidence_interval()
    assert mean_interval(first)[1:] == pytest.approx(student, abs=0.08)
    welch = stats.ttest_ind(second, first, equal_var=False).confidence_interval()
    assert difference_interval(first, second)[1:] == pytest.approx(welch, abs=0.25)


def test_small_equal_groups_seem_to_differ_about_one_time_in_twenty():
    studies = np.random.default_rng(0).normal(size=(500, 2, 6))
    alarms = [difference_interval(*groups, draws=400).excludes_zero for groups in studies]
    assert 0.025 < np.mean(alarms) < 0.08


def test_no_mean_is_given_for_a_minority_and_no_interval_for_one_person():
    assert np.isnan(mean_interval([1.0, 2.0, np.nan, np.nan, np.nan])).all()
    np.testing.assert_array_equal(mean_interval([4.0]), [4.0, np.nan, np.nan])


def test_groups_differ_in_the_parameter_that_was_made_to_differ(result):
    differences = by_parameter(result.differences, model="narrow", group="slow", reference="quick")
    learning, width = differences.loc["learning_fraction"], differences.loc["width"]
    assert learning["lower"] < -0.2 < learning["upper"] < -0.1
    assert width["lower"] < 0 < width["upper"]


def test_opposite_directions_are_aligned_before_averaging(result):
    assert result.participants["mirrored"].tolist() == [True, False] * 4
    everyone = by_parameter(result.summary, model="narrow", group="all")
    assert everyone.at["bias", "estimate"] == pytest.approx(2.0, abs=0.3)
    own = by_parameter(result.parameters, model="narrow", participant="000")
    assert own.at["bias", "estimate"] == pytest.approx(-2.0, abs=0.7)
    assert result.ranking.set_index("model").at["narrow", "r_squared_group_mean"] > 0.99


def test_a_pool_fits_everyone_and_each_group(two_groups):
    pooled = smtorch.fit(two_groups, models="narrow", pool=True, group="condition", bootstrap=40)
    learning = pooled.parameters.query("parameter == 'learning_fraction'").set_index("participant")
    assert learning.index.tolist() == ["all", "all (quick)", "all (slow)"]
    assert learning["estimate"].tolist() == pytest.approx([0.18, 0.3, 0.1], abs=0.03)
    # People are resampled, so the interval of the mixed pool spans much of their difference.
    assert learning.at["all", "upper"] - learning.at["all", "lower"] > 0.08
    difference = pooled.differences.set_index("parameter").loc["learning_fraction"]
    assert difference["lower"] < -0.2 < difference["upper"] < -0.1
    assert pooled.comparison["trials"].tolist() == [3197, 1600, 1597]
    assert len(pooled.predict()) == 3200


def test_state_space_pools_mirrored_people_and_beats_the_exponential():
    truth = gaussian_generalisation(30.0) + 0.06 * (np.arange(8) == 1)  # more at +45 than at -45
    clockwise = smtorch.read_protocol("tanaka2009").assign(perturbation=-30.0)
    values = dict(zip(MODELS["state_space"].names, truth, strict=False))
    people = smtorch.simulate(clockwise, "state_space", values, participants=6, motor_noise=1.0)
    angles = ["target", "perturbation", "hand"]
    people.loc[people["participant"] > "sim03", angles] *= -1
    fit = smtorch.fit(people, models="state_space", bootstrap=40)
    expected = pd.Series(truth, [0, 45, 90, 135, 180, -135, -90, -45]).sort_index()
    assert fit.generalisation["separation"].tolist() == expected.index.tolist()
    np.testing.assert_allclose(fit.generalisation["estimate"], expected, atol=0.015)
    assert fit.f_tests["trials"].tolist() == [70, 264] * 6
    assert (fit.f_tests["p"] < 0.01).all()
