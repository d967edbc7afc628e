"""Terms in a fit: named, searched for, warned about, drawn; and force-field data."""

import re

import numpy as np
import pandas as pd
import pytest

import smtorch
from simulated_studies import study
from smtorch.fitting.behaviour.terms import TERMS
from smtorch.fitting.inference.by_hierarchy import Hierarchy
from smtorch.fitting.inference.model_choice import choose_by_evidence
from smtorch.fitting.inference.participants import prepare_participants
from smtorch.fitting.inference.study_fits import Study
from smtorch.fitting.inference.term_search import search_terms
from smtorch.fitting.options import FitOptions
from smtorch.fitting.report.methods_text import methods_paragraph


def searched(trials):
    options = FitOptions(method="hierarchical", starts=2)
    found = Study(options, ["one_state", "two_rate"], prepare_participants(trials, options))
    search_terms(Hierarchy(found, False))
    return {trial.term: trial.outcome for trial in found.term_trials}


@pytest.mark.parametrize("term", TERMS.values(), ids=TERMS)
def test_least_squares_recovers_each_term_exactly_without_noise(term):
    model, value = f"two_rate+{term.name}", 1.2 * term.parameter.typical
    trials = smtorch.simulate(term.protocol, model, {term.name: value}, motor_noise=0)
    fit = smtorch.fit(trials, models=model, bootstrap=0, pool=True)
    assert fit.parameters.set_index("parameter").at[term.name, "estimate"] == pytest.approx(
        value, rel=1e-3
    )
    np.testing.assert_allclose(fit.predict()["predicted"], trials["hand"], atol=1e-3)


@pytest.mark.parametrize("term", TERMS.values(), ids=TERMS)
def test_a_term_is_kept_where_it_is_true_and_not_where_people_only_drift(term):
    protocol = smtorch.read_protocol(term.protocol)
    for model, outcome in ((f"two_rate+{term.name}", "kept"), ("two_rate", "not supported")):
        found = searched(study(protocol, model, {"A": {"practice_exponent": 0.5}}, 8, 0)[0])
        assert found.pop(term.name) == outcome
        assert "kept" not in found.values()


def a_clamp_size_each(model, people, **values):
    parts = []
    for seed, size in enumerate([2, 8, 30] * people):
        clamp = pd.DataFrame({"perturbation": [0] * 20 + [size] * 80, "feedback": "clamp"})
        own = smtorch.simulate(
            clamp, model, values | {"retention": 0.95}, process_noise=0.3, seed=seed
        )
        parts.append(own.assign(participant=str(seed)))
    return pd.concat(parts, ignore_index=True)


def test_a_limit_is_found_from_clamp_sizes_that_differ_between_people():
    limited = a_clamp_size_each("one_state+error_limit", 3, error_limit=4)
    assert searched(limited)["error_limit"] == "kept"
    linear = a_clamp_size_each("one_state", 3, learning_fraction=0.08)
    assert searched(linear)["error_limit"] == "not supported"


@pytest.mark.parametrize(
    ("method", "terms", "advice"),
    [
        ("least_squares", None, "Use --method hierarchical."),
        ("least_squares", "auto", "Use --method hierarchical."),
        ("likelihood", None, "Use --method hierarchical."),
        ("likelihood", "none", "Use --method hierarchical --terms auto."),
        ("hierarchical", "none", "Add --terms auto."),
    ],
)
def test_a_term_that_went_untried_is_a_warning_under_every_method(method, terms, advice):
    trials = a_clamp_size_each("one_state+error_limit", 1, error_limit=4)
    quick = {"models": "one_state", "starts": 1, "sweeps": 128, "bootstrap": 0}
    fit = smtorch.fit(trials, method=method, terms=terms, **quick)
    (warning,) = (each for each in fit.warnings if "error_limit" in each)
    assert warning.endswith(advice)


def test_least_squares_warns_of_a_term_and_tries_it_on_request():
    trials = smtorch.simulate("clamp_sizes", "one_state+error_limit", participants=3, motor_noise=1)
    options = {"models": "one_state", "bootstrap": 0}
    assert any(
        re.search("error_limit.*--terms auto", each)
        for each in smtorch.fit(trials, **options).warnings
    )
    fit = smtorch.fit(trials, terms="auto", **options)
    assert fit.best_model == "one_state+error_limit"
    assert fit.terms["outcome"].tolist() == ["kept"] + ["skipped"] * 4
    assert fit.summary.set_index("parameter").at["largest_correction", "estimate"] == pytest.approx(
        2, rel=0.1
    )
    assert "standard errors (error_limit)" in methods_paragraph(fit)
    named = smtorch.fit(trials, terms="auto", models="one_state+error_limit", bootstrap=0)
    assert "We tried" not in methods_paragraph(named)


def test_savings_are_never_claimed_from_a_persons_least_squares_fit():
    model = "one_state+practice_exponent"
    trials = smtorch.simulate(
        "relearning", model, {"practice_exponent": 0.4, "learning_fraction": 0.05}, participants=3
    )
    fit = smtorch.fit(trials, models=["one_state", model], terms="auto", bootstrap=0)
    assert fit.ranking["cv_error"].idxmin() == 1
    assert fit.best_model == "one_state"
    assert any("neither savings" in warning for warning in fit.warnings)
    assert (
        smtorch.fit(trials, models="one_state", terms="auto", pool=True, bootstrap=0).best_model
        == model
    )


def test_every_term_is_drawn_and_an_infinite_value_is_saved(tmp_path):
    whole = pd.concat(
        [smtorch.read_protocol(each.protocol)[::4] for each in TERMS.values()], ignore_index=True
    )
    whole["trial"], whole["pause"] = whole.index + 1, 30.0 * (whole.index % 50 == 0)
    model = "+".join(["two_rate", *TERMS])
    trials = smtorch.simulate(whole, model)
    fit = smtorch.fit(trials, models=model, fix={"error_limit": np.inf}, bootstrap=0, starts=2)
    loaded = smtorch.load_fit(fit.save(tmp_path))
    assert loaded.predict().equals(fit.predict())
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in (
        "Correction against",
        "explicit and implicit",
        "over a pause",
        "beside relearning",
    ):
        assert text in page


@pytest.mark.parametrize("method", ["least_squares", "hierarchical"])
def test_an_adaptation_index_is_fitted_with_no_degrees(method, tmp_path):
    field = pd.DataFrame(
        {"perturbation": np.repeat([0.0, -30.0, 0.0], [40, 200, 120]), "feedback": "cursor"}
    )
    field.loc[7::8, ["perturbation", "feedback"]] = 0.0, "clamp"
    trials = smtorch.simulate(
        field, "one_state", {"learning_fraction": 0.04}, participants=4, motor_noise=1.5
    )
    trials = trials.assign(
        hand=trials["hand"].where(trials["feedback"] == "clamp") / 30,
        perturbation=trials["perturbation"] / 30,
    )
    fit = smtorch.fit(
        trials, measure="index", models="one_state", method=method, sweeps=128, bootstrap=0
    )
    found = fit.summary.set_index("parameter")["estimate"]
    assert found["learning_fraction"] == pytest.approx(0.04, rel=0.25)
    assert found.get("motor_noise", fit.comparison["residual_sd"].mean()) == pytest.approx(
        0.05, rel=0.3
    )
    page = (fit.save(tmp_path) / "report.html").read_text(encoding="utf-8")
    assert not re.findall(r"°|\bdeg", re.sub(r'src="[^"]*"', "", page))


def test_one_persons_huge_gain_does_not_save_a_model_that_loses_for_everyone():
    def chosen(gains):
        return choose_by_evidence({"one_state": np.zeros(len(gains)), "two_rate": gains}).chosen

    assert chosen([900, 20, 15, 30]) == chosen([1.2]) == "two_rate"
    assert chosen([900, -2, -1, -3]) == chosen([0.8]) == "one_state"
