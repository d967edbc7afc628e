"""However a text file was saved, it gives the same table as a clean one."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from smtorch import InputError, read_trials
from smtorch.files import write_csv
from smtorch.tables.decoding import LARGEST_FILE


def body(change):
    """Apply a change to everything under the header."""
    return lambda text: text.split("\n", 1)[0] + "\n" + change(text.split("\n", 1)[1])


def under_header(line):
    return body(lambda rows: f"{line}\n{rows}")


def numbered(text, header, cell):
    first, *rows = text.splitlines()
    return "\n".join([header + first, *(cell % index + row for index, row in enumerate(rows, 1))])


REWRITES = {
    "clean": str,
    "byte-order mark": lambda text: "\ufeff" + text,
    "tabs": lambda text: text.replace(",", "\t"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "separator line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "spaces as separator": lambda text: text.replace(",\n", ",NA\n").replace(",", "  "),
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "title": lambda text: "Hand angle, by trial and target\nParticipant,all\n\n" + text,
    "comments": lambda text: "# exported\n" + text + "# end\n",
    "empty rows": lambda text: text.replace("\n", "\n,,,,,\n   \n"),
    "units row": under_header("-,-,deg,deg,-,deg"),
    "header repeated": lambda text: text + text.splitlines()[0],
    "totals": lambda text: text + "Total,156,,,,91.2\n",
    "pandas index": lambda text: numbered(text, ",", "%d,"),
    "R row names": lambda text: numbered(text, "", '"%d",'),
    "trailing separator": body(lambda rows: rows.replace("\n", ",\n")),
    "case and spaces": lambda text: text.upper().replace("9E5", "9e5").replace(",", " , "),
    "header words": lambda text: text.replace("hand", "Hand Angle (°)").replace("trial", "TrialNo"),
    "other labels": lambda text: text.replace("none", "No-Cursor").replace("clamp", "Error clamp"),
    "NA": lambda text: text.replace(",\n", ",NA\n"),
    "NaN": lambda text: text.replace(",\n", ",NaN\n"),
    "unicode minus": lambda text: text.replace("-", "\u2212"),
    "degree signs": lambda text: re.sub(r"(\.\d+)", r"\1°", text),
    "rows reversed": body(lambda rows: "\n".join(reversed(rows.splitlines()))),
    "signed targets": lambda text: text.replace("337.5", "-22.5").replace("180.0", "-180"),
}


@pytest.mark.parametrize("rewrite", REWRITES.values(), ids=REWRITES)
def test_rewritten_file_reads_like_the_clean_one(tidy, save, rewrite):
    path = save(rewrite(tidy.to_csv(index=False, lineterminator="\n")))
    before = path.read_bytes()
    assert_frame_equal(read_trials(path), tidy, check_exact=True)
    assert path.read_bytes() == before


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_are_detected_and_a_guess_is_reported(tidy, save, read, encoding):
    tidy["participant"] = tidy["participant"].replace("9e5432", "Zoë")
    table = read(save(tidy, encoding=encoding))
    assert_frame_equal(table.trials, tidy)
    assert any("cp1252" in note for note in table.notes) == (encoding == "cp1252")


def test_a_named_code_page_is_used(tidy, save, read):
    tidy["participant"] = tidy["participant"].replace("9e5432", "Мария")
    assert_frame_equal(read(save(tidy, encoding="cp1251"), "--encoding", "cp1251").trials, tidy)


def test_thousands_separators_in_trial_numbers(save):
    path = save("trial;rotation;hand\n999;0;1,500\n1.000;0;-12,250\n1.001;0;3\n")
    assert read_trials(path)[["trial", "hand"]].to_numpy().tolist() == [
        [999, 1.5],
        [1000, -12.25],
        [1001, 3],
    ]


CODES = st.text("=+-@'\"#,;\t\n e01NAé", min_size=1, max_size=6).filter(
    lambda s: s == s.strip() and s not in ("NA", "=1+1")
)


@given(
    codes=st.lists(CODES, min_size=1, max_size=3, unique=True),
    hand=st.floats(-180, 180),
    target=st.floats(-360, 360).map(lambda angle: round(angle, 1)),
)
def test_our_own_table_reads_back_unchanged(tmp_path_factory, codes, hand, target):
    rows = {"participant": [*codes, "=1+1", "NA"], "trial": 1, "target": target + 0.25}
    source = pd.DataFrame(rows).assign(perturbation=30.0, hand=hand, group="@risk")
    first = read_trials(source, group="group", units={"target": "degrees"})
    path = tmp_path_factory.mktemp("round") / "trials.csv"
    write_csv(path, first)
    again = read_trials(path, group="group", units={"target": "degrees"})
    assert_frame_equal(again, first, check_exact=True)
    assert set(again["participant"]) == set(rows["participant"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("\n , \n", "holds no table"),
        ("trial,rotation,hand\n", "no trials"),
        ("\x00\x01\x02\x03" * 50, "not a table"),
        ("trial,rotation,hand\n1,0,-3,5\n2,0,4,5\n", "row 2 has 4 cells"),
        ('trial,rotation,hand\n1,0,"3\n2,0,4\n3,0,5\n', "row 2: a quotation mark"),
        ("title\n\ntrial,rotation,hand\n1,0,3\n2,0,oops\n", "row 5, column 'hand': 'oops'"),
        ("trial,rotation,hand\n1,0,inf\n", "'inf' is not a number"),
        ("trial,rotation,hand\n1,0,1_0\n", "'1_0' is not a number"),
        ("trial,rotation,hand\n1.5,0,3\n", "column 'trial': '1.5' is not a whole"),
        ("trial,rotation,hand\n1,0,\n", "holds no values"),
        ("trial,rotation,hand,hand\n1,0,3,4\n", "could each be the hand"),
        ("trial,rotation,theta\n1,0,3\n", r"--column hand=NAME.*\n.*'theta'"),
        ("trial,hand\n1,3\n", "--column perturbation=NAME"),
        ("trial,target,rotation,hand\n1,,0,3\n", "row 2, column 'target': the target is blank"),
        ("subject,rotation,hand\na,0,3\n,0,3\n", "row 3, column 'subject'"),
    ],
)
def test_a_broken_file_names_its_cause(save, text, message):
    with pytest.raises(InputError, match=message):
        read_trials(save(text))


def test_mixed_and_unknown_encodings_are_refused(tmp_path):
    path = tmp_path / "mixed.csv"
    path.write_bytes(("id,rotation,hand\n" + "Zoë,0,1\n" * 3).encode() + b"Zo\xeb,0,1\n")
    with pytest.raises(InputError, match="line 5"):
        read_trials(path)
    with pytest.raises(InputError, match="not a text encoding"):
        read_trials(path, encoding="klingon")


def test_absent_and_oversized_files_are_refused(tmp_path):
    path = tmp_path / "huge.csv"
    with pytest.raises(InputError, match="does not exist"):
        read_trials(path)
    with path.open("wb") as file:
        file.truncate(LARGEST_FILE + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_trials(path)


def test_a_data_frame_is_read_and_left_alone(tidy):
    frame = tidy.astype({"feedback": "category", "hand": "Float64"}).set_index("participant")
    before = frame.copy()
    assert_frame_equal(read_trials(frame), tidy)
    assert_frame_equal(frame, before)
    numeric = tidy.assign(participant=np.repeat([10.0, 9.0], 12))
    assert read_trials(numeric)["participant"].unique().tolist() == ["9", "10"]
