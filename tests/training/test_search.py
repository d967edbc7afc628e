"""Searches with Optuna's sweeper."""

from pathlib import Path

import pandas as pd
import pytest
import yaml

from smtorch import collect

SEARCH = "train", "-m", "hydra/sweeper=optuna", "model=sparse", "hydra.sweeper.n_trials=4"
SPACE = "model.threshold=interval(0.0,1.0)", "optimized_metric=given_threshold"


def test_the_sweeper_is_told_each_jobs_metric_and_outlives_a_failure(smtorch, echo, monkeypatch):
    monkeypatch.setattr("random.choice", max)  # The grid's order: the failure comes last.
    grid = "hydra/sweeper/sampler=grid", "hydra.sweeper.direction=maximize"
    words = "model.neurons=0,5,9", "optimized_metric=given_neurons", "output_dir=search"
    status, out, _ = smtorch(*SEARCH, *grid, *words)
    found = yaml.safe_load(Path("search/optimization_results.yaml").read_text())
    assert status == 1 and "given_neurons=9: model.neurons=9" in out
    assert (found["best_params"], found["best_value"]) == ({"model.neurons": 9}, 9)
    assert collect("search")["status"].tolist() == ["finished", "finished", "failed"]
    assert smtorch("collect", "search")[0] == 0 and Path("search/summary.png").exists()


def test_a_resumed_search_ends_as_an_unbroken_one_does(smtorch, echo):
    words = *SEARCH, *SPACE, "hydra.sweeper.sampler.n_startup_trials=2"
    echo.stop_at = ["1"]
    assert smtorch(*words, "output_dir=search")[0] == 143
    echo.stop_at = []
    assert smtorch("train", "resume=search")[0] == 0 and echo == list("0123")
    smtorch(*words, "output_dir=unbroken")
    pd.testing.assert_frame_equal(collect("search"), collect("unbroken"), check_exact=True)


@pytest.mark.parametrize("in_preset", [False, True])
def test_a_repeated_key_is_searched_if_that_comes_last(smtorch, echo, preset, in_preset):
    grid = preset("hydra: {sweeper: {params: {model.threshold: 7}}}")
    fixed = grid if in_preset else ["model.threshold=7"]
    assert smtorch(*SEARCH, *fixed, *SPACE, "output_dir=search")[0] == 0
    thresholds = collect("search")["given_threshold"]
    assert thresholds.nunique() == 4 and thresholds.between(0, 1).all()


def test_a_search_in_a_database_makes_up_its_number_of_jobs(smtorch, echo):
    stored = "hydra.sweeper.storage=sqlite:///study.db", "hydra.sweeper.study_name=a"
    echo.stop_at = ["1"]
    assert smtorch(*SEARCH, *SPACE, *stored, "output_dir=search")[0] == 143
    echo.stop_at = []
    assert smtorch("train", "resume=search")[0] == 0
    assert collect("search")["model.threshold"].nunique() == len(echo) == 4


@pytest.mark.parametrize(
    ("words", "advice", "jobs"),
    [
        ("", "Add optimized_metric=NAME", 0),
        ("optimized_metric=[a,b]", "one hydra.sweeper.direction for each", 0),
        ("optimized_metric=a model.treshold=1", "Did you mean model.threshold?", 0),
        ("optimized_metric=a hydra.sweeper.n_trials=10000000", "may have 100,000", 0),
        ("optimized_metric=given_treshold", "Did you mean given_threshold?", 2),
    ],
)
def test_a_search_that_cannot_work_ends_early(smtorch, echo, words, advice, jobs):
    status, _, err = smtorch(*SEARCH, SPACE[0], *words.split())
    assert status == 2 and advice in err and len(echo) == jobs


@pytest.mark.parametrize(("limit", "jobs"), [("0", 4), ("0.5", 2)])
def test_a_search_whose_jobs_all_fail_says_why(smtorch, echo, limit, jobs):
    rate = f"hydra.sweeper.max_failure_rate={limit}"
    status, out, err = smtorch(*SEARCH, *SPACE, "model.neurons=0", rate)
    assert status == 1 and f"0 of {jobs} jobs finished" in out and "no neurons" in err
