"""What is particular to JSON. Nestings are tried in test_nested.py."""

import json

import pytest
from pandas.testing import assert_frame_equal

from smtorch import InputError, read_trials
from smtorch.tables.formats.json_files import LARGEST_JSON


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
def test_whatever_pandas_writes(tidy, save, orient):
    assert_frame_equal(read_trials(save(tidy.to_json(orient=orient), "a.json")), tidy)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("name", ["a.jsonl", "a.txt"])
def test_lines_in_any_encoding_and_case(tidy, save, encoding, name):
    tidy["participant"] = tidy["participant"].replace("9e5432", "Zoë")
    lines = tidy.to_json(orient="records", lines=True, force_ascii=False)
    lines = lines.replace('"hand"', '"Hand "', 3).replace("\n", "\r\n\r\n")
    assert_frame_equal(read_trials(save(lines, name, encoding)), tidy)


def test_long_codes_stay_whole(tidy, save):
    codes = [2**60 + 1] * 12 + [2**60 + 2] * 12
    path = save(json.dumps(tidy.assign(participant=codes).to_dict("records")), "a.json")
    assert read_trials(path)["participant"].tolist() == list(map(str, codes))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[{"trial": 1,\n"hand": 2', "line 2.*ends too early"),
        ("[{'trial': 1}]", "line 1, character 3.*not valid JSON"),
        ('{"hand": [1], "hand": [2]}', "'hand' twice"),
        ("[" * 100_000, "more than 32 levels"),
        ("[" + "1" * 5000 + "]", "thousands of digits"),
        ("[]", "no table"),
        ('"text"', "no table"),
        ('[{"trial": 1, "rot": 0, "hand": 2}, {"trial": 2, "rot": 0, "hand": "x"}]', "row 2.*'x'"),
    ],
    ids=range(8),
)
def test_a_broken_file_names_its_cause(save, text, message):
    with pytest.raises(InputError, match=message):
        read_trials(save(text, "a.json"))


def test_the_limit_of_size(tmp_path):
    with (tmp_path / "a.json").open("wb") as file:
        file.truncate(LARGEST_JSON + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_trials(tmp_path / "a.json")
