"""Aims, pauses and force fields."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from smtorch import InputError, read_protocol, read_trials

AIMS = np.tile([0, 0, 2, np.nan, 10, 20, 25, 25, np.nan, 20, np.nan, np.nan], 2)


def test_the_aim_is_flipped_with_the_hand_and_taken_from_the_target(tidy, read):
    expected = tidy.assign(aim=AIMS)
    assert_frame_equal(read(tidy.assign(aim_report=AIMS)).trials, expected)
    flipped = tidy.assign(hand=-tidy["hand"], aim=-AIMS)
    assert_frame_equal(read(flipped, "--flip", "hand").trials, expected)
    assert_frame_equal(read(tidy.assign(aim=AIMS + tidy["target"])).trials, expected)


def test_an_aim_as_large_as_the_targets_direction_stays(tidy, read):
    table = tidy.assign(target=30.0, aim=np.where(tidy["perturbation"], 30, np.nan))
    assert_frame_equal(read(table).trials, table)


def test_aims_in_a_file_of_their_own_join_their_reaches(tidy, save, read):
    reports = tidy.assign(aimdeviation=AIMS).drop(columns="hand")[::-1]
    paths = [save(tidy), save(reports, "aims.csv")]
    table = read(paths)
    assert_frame_equal(table.trials, tidy.assign(aim=AIMS))
    again = read_trials(paths, layout=table.layout, columns={"aim": "aimdeviation"})
    assert_frame_equal(again, table.trials)


@pytest.mark.parametrize(
    ("name", "cells"),
    [("aim", ["left", "right"]), ("aim", [0, 1]), ("ITI", ["long", "short"]), ("wait", [0.5, 2])],
)
def test_an_unusable_column_stops_only_those_who_name_it(tidy, read, name, cells):
    table = read(tidy.assign(**{name: cells * 12}))
    assert_frame_equal(table.trials, tidy)
    assert any("was not read" in note for note in table.notes)
    with pytest.raises(InputError, match="'x' is not a number"):
        read(tidy.assign(gap="x"), "--column", "pause=gap")


@pytest.mark.parametrize(
    ("name", "scale"), [("gap_before_s", 1), ("ITI (ms)", 1000), ("ITI", 1000), ("pause", 1)]
)
def test_pauses_are_in_seconds(tidy, read, name, scale):
    seconds = np.tile([np.nan, 2, 2.5, 60], 6)
    trials = read(tidy.assign(**{name: seconds * scale})).trials
    assert_frame_equal(trials, tidy.assign(pause=seconds))


@pytest.mark.parametrize(
    ("name", "cell"),
    [("ITI_ms", "1,500"), ("ITI_ms", "1.500"), ("ITI", "1500 ms"), ("ITI", "1,5s")],
)
def test_pauses_as_people_type_them(tidy, read, name, cell):
    assert set(read(tidy.assign(**{name: cell})).trials["pause"]) == {1.5}


def test_marked_breaks_need_their_length(tidy, read):
    marked = tidy.assign(break_before=(tidy["trial"] == 5).astype(int))
    table = read(marked)
    assert "pause" not in table.trials
    assert any("--break-seconds" in note for note in table.notes)
    pause = read(marked, "--break-seconds", "60").trials["pause"]
    assert pause.tolist() == (60 * marked["break_before"]).tolist()
    with pytest.raises(InputError, match="break_before=NAME"):
        read(tidy, "--break-seconds", "60")


def test_a_first_format_layout_gains_no_column(tidy, save):
    layout = save("format_version: 1\ncolumns: {hand: hand}", "layout.yaml")
    assert_frame_equal(read_trials(tidy.assign(aim=AIMS, ITI=2), layout=layout), tidy)


def test_blocks_hold_pauses_and_aims(save):
    text = """
    - {trials: 2, interval: 3}
    - {pause: 60 s}
    - {trials: 2, perturbation: 30, aim: -20}
    - {trials: 2, feedback: none, pause: 10, aim: -20}
    """
    protocol = read_protocol(save(text, "protocol.yaml"))
    assert protocol["pause"].tolist() == [3, 3, 60, 0, 10, 0]
    assert protocol["aim"].tolist() == [0, 0, -20, -20, 0, 0]
    assert_frame_equal(read_protocol(save(protocol)), protocol)
    assert list(read_protocol("rebound")) == ["trial", "target", "perturbation", "feedback"]


def test_force_fields(save, read):
    path = save(
        "trial_type,adaptation_index\n" + "null,\nchannel,0.02\n" * 4 + "field,\nchannel,0.61\n" * 4
    )
    with pytest.raises(InputError, match="--measure index"):
        read(path)
    trials = read(path, "--measure", "index").trials
    assert trials["feedback"].tolist() == ["cursor", "clamp"] * 8
    assert trials["perturbation"].tolist() == [0, 0] * 4 + [-1, 0] * 4
    np.testing.assert_array_equal(trials["hand"], [np.nan, 0.02] * 4 + [np.nan, 0.61] * 4)
    assert_frame_equal(read_trials(save(trials, "again.csv"), measure="index"), trials)
    ranged = read(trials.assign(perturbation=-1), "--measure", "index", "--feedback", "1=channel")
    assert ranged.trials.loc[0, ["feedback", "perturbation"]].tolist() == ["clamp", 0]
    unmarked = trials.drop(columns="feedback").assign(perturbation=[0] * 8 + [-1] * 8)
    assert_frame_equal(read_trials(unmarked, measure="index"), trials)
    assert "add those rows" in read(unmarked.dropna(), "--measure", "index").warnings[0]
    from_pandas = read_trials(pd.read_csv(path).assign(participant="trials"), measure="index")
    assert_frame_equal(from_pandas, trials)
