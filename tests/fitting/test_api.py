"""`fit`, `FitResult` and `simulate`, as called from Python."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import smtorch
from smtorch import InputError
from smtorch.fitting.behaviour.catalogue import MODELS, supported_models
from smtorch.fitting.behaviour.schedule import make_schedule
from smtorch.parallel import limit_threads


@pytest.fixture(scope="module")
def pair(two_groups):
    return two_groups.head(800)


def test_the_tables_are_tidy_and_agree_with_each_other(result, two_groups):
    assert " ".join(result.parameters) == "participant model parameter estimate lower upper"
    assert result.models == ["one_state", "narrow", "two_rate"]
    assert result.best_model == "narrow"
    known = result.parameters.dropna()
    assert known["estimate"].between(known["lower"], known["upper"]).all()
    assert result.participants["missing"].tolist() == [2, 1, 0, 0, 0, 0, 0, 0]
    own = result.predictions.query("participant == '000'").dropna()
    explained = 1 - ((own["hand"] - own["narrow"]) ** 2).mean() / own["hand"].var(ddof=0)
    row = result.comparison.query("participant == '000' and model == 'narrow'").iloc[0]
    assert (row["trials"], row["r_squared"]) == (398, pytest.approx(explained))
    np.testing.assert_array_equal(result.trials["hand"], two_groups["hand"])


def test_results_depend_on_the_seed_alone(pair):
    before = pair.copy()
    with limit_threads(1):
        serial = smtorch.fit(pair, models="narrow", bootstrap=40).parameters
    with limit_threads(2):
        shuffled = pair.sample(frac=1, random_state=0)
        threaded = smtorch.fit(shuffled, models="narrow", bootstrap=40).parameters
    assert_frame_equal(serial, threaded, check_exact=True)
    other = smtorch.fit(pair.tail(400), models="narrow", bootstrap=40, seed=1).parameters
    np.testing.assert_allclose(other["estimate"], serial["estimate"].tail(4), rtol=1e-4)
    assert other["lower"].iloc[0] != serial["lower"].iloc[4]
    assert_frame_equal(pair, before)


def test_a_fixed_parameter_is_held_wherever_a_model_has_it(pair):
    fit = smtorch.fit(pair, models=["one_state", "narrow"], fix={"width": 23}, bootstrap=40)
    widths = pd.concat([fit.parameters, fit.summary]).query("parameter == 'width'")
    assert widths["estimate"].tolist() == [23, 23, 23]
    assert widths[["lower", "upper"]].isna().all(axis=None)
    assert fit.ranking["free_parameters"].tolist() == [3, 3]


def test_every_parameter_can_be_fixed_at_once(pair):
    values = {"retention": 0.99, "learning_fraction": 0.1, "bias": 0.0}
    fit = smtorch.fit(pair.head(400), models="one_state", fix=values)
    expected = smtorch.simulate(pair.head(400), "one_state", values, motor_noise=0)["hand"]
    np.testing.assert_allclose(fit.predictions["one_state"], expected)


@pytest.mark.parametrize(
    ("targets", "feedback", "left_out"),
    [
        ([0], "cursor", {"narrow", "network", "narrow_broad", "state_space"}),
        ([0, 90], "cursor", {"narrow_broad", "state_space"}),
        (range(0, 360, 45), "clamp", {"state_space"}),
        (range(10, 360, 45), "cursor", set()),
    ],
)
def test_the_default_models_are_those_that_the_design_supports(targets, feedback, left_out):
    schedule = make_schedule(list(targets), 30.0, feedback)
    assert set(MODELS) - set(supported_models([schedule])) == left_out


def test_predict_gives_the_fitted_curves_or_runs_a_new_protocol(result):
    for model in result.models:
        predicted = result.predict(model=model)["predicted"]
        np.testing.assert_allclose(predicted, result.predictions[model], atol=1e-9)
    clamp = pd.DataFrame({"target": [0, 0], "perturbation": 10, "feedback": "clamp"})
    first, second = result.predict(clamp).query("participant == '007'")["predicted"]
    own = result.parameters.query("participant == '007' and model == 'narrow'")
    _, learning, bias, _ = own["estimate"]
    assert (first, second) == pytest.approx((bias, bias - 10 * learning))


def test_predicting_from_an_unknown_width_warns():
    fit = smtorch.fit(smtorch.simulate("one_target"), models="narrow", bootstrap=0)
    with pytest.warns(UserWarning, match="not identifiable"):
        fit.predict("eight_targets")


def test_a_result_simulates_people_like_its_own(result):
    again = result.simulate(seed=1)
    assert_frame_equal(again.drop(columns="hand"), result.trials.drop(columns="hand"))
    assert (again["hand"] - result.predictions["narrow"]).std() == pytest.approx(2.0, abs=0.25)
    assert_frame_equal(again, result.simulate(seed=1))
    assert not again.equals(result.simulate(seed=2))


def test_simulated_people_keep_their_noise_when_more_are_added(protocol):
    two = smtorch.simulate(protocol, "one_state", {"bias": [0, 5]}, participants=2)
    assert_frame_equal(two.head(400), smtorch.simulate(protocol, "one_state"))
    quiet = smtorch.simulate(protocol, "one_state", {"bias": [0, 5]}, participants=2, motor_noise=0)
    assert quiet.groupby("participant")["hand"].first().tolist() == [0, 5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": "two_rates"}, "Did you mean two_rate"),
        ({"fix": {"widht": 23}}, "Did you mean width"),
        ({"models": "one_state", "fix": {"width": 23}}, "None of the chosen models"),
        ({"fix": {"retention": 1.2}}, "from 0 to 1"),
        ({"fix": {"width": np.nan}}, "fix=nan"),
        ({"bootstrap": 10}, "at least 39 draws"),
        ({"starts": 0}, "starts=0"),
        ({"seed": -1}, "seed=-1"),
        ({"outlier_limit": 0.01}, "Raise --outlier-limit"),
        ({"group": "cohort"}, "cohort"),
        ({"boostrap": 0}, "Did you mean bootstrap"),
    ],
)
def test_a_wrong_option_is_named(pair, options, message):
    with pytest.raises(InputError, match=message):
        smtorch.fit(pair, **options)


def test_requests_that_the_data_cannot_meet_are_refused(result):
    with pytest.raises(InputError, match="45 degrees apart"):
        smtorch.fit(smtorch.simulate("one_target_probes"), models="state_space")
    with pytest.raises(InputError, match="no baseline"):
        smtorch.fit(smtorch.simulate("tanaka2009"), subtract_baseline=True)
    with pytest.raises(InputError, match="was not fitted"):
        result.predict(model="network")
    with pytest.raises(InputError, match="one for each of the 3"):
        smtorch.simulate("clamp", parameters={"bias": [1, 2]}, participants=3)
