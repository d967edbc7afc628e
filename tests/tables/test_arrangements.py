"""Studies spread over columns and files, padded, or exported by common programs."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lab_files import CLAMPED, PROBED, assert_advice_gives, follow, study
from smtorch import InputError, read_trials

PHASE = np.digitize(PROBED["trial"], [9, 33])


def wide(table, value="hand", shared=("trial", "target", "perturbation", "feedback")):
    return table.pivot(index=list(shared), columns="participant", values=value).reset_index()


@pytest.mark.parametrize("codes", [["P01", "P02", "P03"], ["1", "2", "3"], ["anna", "ben", "cy"]])
def test_a_column_for_each_person(read, save, codes):
    expected = PROBED.assign(participant=np.repeat(codes, 40))
    assert_advice_gives(read, save(wide(expected)), expected)


def test_each_persons_targets_in_a_second_file_or_column(read, save):
    expected = PROBED.assign(target=np.tile([45.0, 135.0, 90.0], 40))
    shared = ("trial", "perturbation", "feedback")
    hands, targets = wide(expected, "hand", shared), wide(expected, "target", shared)
    paths = [save(hands, "reaches.csv"), save(targets, "angles.csv")]
    assert_advice_gives(read, paths, expected, "--people-columns", r"s\d")
    beside = hands.join(targets[["s1", "s2", "s3"]].add_suffix("_target"))
    assert_frame_equal(read_trials(beside, people_columns=r"s\d"), expected)
    with pytest.raises(InputError, match="no column whose whole name matches"):
        read_trials(hands, people_columns="s")


@pytest.mark.parametrize(
    "phases",
    [
        ("pre", "training", "post"),
        ("baseline", "adaptation", "readaptation"),
        ("Vorher", "Drehung", "Danach"),
        ("block1", "block2", "block10"),
    ],
)
@pytest.mark.parametrize("absent", [[], ["trial"], ["participant"], ["participant", "trial"]])
def test_a_file_for_each_phase(read, save, tmp_path, phases, absent):
    for (code, phase), rows in PROBED.groupby(["participant", PHASE]):
        own = rows.assign(trial=range(1, len(rows) + 1)).drop(columns=absent)
        save(own, f"{code}_{phases[phase]}.csv")
    as_a_shell_lists_them = sorted(tmp_path.iterdir())
    assert_advice_gives(read, as_a_shell_lists_them, PROBED)
    assert_frame_equal(read_trials(tmp_path, file_order=",".join(phases)), PROBED)
    with pytest.raises(InputError, match="none of the words of --file-order"):
        read_trials(tmp_path, file_order=phases[::2])


def test_a_sheet_for_each_phase(read, tmp_path):
    one = PROBED[:40]
    with pd.ExcelWriter(tmp_path / "s1.xlsx") as book:
        for phase, name in enumerate(["Baseline", "Rotation", "Washout"]):
            rows = one[PHASE[:40] == phase].drop(columns=["participant", "trial"])
            rows.to_excel(book, sheet_name=name, index=False)
    assert_advice_gives(read, tmp_path / "s1.xlsx", one, "--sheet", "all")


def test_files_named_after_groups_stay_people(read, save, tmp_path):
    for (code, rows), group in zip(
        PROBED.groupby("participant"), ["abrupt", "gradual", "ramp"], strict=True
    ):
        save(rows.drop(columns="participant"), f"{code}_{group}.csv")
    assert read(tmp_path).trials["participant"].nunique() == 3


def test_a_file_name_that_speaks_of_probes_earns_a_warning(read, save):
    saved = PROBED.drop(columns="feedback")
    paths = [save(saved[PHASE < 2], "reaches.csv"), save(saved[PHASE == 2], "nocursor.csv")]
    assert_advice_gives(read, paths, PROBED)


@pytest.mark.parametrize("filler", ["", "NA", "NaN"])
@pytest.mark.parametrize("kept", [[], ["target"], ["perturbation", "feedback"]])
def test_padding_after_the_last_trial_is_dropped(read, save, filler, kept):
    padding = (PROBED["participant"] == "s2") & (PROBED["trial"] > 37)
    saved = PROBED.astype(object)
    saved.loc[padding, saved.columns[2:].difference(kept)] = filler
    assert_frame_equal(read(save(saved[::-1])).trials, PROBED[~padding].reset_index(drop=True))
    saved.loc[79] = PROBED.loc[79]
    with pytest.raises(InputError, match="row 79"):
        read(save(saved))


def test_a_mask_empties_any_cell_and_says_when_it_finds_none(read, save):
    bad = PROBED["trial"] == 12
    path = save(PROBED.assign(hand=PROBED["hand"].astype(object).mask(bad, "?"), ok=~bad))
    expected = PROBED.assign(hand=PROBED["hand"].mask(bad))
    assert_frame_equal(read(path, "--mask", "OK=0").trials, expected)
    assert "emptied no reach" in read(PROBED, "--mask", "trial=99").warnings[0]


def test_zeros_that_pad_the_hand_earn_a_warning(read):
    table = PROBED.assign(hand=PROBED["hand"] + 0.01)
    expected = table.assign(hand=table["hand"].mask(table.index > 114))
    assert_advice_gives(read, expected.fillna(0), expected)


def test_a_psychopy_export(read, save):
    one = PROBED[:40]
    trials = one[["target", "perturbation", "hand"]].assign(
        showCursor=(one["feedback"] == "cursor").astype(int),
        **{"trials.thisRepN": 0, "trials.thisN": range(40), "trials.thisIndex": range(40)[::-1]},
    )
    screen = pd.DataFrame({"key_resp.keys": ["space"], "key_resp.rt": [2.5]})
    saved = pd.concat([screen, trials[:8], screen, trials[8:], screen])
    saved = saved.assign(participant="s1", session="001", psychopyVersion="2024.1.4")
    assert_frame_equal(read(save(saved, encoding="utf-8-sig")).trials, one)


def test_a_uxf_export_of_two_sessions(read, save):
    saved = PROBED.rename(columns={"participant": "ppid", "target": "target_angle"})
    saved = saved.assign(
        experiment="reach",
        session_num=1 + (PROBED["trial"] > 20),
        trial_num=(PROBED["trial"] - 1) % 20 + 1,
        trial_num_in_block=(PROBED["trial"] - 1) % 4 + 1,
        block_num=(PROBED["trial"] - 1) % 20 // 4 + 1,
        cursor_visible=PROBED["feedback"] == "cursor",
        hand_movement_location_0=[f"trackers/T{number:03}.csv" for number in range(120)],
    ).drop(columns=["trial", "feedback"])
    paths = [
        save(rows, f"{code}_S00{session}/trial_results.csv")
        for (code, session), rows in saved.groupby(["ppid", "session_num"])
    ]
    assert_advice_gives(read, paths, PROBED)


@pytest.mark.parametrize("size", [1, 2, -3.5])
def test_the_openmotor_layout(read, size):
    rotated, clamped = study(sizes=[30]), study("clamp", sizes=[size]).assign(participant="s2")
    expected = pd.concat([rotated, clamped], ignore_index=True)
    clamp = expected["feedback"] == "clamp"
    modes = expected["feedback"].replace({"cursor": "veridical", "clamp": "clamped"})
    saved = expected.assign(
        rotation=expected["perturbation"].mask(clamp, 0),
        clamp=expected["perturbation"].where(clamp, 0),
        fb_mode=modes.mask(expected["perturbation"] == 30, "rotated"),
    ).drop(columns=["perturbation", "feedback"])
    table, messages = follow(read, saved)
    assert_frame_equal(table.trials, expected)
    assert len(messages) == (size == 1)
    assert_frame_equal(read_trials(saved, layout=table.layout), expected)


def test_a_groups_clamp_size_leaves_the_perturbation_alone(read):
    assert_frame_equal(read(CLAMPED.assign(clamp_size=-10)).trials, CLAMPED)
