"""`smtorch plan`, run as a user runs it."""

import html
import shlex

import numpy as np
import pandas as pd
import pytest

import smtorch
from smtorch.cli import main
from smtorch.fitting.behaviour.catalogue import find_model
from smtorch.parallel import limit_threads
from smtorch.planning.pilot import read_pilot
from smtorch.planning.population import populations

SMALL = "rebound --model one_state --simulations 10 --difference bias=9"


def plan(words, folder):
    assert main(["plan", *shlex.split(words), "--out", str(folder)]) == 0
    return {
        name: pd.read_csv(folder / f"{name}.csv") for name in ("recovery", "confusion", "power")
    }


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def designs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("designs")
    tables = plan(
        "one_target one_target_probes --model one_state --model narrow --simulations 30 "
        "--process-noise 0 --difference width=15",
        folder,
    )
    return tables, (folder / "report.html").read_text(encoding="utf-8")


def test_one_target_identifies_the_width_only_with_probes(designs):
    tables, page = designs
    assert list(tables["recovery"])[:6] == [
        "model",
        "parameter",
        "truth",
        "bias",
        "rmse",
        "coverage",
    ]
    alone, probed = (row for _, row in tables["recovery"].query("parameter == 'width'").iterrows())
    assert alone["identified"] == 0
    assert alone[["bias", "rmse", "coverage"]].isna().all()
    assert (probed["identified"], probed["truth"], probed["spread"]) == (1, 30, 5)
    assert probed["rmse"] < 2
    assert abs(probed["bias"]) < 3 * probed["bias_error"]
    assert abs(probed["coverage"] - 0.95) < 3 * probed["coverage_error"]
    assert page.count("cannot identify width (in narrow). Add no-feedback probes") == 1
    assert page.index("cannot identify") < page.index("<table")


def test_only_probes_tell_the_models_apart(designs):
    share = designs[0]["confusion"].set_index(["protocol", "true_model", "chosen_model"])["share"]
    assert np.allclose(share.groupby(level=[0, 1]).sum(), 1)
    # At one target the two models are the same, so the simpler is always chosen.
    assert share["one_target", "one_state", "one_state"] == 1
    assert share["one_target", "narrow", "one_state"] == 1
    assert share["one_target_probes", "one_state", "one_state"] > 0.9
    assert share["one_target_probes", "narrow", "narrow"] > 0.9
    assert "chosen most often with one_target_probes" in designs[1]


def test_power_needs_an_identified_parameter(designs):
    planned = designs[0]["power"].query("participants == 20").set_index("protocol")
    assert planned.loc["one_target", ["power", "participants_needed"]].isna().all()
    assert planned.loc["one_target_probes", "power"] > 0.95
    assert 3 <= planned.loc["one_target_probes", "participants_needed"] <= 6


def test_with_no_true_difference_power_is_the_false_positive_rate(tmp_path, capsys):
    words = "rebound --model one_state --simulations 40 --difference learning_fraction=0"
    power = plan(words, tmp_path)["power"]
    error = np.hypot(power["power_error"], power["false_positive_rate_error"])
    assert ((power["power"] - power["false_positive_rate"]).abs() < 3 * error).all()
    assert not power["power"].equals(power["false_positive_rate"])
    assert power["power"].mean() == pytest.approx(0.05, abs=0.02)
    assert "40/40" in capsys.readouterr().err


def test_results_do_not_depend_on_threads_and_are_not_overwritten(tmp_path, capsys):
    for threads in (1, 3):
        with limit_threads(threads):
            plan(SMALL, tmp_path / str(threads))
    for file in (tmp_path / "1").iterdir():
        assert file.read_bytes() == (tmp_path / "3" / file.name).read_bytes()
    assert main(["plan", *SMALL.split(), "--out", "1"]) == 2
    assert "already holds a result" in capsys.readouterr().err


def test_the_truth_comes_from_options_then_the_pilot(tmp_path):
    values = {"learning_fraction": np.linspace(0.06, 0.14, 6), "retention": 0.95}
    trials = smtorch.simulate("rebound", "one_state", values, participants=6, motor_noise=1)
    smtorch.fit(trials, models="one_state", bootstrap=39).save("pilot")
    recovery = plan(f"{SMALL} --like pilot --truth retention=0.9", tmp_path / "plan")["recovery"]
    found = recovery.set_index("parameter")
    assert found.loc["retention", "truth"] == 0.9
    learning = found.loc["learning_fraction", ["truth", "spread"]].tolist()
    assert learning == pytest.approx([0.1, values["learning_fraction"].std(ddof=1)], abs=0.005)


def test_a_labs_table_is_read_and_its_name_stays_text(tmp_path, capsys):
    name = "=a&b $x^$"
    rows = "".join(f"{trial};−15,5°;Error Clamp\r\n" for trial in range(60, 0, -1))
    (tmp_path / f"{name}.csv").write_bytes(f"Plan\r\nTrial;Twist;FB\r\n{rows}".encode("utf-16"))
    words = SMALL.replace("rebound", f"'{name}.csv' --column perturbation=twist")
    assert set(plan(words, tmp_path)["recovery"]["protocol"]) == {f"'{name}"}
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert html.escape(name) in page
    assert name not in page
    # Sixty clamps at the default rates turn the hand by 15.5 * 0.2 * (1 - 0.99^59) / 0.01.
    assert "turns the hand by up to 139 degrees" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "protocol", "message"),
    [
        ("p.yaml", "- {trials: 40}\n- {trials: forty}", "block 2"),
        ("p.csv", "perturbation,target\n0,0\nthirty,0", "row 3, column 'perturbation'"),
        ("p.yaml", "- {trials: 10, perturbation: 30}", "has 10 trials"),
        ("p.yaml", "- {trials: 40, perturbation: 30, feedback: none}", "never shows"),
        ("one_target --participants 10000000", "", "an estimated"),
        ("one_target --simulations 1" + "0" * 400, "", "an estimated"),
        ("one_target --participants 20000 --simulations 10", "", "at most 10,000"),
        ("one_target --participants 1", "", "at least 2"),
        ("one_target --simulations 3", "", "at least 10"),
        ("one_target --model state_space", "", "pooled over people"),
        ("one_target --truth widht=3", "", "Did you mean width"),
        ("one_target --truth width", "", "NAME=NUMBER"),
        ("one_target --truth slow_retention=0.5", "", "Swap the two"),
        ("one_target --spread width=400", "", "from 0 to 28"),
        ("one_target --difference retention=0.5", "", "outside 0 to 1"),
        ("one_target --model one_state --difference width=5", "", "None of the chosen models"),
        ("one_target --motor-noise nan", "", "--motor-noise must be"),
        ("one_target --like nowhere", "", "no fit.json"),
    ],
    ids=lambda text: text[:40],
)
def test_a_bad_request_is_refused_before_any_work(tmp_path, capsys, words, protocol, message):
    if protocol:
        (tmp_path / words).write_text(protocol)
    assert main(["plan", *words.split(), "--out", "plan"]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "plan").exists()


@pytest.mark.parametrize("method", ["likelihood", "hierarchical"])
def test_a_sampled_plan_has_real_noise_and_says_which_mechanisms_show(method, tmp_path, capsys):
    words = f"relearning --method {method} --model one_state --simulations 10 --participants 10"
    tables = plan(f"{words} --truth practice_exponent=0.4 --difference bias=6", tmp_path)
    printed = " ".join(capsys.readouterr().out.split())
    assert "It can tell practice_exponent" in printed
    assert "for error_limit, clamps of two or more sizes" in printed
    assert "flatters" not in printed
    assert "public data" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert tables["recovery"]["coverage"].mean() > 0.85
    power = tables["power"].set_index("participants")
    assert power.at[10, "power"] > 0.9
    assert power["false_positive_rate"].mean() < 0.1


def test_least_squares_keeps_its_noise_and_says_that_it_flatters(designs, tmp_path, capsys):
    plan(SMALL, tmp_path)
    assert "drift by 0.2 degrees a trial, and real ones by" in " ".join(
        capsys.readouterr().out.split()
    )
    assert "flatters" not in designs[1]


def test_a_sampled_pilot_gives_its_drift_and_its_uncertainty(tmp_path, monkeypatch):
    monkeypatch.setattr("smtorch.fitting.report.page.write_report", lambda *_: None)
    trials = smtorch.simulate("rebound", "one_state", participants=4, process_noise=2.5)
    fit = smtorch.fit(trials, models="one_state", method="hierarchical", sweeps=128, starts=2)
    pilot = read_pilot(fit.save("pilot"))
    people = populations([find_model("one_state")], pilot, {}, {}, None, None)["one_state"]
    assert people.draw(500, 0)["process_noise"].mean() == pytest.approx(2.5, rel=0.2)
    learning = people.traits["learning_fraction"]
    assert learning.spread > fit.summary.set_index("parameter").at["learning_fraction", "sd"]
    assert 0 < learning.doubt[0] < 1
