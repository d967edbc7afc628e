"""Fits to public data, against figures that were computed independently of smtorch."""

import numpy as np
import pytest

import smtorch
from smtorch.fitting.behaviour.catalogue import find_model
from smtorch.fitting.estimation.least_squares import Effort, fit_model
from smtorch.fitting.estimation.squared_error import Problem
from smtorch.fitting.inference.participants import prepare_participants
from smtorch.fitting.options import FitOptions

KIM = "kim2019_clamp_8targets/e1_small_target.csv"
AVRAHAM = "avraham2022_random_clamp"
REBOUND = "thart_rebound_4targets/reachdevs_{}_30.csv"
# Learning fraction, retention and R squared on the group mean: one state, then a width of 23.
REFERENCES = {
    KIM: [(0.0518, 0.9938, 0.917), (0.333, 0.9936, 0.912)],
    REBOUND.format("abrupt"): [(0.0352, 0.9916, 0.853), (0.0839, 0.9918, 0.841)],
    REBOUND.format("ramp"): [(0.0434, 0.9936, 0.891), (0.1024, 0.9939, 0.880)],
    REBOUND.format("steps"): [(0.0469, 0.9904, 0.812), (0.1095, 0.9908, 0.792)],
    "thart_nocursor_probes/aiming_reaches.csv": [(0.0943, 0.9828, 0.947)],
    AVRAHAM: [(0.296, 0.890, 0.011)],
}


@pytest.mark.parametrize("name", REFERENCES)
def test_our_predictions_rebuild_the_reference_r_squared(shared, name):
    trials = smtorch.read_trials(shared / "data" / name, blank_perturbation="clamp")
    models = [("one_state", {}), ("narrow", {"width": 23})]
    for (model, width), (learning, retention, expected) in zip(
        models, REFERENCES[name], strict=False
    ):
        fixed = {"learning_fraction": learning, "retention": retention, "bias": 0, **width}
        fit = smtorch.fit(trials, models=model, fix=fixed, pool=True, starts=1, bootstrap=0)
        assert fit.ranking["r_squared_group_mean"].item() == pytest.approx(expected, abs=6e-4)


@pytest.mark.parametrize(("name", "poor"), [(KIM, False), (AVRAHAM, True)])
def test_one_state_is_called_poor_only_where_it_is(shared, name, poor):
    fit = smtorch.fit(shared / "data" / name, models="one_state", bootstrap=0)
    assert (
        any(warning.startswith("one_state: a poor fit, hidden") for warning in fit.warnings) == poor
    )
    assert ("" in set(fit.diagnostics.query("problem == 'poor_fit'")["participant"])) == poor


RUTTLE = {"columns": {"hand": "reach", "perturbation": "distortion"}, "missing": ["360"]}


@pytest.mark.parametrize(
    ("name", "model", "expected", "reading"),
    [
        (KIM, "two_rate+error_limit", 52.34, {}),
        (AVRAHAM, "two_rate+practice_exponent", 37.33, {}),
        (REBOUND.format("abrupt"), "two_rate+error_limit", 167.51, {}),
        ("ruttle_varied_rotations/trials.csv", "two_rate+practice_exponent", 85.56, RUTTLE),
        (
            "thart_nocursor_probes",
            "two_rate+probe_share",
            180.17,
            {"interleave": True, "feedback": {"aiming_nocursors.csv": "none"}},
        ),
    ],
)
def test_held_out_errors_with_a_term_match_the_reference(shared, name, model, expected, reading):
    trials = smtorch.read_trials(shared / "data" / name, blank_perturbation="clamp", **reading)
    options = FitOptions(outlier_limit=90)
    problems = (
        Problem(find_model(model), p.schedule, p.hand)
        for p in prepare_participants(trials, options)
    )
    fits = [fit_model(problem, Effort(bootstrap=0, profile_points=41), 0) for problem in problems]
    assert np.mean([fit.held_out.sum() / fit.trials for fit in fits]) == pytest.approx(
        expected, rel=0.02
    )
