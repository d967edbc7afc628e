"""The plan's arithmetic, on pools whose answers are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from smtorch.fitting.behaviour.catalogue import MODELS
from smtorch.planning.group_tests import least_squares_test
from smtorch.planning.pilot import _across_people
from smtorch.planning.pool import Pool
from smtorch.planning.population import Pilot, populations
from smtorch.planning.power import Doubt, people_needed, power_curve
from smtorch.planning.recovery import recovery_table

NORMAL = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)


def population(model, truth=None, spread=None):
    return populations([MODELS[model]], Pilot(), truth or {}, spread or {}, None, None)[model]


def power_of_t_test(effect, size):
    freedom = 2 * size - 2
    return stats.nct.sf(stats.t.ppf(0.975, freedom), freedom, effect * np.sqrt(size / 2))


def test_power_on_normal_pools_is_that_of_the_t_test():
    curve = power_curve(
        least_squares_test(NORMAL, NORMAL + 1), participants=20, studies=200, seed=0
    )
    curve = curve[curve["participants"] >= 6]
    expected = power_of_t_test(1, curve["participants"])
    assert (abs(curve["power"] - expected) < 3 * np.sqrt(expected * (1 - expected) / 200)).all()
    assert curve["false_positive_rate"].mean() == pytest.approx(0.05, abs=0.02)
    needed = people_needed(curve)
    assert abs(needed.people - 17) < 3 * needed.error < 5


def test_the_error_of_power_includes_the_luck_of_a_small_pool():
    pool = stats.norm.ppf((np.arange(30) + 0.5) / 30)
    curve = power_curve(least_squares_test(pool, pool + 1.2), participants=8, studies=100, seed=0)
    # The SD of 30 normal values varies as chi, and the effect size with it.
    effects = 1.2 * np.sqrt(29) / stats.chi.ppf(stats.norm.cdf(NORMAL), 29)
    powers = power_of_t_test(effects, 8)
    expected = np.sqrt(powers.var() + np.mean(powers * (1 - powers)) / 100)
    error = curve.set_index("participants").loc[8, "power_error"]
    assert error == pytest.approx(expected, rel=0.25)


def test_the_number_needed_is_read_off_the_curve():
    sizes = np.array([8, 16, 48, 96])

    def needed(effect):
        power = power_of_t_test(effect, sizes)
        return people_needed(
            pd.DataFrame({"participants": sizes, "power": power, "power_error": 0})
        )

    assert [needed(effect).people for effect in (0.5, 0.8, 2)] == [64, 26, 8]
    assert np.isnan(needed(0.2).people)


def test_errors_are_against_each_persons_own_truth():
    truth = pd.DataFrame(dict.fromkeys(MODELS["one_state"].names, (1.0, 2.0, 3.0, 4.0)))
    estimate = truth + pd.DataFrame(
        {"retention": [1, -1, 3, np.nan], "learning_fraction": 0.0, "bias": [0, *[np.nan] * 3]}
    )
    pool = Pool(truth, estimate, estimate - 2, estimate + 2, [])
    table = recovery_table(population("one_state"), pool).set_index("parameter")
    measures = ["identified", "bias", "rmse", "coverage", "bias_error"]
    expected = [0.75, 1, np.sqrt(11 / 3), 2 / 3, 2 / np.sqrt(3)]
    assert table.loc["retention", measures].tolist() == pytest.approx(expected)
    assert table.loc["bias", measures[1:]].isna().all()


@given(mean=st.floats(0.01, 0.99), share=st.floats(0, 1))
def test_people_have_the_stated_mean_and_spread_within_the_range(mean, share):
    spread = share * min(mean, 1 - mean, 0.28)
    people = population("one_state", {"retention": mean}, {"retention": spread})
    values = people.traits["retention"].at(stats.norm.cdf(NORMAL))
    assert 0 <= values.min() <= values.max() <= 1
    assert (values.mean(), values.std()) == pytest.approx((mean, spread), rel=0.02, abs=1e-6)


def test_a_difference_moves_one_parameter_of_the_same_people():
    first = population("narrow")
    change = first.shifted("width", 5).draw(500, seed=0) - first.draw(500, seed=0)
    assert change.pop("width").between(4, 6).all()
    assert (change == 0).all(axis=None)


def test_everyones_fast_process_forgets_sooner():
    people = population("two_rate", {"slow_retention": 0.82}).draw(200, seed=0)
    assert (people["fast_retention"] <= people["slow_retention"]).all()


@pytest.mark.parametrize(("error", "spread"), [(0, 5), (3, 4), (20, 5 / np.sqrt(2))])
def test_a_pilots_spread_excludes_its_errors_but_never_vanishes(error, spread):
    estimate = np.array([25.0, 30.0, 35.0])
    rows = {
        "estimate": estimate,
        "lower": estimate - 1.96 * error,
        "upper": estimate + 1.96 * error,
    }
    assert _across_people(pd.DataFrame(rows)) == pytest.approx((30, spread))


def test_a_pilots_doubt_gives_each_study_its_own_population():
    doubt, random = Doubt(NORMAL, error=0.5, people=12), np.random.default_rng(0)
    chances = np.array([doubt.chances(random) for _ in range(2000)])
    assert (chances @ NORMAL).std() == pytest.approx(0.5, abs=0.05)
    assert chances.mean(axis=0) @ NORMAL**2 == pytest.approx(1, abs=0.1)
