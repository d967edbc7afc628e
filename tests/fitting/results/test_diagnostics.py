"""Each reason for doubt is raised where it holds, and not on good data."""

import numpy as np
import pandas as pd
import pytest

import smtorch
from smtorch.fitting.report.methods_text import methods_paragraph


@pytest.fixture(scope="module")
def learner(protocol):
    return smtorch.simulate(protocol, "narrow")


def problems(trials, models="narrow", **options):
    fit = smtorch.fit(trials, models=models, bootstrap=0, **options)
    found = zip(fit.diagnostics["problem"], fit.diagnostics["parameter"], strict=True)
    return {f"{problem} {parameter}".strip() for problem, parameter in found}, fit


def test_good_data_raise_no_doubt(learner):
    found, fit = problems(learner)
    assert (found, fit.warnings) == (set(), [])


def test_a_flipped_sign_is_the_first_warning_and_the_option_cures_it(learner):
    flipped = learner.assign(hand=-learner["hand"])
    found, fit = problems(flipped)
    assert {"follows_perturbation", "poor_fit"} <= found
    assert "--flip hand" in fit.warnings[0] and "--flip" not in " ".join(fit.warnings[1:])
    assert problems(flipped, flip="hand")[0] == set()


def test_noise_is_a_poor_fit_but_not_a_flipped_sign(learner):
    found, fit = problems(learner.assign(hand=np.random.default_rng(0).normal(0, 5, 400)))
    assert "follows_perturbation" not in found
    assert "narrow: a poor fit. R2 on the group-mean curve" in fit.warnings[0]
    assert "This was a poor fit" in methods_paragraph(fit)


def test_the_bias_cannot_hide_a_poor_fit_where_no_baseline_anchors_it():
    clamp = {"perturbation": [-15.0] * 100, "feedback": ["clamp"] * 50 + ["none"] * 50}
    truth = {"retention": 0.8, "learning_fraction": 0.1, "bias": 20.0}
    trials = smtorch.simulate(pd.DataFrame(clamp), "one_state", truth, motor_noise=0.5)
    found, fit = problems(trials, "one_state")
    assert fit.ranking["r_squared_group_mean"].item() > 0.9
    assert "poor_fit bias" in found
    assert "poor_fit bias" not in problems(trials, "one_state", fix={"bias": 20})[0]


def test_one_target_leaves_the_width_empty():
    found, fit = problems(smtorch.simulate("one_target", "one_state"))
    assert found == {"not_identifiable width"}
    assert fit.parameters["estimate"].isna().tolist() == [False, False, False, True]


def test_growth_that_speeds_up_puts_retention_on_its_bound():
    clamp = pd.DataFrame({"trial": range(1, 101), "perturbation": -5.0, "feedback": "clamp"})
    found, fit = problems(clamp.assign(hand=clamp["trial"] ** 2 / 200), "one_state")
    assert "on_bound retention" in found
    assert fit.parameters["estimate"].iloc[0] == 1.0


def test_starts_disagree_when_most_miss_a_very_narrow_width():
    trained = np.random.default_rng(0).choice([45.0, 75.0, 105.0, 135.0], 120)
    schedule = {
        "target": np.c_[trained, trained + 7.5].ravel(),
        "perturbation": np.repeat([0.0, 45.0], [40, 200]),
        "feedback": ["cursor", "none"] * 120,
    }
    trials = smtorch.simulate(pd.DataFrame(schedule), "one_state")
    trials.loc[trials["feedback"] == "none", "hand"] *= 0.7  # as when people stop aiming
    found, fit = problems(trials)
    assert "starts_disagree" in found
    assert fit.parameters["estimate"].iloc[-1] < 10  # The profile still finds it.


def test_a_slow_process_that_also_learns_more(protocol):
    truth = {"slow_learning_fraction": 0.3, "fast_learning_fraction": 0.1}
    trials = smtorch.simulate(protocol, "two_rate", truth, motor_noise=0.2)
    assert "processes_unordered" in problems(trials, "two_rate")[0]


def test_a_bias_per_target_correlates_residuals_until_the_baseline_is_subtracted(protocol):
    trials = smtorch.simulate(protocol, "narrow", motor_noise=1.0)
    trials["hand"] += 4.0 * np.sin(np.radians(2 * trials["target"]))
    assert "correlated_residuals" in problems(trials)[0]
    fit = problems(trials, subtract_baseline=True)[1]
    assert fit.participants["baseline_trials"].item() == protocol["perturbation"].ne(0).argmax()
    assert fit.comparison["residual_sd"].item() < 1.3
    np.testing.assert_array_equal(fit.trials["hand"], trials["hand"])


def test_strays_are_kept_and_named_unless_a_limit_masks_them(learner):
    trials = learner.assign(hand=learner["hand"].mask(learner["trial"].isin([9, 99]), 150.0))
    found, kept = problems(trials)
    assert "stray_reaches" in found
    found, masked = problems(trials, outlier_limit=90)
    assert found == set()
    assert (kept.participants["outliers"].item(), masked.participants["outliers"].item()) == (0, 2)
    assert masked.predictions["hand"].isna().sum() == 2
    assert "many_outliers" in problems(trials, outlier_limit=15)[0]


def test_people_who_cannot_be_fitted_are_named_and_spoil_nothing(learner):
    short = learner.head(12).assign(participant="short")
    control = learner.assign(participant="control", perturbation=0.0, hand=0.0)
    _, fit = problems(pd.concat([short, control, learner]))
    named = fit.diagnostics.query("model == ''").set_index("participant")["problem"].to_dict()
    assert named == {"short": "too_few_trials", "control": "no_perturbation"}
    estimates = fit.parameters.set_index(["participant", "parameter"])["estimate"]
    assert np.isnan(estimates["control", "learning_fraction"])
    assert estimates["sim01"].tolist() == problems(learner)[1].parameters["estimate"].tolist()


def test_probes_at_one_distance_confound_the_width_with_the_type_of_trial():
    schedule = {
        "target": np.tile([90.0, 97.5, 90.0, 82.5], 30),
        "perturbation": np.repeat([0.0, 30.0], [20, 100]),
        "feedback": ["cursor", "none"] * 60,
    }
    trials = smtorch.simulate(pd.DataFrame(schedule), "narrow")
    assert "unsuited_design width" in problems(trials)[0]
    assert problems(trials, fix={"width": 30})[0] == set()
    assert problems(smtorch.simulate("one_target_probes", "narrow"))[0] == set()


def test_state_space_is_unsuited_to_clamps(learner):
    assert "unsuited_design" in problems(learner, "state_space")[0]
