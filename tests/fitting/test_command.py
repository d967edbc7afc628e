"""`smtorch fit` and its report."""

import io
import re
import subprocess
import sys

import pytest
from pandas.testing import assert_frame_equal

import smtorch
from smtorch.cli import main
from smtorch.fitting.report.methods_text import methods_paragraph

RUN_AND_LIST_IMPORTS = """
import sys
from smtorch.cli import main
status = main(sys.argv[1:])
print("loaded:", [name for name in ("torch", "lightning", "hydra") if name in sys.modules])
sys.exit(status)
"""


def test_a_labs_file_becomes_a_report_without_the_training_stack(tmp_path):
    trials = smtorch.simulate("tanaka2009", "narrow", participants=2)
    codes = {"sim01": "<script>alert(1)</script>", "sim02": "=1+1"}
    trials["arm"] = trials["participant"].map({"sim01": r"$\left$", "sim02": "右"})
    lab = trials.replace(codes).rename(columns={"hand": "Winkel"})
    path, out = tmp_path / "réaches [1], a&b.csv", tmp_path / "out"
    lab.to_csv(path, sep=";", decimal=",", index=False)
    before = path.read_bytes()
    reading = "--column hand=Winkel --group arm --outlier-limit 60"
    fitting = "--model narrow --model state_space --pool --fix bias=0 --bootstrap 40"
    python = [sys.executable, "-W", "error::UserWarning", "-c", RUN_AND_LIST_IMPORTS]
    done = subprocess.run(
        [*python, "fit", path, "--out", out, *reading.split(), *fitting.split()],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    assert done.returncode == 0, done.stderr
    assert "loaded: []" in done.stdout
    assert re.search(r"hand +Winkel", done.stdout)
    assert path.read_bytes() == before

    page = (out / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    for text in ("&lt;script&gt;", "a&amp;b.csv", "We held bias at 0", "jointly", "F-test"):
        assert text in page
    assert "'=1+1" in (out / "trials.csv").read_text(encoding="utf-8")
    understood = smtorch.load_fit(out).trials
    assert set(understood["participant"]) == set(codes.values())
    assert_frame_equal(smtorch.read_trials(path, layout=out / "layout.yaml"), understood)


def test_the_report_is_complete_and_self_contained(result, saved):
    page = (saved / "report.html").read_text(encoding="utf-8")
    assert all(
        link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="(.*?)"', page)
    )
    assert set(re.findall(r'href="#(\w+)"', page)) == set(re.findall(r'<h2 id="(\w+)"', page))
    captions = " ".join(re.findall(r"<figcaption>(.*?)</figcaption>", page))
    for shown in ("schedule", "Mean hand angle", "fast and slow", "held-out", "reaches other"):
        assert shown in captions
    assert all(f"{code}: " in captions for code in result.participants["participant"])
    assert "Missing reaches: 3." in page


def test_the_methods_state_what_was_done_and_nothing_else(result, two_groups):
    default = methods_paragraph(result)
    options = {"outlier_limit": 31, "subtract_baseline": True, "bootstrap": 0}
    other = smtorch.fit(two_groups.head(400), models="one_state", **options)
    cleaned = methods_paragraph(other)
    for phrase in ("3,200 trials", "No outliers", "40 bootstrap", "mirrored", "cross-validation"):
        assert phrase in default
        assert phrase not in cleaned
    masked = (two_groups["hand"].head(400).abs() > 31).sum()
    for phrase in (f"outliers ({masked} trial", "was subtracted (1 participant)"):
        assert phrase in cleaned
        assert phrase not in default


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "--example"),
        ("absent.csv", "absent.csv"),
        ("--example --fix width", "NAME=NUMBER"),
        ("--example --fix width=20 --fix width=30", "two values"),
        ("--example --model two-rate", "Did you mean two_rate"),
    ],
)
def test_bad_input_is_one_message_and_leaves_nothing(words, message, tmp_path, capsys):
    assert main(["fit", *words.split(), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.glob("out/*"))


def test_one_person_is_pointed_to_their_own_intervals(two_groups, tmp_path, capsys):
    two_groups.head(400).to_csv(tmp_path / "one.csv", index=False)
    words = ["--model", "one_state", "--bootstrap", "40", "--out", str(tmp_path / "out")]
    assert main(["fit", str(tmp_path / "one.csv"), *words]) == 0
    assert "parameters.csv has each person's own" in capsys.readouterr().out
    assert smtorch.load_fit(tmp_path / "out").parameters["lower"].notna().any()


def test_a_used_folder_is_refused_before_any_fitting(saved, capsys):
    assert main(["fit", "--example", "--out", str(saved)]) == 2
    assert capsys.readouterr().err.startswith(f"error: {saved} already holds a result")


def test_a_console_without_accents_stops_nothing(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "ascii", errors="surrogateescape")
    monkeypatch.setattr(sys, "stderr", console)
    assert main(["fit", "Zoë.csv"]) == 2
    console.seek(0)
    assert r"Zo\xeb.csv" in console.read()
