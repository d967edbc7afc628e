import subprocess
import sys

import numpy as np
import pytest

from smtorch import InputError, read_trials
from smtorch.tables.layout import Layout


@pytest.fixture
def stored(repository):
    return repository / "tests" / "formats" / "layout_v1.yaml"


def test_the_first_format_still_reads_a_file(stored, save):
    text = (
        "site,id,session,target,rotation,feedback,theta\n"
        "Łódź,1,1,left,,2,0.5\nŁódź,1,1,left,,1,999\nŁódź,1,2,left,,1,0.1\nŁódź,1,1,left,,1,-0.25\n"
    )
    trials = read_trials(save(text, encoding="cp1250"), layout=stored)
    assert trials.drop(columns="hand").to_numpy().tolist() == [
        ["Łódź-1", 1, 0, 30, "clamp"],
        ["Łódź-1", 2, 0, 30, "cursor"],
        ["Łódź-1", 3, 0, 0, "none"],
    ]
    np.testing.assert_allclose(trials["hand"], np.degrees([-0.5, np.nan, 0.25]))


def test_every_choice_survives_saving(stored, tmp_path):
    first = Layout.load(stored).model_dump(exclude_defaults=True, exclude={"format_version"})
    layout = Layout.load(stored.with_name("layout_v2.yaml")).updated(first)
    layout = layout.updated({"where": {"no": "007", "a: b": "${x} #é"}})
    assert set(layout.model_dump(exclude_defaults=True)) == set(Layout.model_fields) - {
        "format_version"
    }
    layout.save(tmp_path / "again.yaml")
    assert Layout.load(tmp_path / "again.yaml") == layout


def test_flags_override_the_file_and_keep_the_rest(tidy, save, read):
    layout = save("columns: {hand: absent, trial: n}\n", "layout.yaml")
    path = save(tidy.rename(columns={"trial": "n"}))
    mapping = read(path, "--layout", str(layout), "--column", "hand=hand").mapping
    assert (mapping["hand"], mapping["trial"]) == ("hand", "n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version: 3\nnew_key: 1", "Upgrade smtorch"),
        ("colums: {hand: x}", "Did you mean columns"),
        ("flip: hand\nflip: target", "line 2.*given twice"),
        ("columns: {hand: x", "line 1: not valid YAML"),
        ("units: {hand: turns}", "units.hand.*'turns'"),
        ("columns: {hand: a, cursor: b}", "not both"),
        ("- hand", "not a layout"),
    ],
)
def test_a_broken_layout_names_its_cause(save, text, message):
    with pytest.raises(InputError, match=message):
        Layout.load(save(text, "layout.yaml"))


def test_the_flags_load_no_heavy_library():
    code = (
        "import sys, smtorch.tables.options; sys.exit(bool({'numpy', 'yaml'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251"])
def test_a_layout_is_in_utf8_or_in_the_code_page_of_the_data(tidy, save, read, encoding):
    data = save(tidy.rename(columns={"hand": "угол"}), encoding="cp1251")
    layout = save("columns: {hand: угол}", "layout.yaml", encoding)
    trials = read(data, "--layout", str(layout), "--encoding", "cp1251").trials
    assert trials["hand"].equals(tidy["hand"])
