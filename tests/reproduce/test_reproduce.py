"""The machinery of verdicts, on a made-up paper whose answers are known."""

import signal
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

from smtorch import Diverged
from smtorch.cli import main
from smtorch.papers.claim import (
    Claim,
    Control,
    Experiment,
    Null,
    Paper,
    Plot,
    Quote,
    Reading,
    above,
    below,
    falling,
    near,
    over_runs,
    share_of_runs,
)
from smtorch.reports.style import new_figure
from smtorch.reproduce import fingerprint, lab, papers

CALLS = []


def sample(seed, mean, runs, fault=None, colour=None):
    CALLS.append((mean, runs))
    if fault == "crash":
        raise RuntimeError("a <b>bug</b>")
    if fault == "diverge":
        raise Diverged("too fast")
    return {"x": mean + np.random.default_rng(seed).normal(0, 0.1, runs)}


ONE = Experiment(sample, quick={"runs": 5}, mean=1, runs=50)
PLOT = Plot("toy_fig1", "Fig 1", [ONE], pd.DataFrame, lambda table: new_figure()[0])


def claim(name, *checks, experiment=ONE, **details):
    return Claim(
        id=f"toy.{name}",
        figure="Fig 1",
        statement="x < 2 & more",
        paper_value="1",
        experiments=[experiment],
        measure=lambda run: {"x": over_runs(run["x"]), "blank": np.nan},
        checks=checks,
        **details,
    )


CLAIMS = [
    claim("holds", near("x", 1, 0.2), central=True, plot=PLOT),
    claim(
        "partly",
        above("x", 0),
        above("x", 2),
        why="It is smaller.",
        controls=[Control("Shifted.", [ONE.but(mean=3)], lambda run: {"x": run["x"].mean()})],
    ),
    claim("fails", below("x", 0)),
    Claim(id="toy.data", figure="Fig 2", statement="", paper_value="", needs_data="people"),
]
READINGS = [
    Reading("close", {"mean": 1.1}),
    Reading("far", {"mean": 5}),
    Reading("unstable", {"fault": "diverge"}),
]


@pytest.fixture
def reproduce(tmp_path, monkeypatch):
    def run(*options, claims=CLAIMS, readings=READINGS, **more):
        paper = Paper(
            title="Toy", citation="", question="", claims=claims, readings=readings, **more
        )
        monkeypatch.setattr(papers, "select_papers", lambda *_: {"toy": paper})
        CALLS.clear()
        return main(["reproduce", *options, "--out", str(tmp_path)])

    return run


def verdicts(folder, table="claims"):
    return pd.read_csv(folder / f"{table}.csv")["verdict"].tolist()


def test_verdicts_follow_from_the_checks_and_nothing_runs_twice(reproduce, tmp_path):
    assert reproduce() == 0
    assert verdicts(tmp_path) == ["holds", "partly", "does not hold", "needs data"]
    assert verdicts(tmp_path, "robustness") == ["holds", "does not hold", "does not hold"]
    assert sorted(CALLS) == [(1, 50), (1, 50), (1.1, 50), (3, 50), (5, 50)]  # One diverges.
    first = pd.read_csv(tmp_path / "claims.csv").iloc[0]
    assert first["lower"] < first["measured"] < first["upper"]
    assert {path.suffix for path in tmp_path.glob("figures/toy_fig1.*")} == {".csv", ".pdf", ".png"}
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in ("x &lt; 2 &amp; more", "It is smaller.", "Shifted.", "holds in 1 of 3"):
        assert text in page
    assert "reduced" not in page and "://" not in page


def test_only_claims_are_counted(reproduce, tmp_path, capsys):
    lost = Claim(id="toy.lost", figure="", statement="", paper_value="", untestable="No sizes.")
    others = [claim(kind[:2], above("x", 0), kind=kind) for kind in ("control", "by construction")]
    assert reproduce("--no-robustness", claims=[CLAIMS[0], lost, *others]) == 0
    table = pd.read_csv(tmp_path / "claims.csv")
    assert table["kind"].tolist() == ["claim", "claim", "control", "by construction"]
    assert table["verdict"].tolist() == ["holds", "not testable from the text", "holds", "holds"]
    assert capsys.readouterr().out.splitlines()[1].split() == ["toy", "1", "0", "0", "1", "0", "0"]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "All 2 claims" in page and "No sizes." in page


def test_a_null_faces_the_same_checks_and_the_best_one_counts(reproduce, tmp_path):
    nulls = [
        Null("undefined", view=lambda run: {"x": run["x"] * np.nan}),
        Null("untrained", lambda experiment: experiment.reduced(mean=0.5)),
    ]
    claims = [
        claim("trivial", above("x", 0)),
        claim("learned", above("x", 0.8)),
        claim("own", above("x", 0), nulls=nulls[:1]),
        claim("fixed", above("x", 0), about_learning=False),
        CLAIMS[3],
    ]
    assert reproduce(claims=claims, nulls=nulls) == 0
    table = pd.read_csv(tmp_path / "claims.csv", keep_default_na=False)
    assert table["null_verdict"].tolist() == ["holds", "does not hold", "does not hold", "", ""]
    assert sorted(CALLS) == [(0.5, 5), (1, 50)]
    cards = (tmp_path / "report.html").read_text(encoding="utf-8").split('<div class="claim"')[1:]
    assert ["holds without learning" in card for card in cards] == [True] + [False] * 4

    crashing = Null("broken", lambda experiment: experiment.but(fault="crash"))
    assert reproduce(claims=claims[:1], nulls=[crashing]) == 1


@pytest.mark.parametrize("sizes", [{}, {"runs": 7}])
def test_a_failure_names_the_readings_that_matter(reproduce, tmp_path, capsys, sizes):
    details = {"quote": Quote("Results", "x is large"), "revised": "It was 5.", "central": True}
    failing = claim("small", above("x", 2), readings=[Reading("its own", {"mean": 0})], **details)
    readings = [READINGS[1], Reading("painted", {"colour": "red"})]
    assert reproduce(claims=[failing], readings=readings, reading_sizes=sizes) == 0
    tried = pd.read_csv(tmp_path / "robustness.csv", index_col="reading")["verdict"]
    assert tried.to_dict() == {"far": "holds", "its own": "does not hold"}
    assert "under our reading, but does under: far." in capsys.readouterr().out
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in (
        "x is large",
        "under another:</b> far.",
        "holds in 1 of 2",
        "here: painted",
        "was 5",
    ):
        assert text in page


def test_a_share_that_stays_the_same_does_not_excuse_a_reading(reproduce, tmp_path):
    share = replace(CLAIMS[0], measure=lambda run: {"x": np.mean(run["x"] > 0.5)})
    assert reproduce(claims=[share], readings=READINGS[:2]) == 0
    assert verdicts(tmp_path, "robustness") == ["holds", "holds"]


def test_a_quick_reproduction_is_smaller_and_says_so(reproduce, tmp_path, capsys):
    reproduce("--quick")
    assert {runs for _, runs in CALLS} == {5}
    assert "reduced" in capsys.readouterr().out
    assert "reduced" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_crash_or_an_undefined_value_marks_only_its_own_claims(reproduce, tmp_path):
    crash = claim("crash", above("x", 0), experiment=ONE.but(fault="crash"))
    assert reproduce(claims=[crash, claim("blank", below("blank", 1)), *CLAIMS]) == 1
    assert verdicts(tmp_path)[:3] == ["error", "error", "holds"]
    assert "RuntimeError" in (tmp_path / "errors/toy.crash.txt").read_text(encoding="utf-8")
    assert "<b>bug" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_an_interrupted_reproduction_keeps_its_experiments(reproduce, tmp_path, capsys):
    stopping = replace(CLAIMS[2], measure=lambda run: signal.raise_signal(signal.SIGTERM))
    assert reproduce("--no-robustness", claims=[stopping]) == 130
    assert "Go on with" in capsys.readouterr().err and not (tmp_path / "claims.csv").exists()
    assert reproduce("--no-robustness") == 0
    assert CALLS == [(3, 50)]


def test_a_changed_seed_size_or_code_reuses_nothing(reproduce, tmp_path, monkeypatch):
    only = {"claims": CLAIMS[2:3]}
    reproduce(**only)
    for options in (["--seed", "1"], ["--quick"]):
        reproduce(*options, **only)
        assert len(CALLS) == 1
    monkeypatch.setattr(lab, "fingerprint", lambda module: "edited")
    reproduce(**only)
    assert len(CALLS) == 1
    assert len(list(tmp_path.glob("earlier/*/claims.csv"))) == 3


def test_the_fingerprint_follows_imports(tmp_path, monkeypatch):
    package = tmp_path / "smtorch"
    package.mkdir()
    monkeypatch.setattr(fingerprint, "_PACKAGE", package)
    (package / "experiments.py").write_text("from smtorch.kernel import step")
    digests = []
    for name in ("kernel", "unrelated", "kernel"):
        (package / f"{name}.py").write_text(f"step = {len(digests)}")
        digests.append(fingerprint.fingerprint.__wrapped__("smtorch.experiments"))
    assert digests[0] == digests[1] != digests[2]


def test_an_unknown_paper_or_claim_gets_a_suggestion(capsys):
    assert main(["reproduce", "rmb"]) == main(["reproduce", "rbm", "--claim", "rbm.fig66"]) == 2
    errors = capsys.readouterr().err
    assert "Did you mean rbm?" in errors and "Did you mean rbm.fig6?" in errors


@given(st.integers(0, 30), st.integers(1, 30))
def test_a_share_has_wilsons_interval(hits, misses):
    share = share_of_runs([True] * hits + [False] * misses)
    expected = binomtest(hits, hits + misses).proportion_ci(method="wilson")
    assert (share.lower, share.upper) == pytest.approx(tuple(expected), abs=1e-6)


def test_an_order_is_checked_as_it_is_written():
    check = falling("a", "b", "c")
    assert check.text == "a > b > c"
    assert check.passes({"a": 3, "b": 2, "c": 1}) and not check.passes({"a": 3, "b": 1, "c": 2})
