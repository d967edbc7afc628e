"""`--method likelihood` and `--method hierarchical`, from the trials to the saved report."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import smtorch
from simulated_studies import against_truth, study
from smtorch import InputError
from smtorch.cli import main
from smtorch.fitting.results.storage import TABLES
from smtorch.parallel import limit_threads

QUICK = {"sweeps": 128, "starts": 2, "terms": "none"}
GROUPS = {
    "A": {"learning_fraction": 0.06, "bias": 6.0},
    "B": {"learning_fraction": 0.3, "bias": 6.0},
}


@pytest.fixture(scope="module")
def drifting():
    """Two groups of five, of whom four were trained the other way."""
    trials, truth = study(smtorch.read_protocol("rebound"), "one_state", GROUPS, 5, 0)
    trials.loc[trials["participant"].str.contains("[12]$"), ["perturbation", "hand"]] *= -1
    truth.loc[truth.index.str.contains("[12]$"), "bias"] *= -1
    trials.loc[[40, 41, 300], "hand"] = [np.nan, 150.0, np.nan]
    return trials, truth


@pytest.fixture(scope="module", params=["likelihood", "hierarchical"])
def fit(request, drifting):
    models = ["one_state", "two_rate"][: 1 + (request.param == "hierarchical")]
    return smtorch.fit(drifting[0], models=models, method=request.param, group="group", **QUICK)


def test_people_groups_and_their_difference_are_recovered(fit, drifting):
    assert fit.best_model == "one_state"
    assert " ".join(fit.parameters) == "participant model parameter estimate lower upper"
    rows = against_truth(fit, drifting[1], "one_state")
    assert set(rows["parameter"]) == set(drifting[1])
    assert rows["covered"].mean() >= 0.88
    summary = fit.summary.query("model == 'one_state'").set_index(["group", "parameter"])
    # Those trained counter-clockwise are mirrored, and their bias with them.
    assert summary.at[("all", "bias"), "estimate"] == pytest.approx(-6, abs=1.5)
    differences = fit.differences.query("model == 'one_state'").set_index("parameter")
    assert (
        0
        < differences.at["learning_fraction", "lower"]
        < 0.24
        < differences.at["learning_fraction", "upper"]
    )
    assert differences.at["bias", "lower"] < 0 < differences.at["bias", "upper"]


def test_a_group_of_lone_people_keeps_a_product_that_no_one_factor_shows():
    """Every error exceeds the limit, so each person's limit and learning lie along a ridge."""
    clamp = pd.DataFrame({"perturbation": [0] * 10 + [45] * 70, "feedback": "clamp"})
    model, truth = "one_state+error_limit", {"learning_fraction": 0.4, "error_limit": 1.5}
    trials = smtorch.simulate(clamp, model, truth, participants=24, motor_noise=3)
    held = {"retention": 0.99, "bias": 0, "process_noise": 0, "stray_share": 0}
    fit = smtorch.fit(trials, models=model, method="likelihood", fix=held, sweeps=128, starts=2)
    found = fit.summary.set_index("parameter").loc["largest_correction"]
    assert found[["lower", "upper"]].tolist() == pytest.approx([0.6, 0.6], abs=0.05)


def test_the_next_trial_is_predicted_and_a_stray_is_named(fit):
    table = fit.predictions
    assert table.at[41, "one_state_stray"] > 0.99
    assert np.isnan(table.at[40, "one_state_stray"])
    reaches = table[table["one_state_stray"] < 0.5]
    free, stepped = (
        (reaches["hand"] - reaches[name]).std() for name in ("one_state", "one_state_one_step")
    )
    assert stepped < 0.98 * free
    np.testing.assert_allclose(fit.predict()["predicted"], table["one_state"], atol=1e-9)


def test_the_draws_are_those_behind_the_tables(fit):
    assert " ".join(fit.draws) == "chain draw group model parameter value"
    alone = fit._record.options.method == "likelihood"
    label, table, key = (
        ("Asim01", fit.parameters, "participant") if alone else ("A", fit.summary, "group")
    )
    own = "model == 'one_state' and parameter == 'bias'"
    draws = fit.draws[fit.draws["group"] == label].query(own)
    row = table[table[key] == label].query(own).iloc[0]
    assert len(draws.drop_duplicates(["chain", "draw"])) == len(draws) == 1024
    expected = draws["value"].quantile([0.5, 0.025, 0.975]).tolist()
    assert [row["estimate"], row["lower"], row["upper"]] == pytest.approx(expected, abs=0.05)
    unsettled = fit.convergence[~fit.convergence["settled"]]
    named = fit.diagnostics.query("problem == 'not_settled'")
    assert len(named) == len(unsettled.groupby(["participant", "model"]))


def test_simulated_people_have_their_own_noise(fit):
    def wander(trials):
        return (trials["hand"] - fit.predictions["one_state"]).abs().median()

    assert wander(fit.simulate()) == pytest.approx(wander(fit.trials), rel=0.25)
    assert wander(fit.simulate(process_noise=0)) < 0.9 * wander(fit.simulate())


def test_a_sampled_fit_is_saved_whole_with_its_report(fit, tmp_path):
    loaded = smtorch.load_fit(fit.save(tmp_path))
    for name in TABLES:
        assert_frame_equal(getattr(loaded, name), getattr(fit, name), check_exact=True)
    assert_frame_equal(loaded.simulate("clamp"), fit.simulate("clamp"))
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in ("Kalman filter", "prior beside", "one simulation", "One-step residuals", "R-hat"):
        assert text in page
    assert "cross-validation" not in page
    assert set(re.findall(r'href="#(\w+)"', page)) == set(re.findall(r'<h2 id="(\w+)"', page))


def test_the_seed_decides_the_result_and_the_threads_do_not(drifting):
    def draws(threads, seed):
        with limit_threads(threads):
            options = QUICK | {"models": "one_state", "method": "hierarchical", "seed": seed}
            return smtorch.fit(drifting[0].head(672), **options).draws

    assert_frame_equal(draws(1, 0), first := draws(2, 0), check_exact=True)
    assert not first.equals(draws(2, 1))


def test_priors_can_be_changed_noises_held_and_the_unknowable_stays_empty(drifting):
    options = {"priors": {"retention": (0.5, 0.51)}, "fix": {"process_noise": 0, "stray_share": 0}}
    fit = smtorch.fit(
        drifting[0].tail(224), models="narrow", method="likelihood", **options, **QUICK
    )
    found = fit.parameters.set_index("parameter")
    assert found.at["retention", "estimate"] == pytest.approx(0.505, abs=0.03)
    assert found.loc["process_noise", "estimate"] == 0 and np.isnan(
        found.at["process_noise", "lower"]
    )
    assert found.loc["width", ["estimate", "lower", "upper"]].isna().all()
    prior = fit.priors.set_index("parameter").loc["retention"]
    assert (prior["lower"], prior["upper"], prior["source"]) == (
        pytest.approx(0.5),
        pytest.approx(0.51),
        "given",
    )
    assert "retention" in fit.diagnostics.query("problem == 'mostly_prior'")["parameter"].tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "bayes"}, "Choose from: hierarchical"),
        ({"method": "hierarchical", "pool": True}, "without --pool"),
        ({"method": "hierarchical"}, "Use --method likelihood"),
        ({"method": "likelihood", "models": "network"}, "Use --method least_squares"),
        ({"method": "likelihood", "priors": {"retention": (0.9, 1.0)}}, "inside its range"),
        ({"method": "likelihood", "priors": {"widht": (9, 20)}}, "Did you mean width"),
        ({"priors": {"width": (9, 20)}}, "no priors"),
        ({"fix": {"process_noise": 0}}, "--method likelihood"),
        ({"fix": {"error_limit": 3}}, r"two_rate\+error_limit"),
        ({"models": "two_rate+fast_time_constant"}, "--column pause=NAME"),
    ],
)
def test_a_request_that_a_method_cannot_meet_says_what_to_use(drifting, options, message):
    with pytest.raises(InputError, match=message):
        smtorch.fit(drifting[0].head(224), **options)


def test_least_squares_finds_the_drift_and_its_command_works(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("smtorch.fitting.report.page.write_report", lambda *_: None)
    noise = {"process_noise": [1.5, 1.5, 0.0]}
    smtorch.simulate("rebound", "one_state", noise, participants=3).to_csv("a b.csv", index=False)
    words = (
        "'a b.csv' --model one_state --model network --fix tuning_width=20 --sweeps 128 --out ls"
    )
    assert main(["fit", *shlex.split(words), "--bootstrap", "0"]) == 0
    printed = " ".join(capsys.readouterr().out.split(" "))
    assert "drifts for 'sim01', 'sim02'." in printed
    assert "One person" not in printed
    assert main(shlex.split(printed.split("run:\n")[1].splitlines()[0])[1:]) == 0
    (folder,) = tmp_path.glob("outputs/*")
    assert smtorch.load_fit(folder)._record.options.method == "hierarchical"


def test_a_mean_over_only_some_people_is_called_biased(protocol):
    trials = smtorch.simulate(protocol, "narrow", {"width": [8, 40, 40]}, participants=3)
    fit = smtorch.fit(trials, models="narrow", bootstrap=0)
    assert any("width are biased" in warning for warning in fit.warnings)
