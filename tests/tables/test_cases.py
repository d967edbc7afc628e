"""Simulated files, each with one of labs' habits, and the tables that they should become."""

from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lab_files import advised, follow
from smtorch import InputError, read_protocol, read_trials
from smtorch.cli import main

CASES = Path(__file__).parent / "cases"

# Each file, and the options to which the messages lead.
ADVICE = {
    "labels_in_own_column.csv": "",
    "onpoint_export.csv": "--absolute-hand",
    "clamp_by_name.csv": "--feedback 1-40=clamp",
    "phase_names_and_flag.csv": "--column feedback=",
    "clamp_unmarked.csv": "--feedback 9-32=clamp",
    "endpoint_feedback.csv": "",
    "target_own_name.csv": "",
    "absolute_one_target.csv": "--target 90 --absolute-hand",
    "file_per_phase": "--file-order baseline,adaptation,washout",
    "handedness_code.csv": "",
    "saved_workspace.mat": "",
    "mirrored_hand.csv": "--mirrored-hand",
    "stopped_early.csv": "",
    "cell_per_person.mat": "",
    "schedule_too_long.mat": "",
    "r_data_frame.rds": "",
    "document_per_person.json": "--absolute-hand",
    "column_per_person.csv": "--people-columns s[0-9]+",
    "row_per_sample.csv": "",
    "path_in_cell.csv": "",
}


def assert_expected(trials, name):
    path = CASES / "expected" / f"{Path(name).stem}.csv"
    expected = pd.read_csv(path, dtype={"participant": "str"})
    assert_frame_equal(trials, expected, check_dtype=False, atol=0.06, rtol=0)


@pytest.mark.parametrize(("name", "options"), ADVICE.items(), ids=ADVICE)
def test_the_advice_leads_to_the_table_and_the_layout_keeps_it(read, tmp_path, name, options):
    table, messages = follow(read, CASES / name)
    assert " ".join(word for message in messages for word in advised(message)) == options
    assert_expected(table.trials, name)
    table.layout.save(tmp_path / "layout.yaml")
    assert_expected(read_trials(CASES / name, layout=tmp_path / "layout.yaml"), name)


def test_a_schedule_of_flags_is_a_protocol():
    assert_expected(read_protocol(CASES / "schedule_flags.csv"), "schedule_flags")


def test_excluded_trials_keep_their_rows(read):
    path = CASES / "exclusion_flag.csv"
    assert "--mask excluded=1" in read(path).warnings[0]
    (warning,) = read(path, "--where", "excluded=0").warnings
    assert_expected(read(path, *advised(warning)).trials, path)
    assert_expected(read_trials(path, mask={"excluded": 1}), path)


def test_all_unknown_labels_are_listed_with_the_flag_beside_them(read):
    with pytest.raises(InputError, match=r"warmup_a.*turned_a.*test_a.*cursor_displayed"):
        read(CASES / "phase_names_and_flag.csv")
    named = read(CASES / "phase_names_and_flag.csv", "--column", "visible=cursor_displayed")
    assert_expected(named.trials, "phase_names_and_flag")


def test_files_are_not_put_in_the_order_of_the_alphabet(read):
    table, (message,) = follow(read, CASES / "file_per_phase", "--column", "trial=file+trial")
    assert "'s1_adaptation', 's1_baseline', 's1_washout'" in message
    assert_expected(table.trials, "file_per_phase")
    assert any("s1_baseline.csv, then s1_adaptation.csv" in note for note in table.notes)


def test_a_first_format_layout_warns_where_it_used_to_read(read, save):
    layout = save("format_version: 1\ncolumns: {trial: [file, trial]}", "old.yaml")
    table = read(CASES / "file_per_phase", "--layout", str(layout))
    assert table.trials["perturbation"][0] == 30
    assert "--file-order" in table.warnings[0]
    table.layout.save(layout)
    assert read(CASES / "file_per_phase", "--layout", str(layout)).trials.equals(table.trials)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("column_per_person.csv", {"people_columns": r"s\d+"}),
        ("absolute_one_target.csv", {"target": 90}),
        ("mirrored_hand.csv", {"mirrored_hand": True}),
        ("file_per_phase", {"file_order": ["baseline", "adaptation", "washout"]}),
        ("row_per_sample.csv", {"at_distance": 0.5}),
    ],
)
def test_the_options_in_python(name, options):
    assert_expected(read_trials(CASES / name, **options), name)


def test_python_callers_are_warned(caplog):
    trials = read_trials(CASES / "clamp_unmarked.csv")
    assert "--feedback 9-32=clamp" in trials.attrs["warnings"][0]
    assert "--feedback 9-32=clamp" in caplog.text


def test_the_read_command(tmp_path, capsys):
    source, out = str(CASES / "mirrored_hand.csv"), tmp_path / "out"
    assert main(["read", source]) == 0
    assert capsys.readouterr().out.startswith("warning: The hand follows")
    assert main(["read", source, "--mirrored-hand", "--out", str(out)]) == 0
    rows = [line.split()[:3] for line in capsys.readouterr().out.splitlines()]
    assert ["9-32", "cursor", "-30"] in rows
    assert ["33-40", "none", "0"] in rows
    assert_expected(read_trials(out / "trials.csv"), source)
    assert_expected(read_trials(source, layout=out / "layout.yaml"), source)
    assert (out / "reading.png").read_bytes().startswith(b"\x89PNG")
    assert main(["read", source, "--out", str(out)]) == 2
