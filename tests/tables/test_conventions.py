"""A lab's conventions: asked about when ambiguous, and undone by the option that is named."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from smtorch import InputError, read_trials

ANGLES = ["target", "perturbation", "hand"]


def in_radians(table, columns):
    return table.assign(**{name: np.radians(table[name]).round(6) for name in columns})


def as_flags(table):
    return table.assign(
        fbi=(table["feedback"] != "none").astype(int), Clamp=table["feedback"] != "cursor"
    ).drop(columns="feedback")


def absolute(table):
    return table.assign(hand=(table["hand"] + table["target"]) % 360)


def coded(column, codes):
    return lambda table: table.assign(**{column: table[column].map(codes)})


CONVENTIONS = {
    "radians": (lambda t: in_radians(t, ANGLES), "--radians"),
    "hand in radians": (lambda t: in_radians(t, ["hand"]), "--unit hand=radians"),
    "perturbation in radians": (
        lambda t: in_radians(t, ["perturbation"]),
        "--unit perturbation=radians",
    ),
    "absolute": (absolute, "--absolute-hand"),
    "absolute radians": (
        lambda t: in_radians(absolute(t), ["hand"]),
        "--unit hand=radians --absolute-hand",
    ),
    "own name": (lambda t: t.rename(columns={"hand": "My θ"}), "--column hand=my_θ"),
    "types under a vague name": (
        lambda t: t.rename(columns={"feedback": "Condition"}),
        "--column feedback=condition",
    ),
    "blank trial type": (
        lambda t: t.replace({"feedback": {"cursor": ""}}),
        "--recode feedback:=cursor",
    ),
    "missing code": (lambda t: t.fillna(999), "--missing 999"),
    "feedback codes": (
        coded("feedback", {"cursor": 1, "clamp": 2, "none": 0}),
        "--recode feedback:2=clamp",
    ),
    "target numbers": (
        coded("target", {45: 1, 337.5: 2, 180: 3, 270: 4}),
        "--recode target:1=45 --recode target:2=-22.5 --recode target:3=180 --recode target:4=270",
    ),
    "trials restart": (
        lambda t: t.assign(block=(t["trial"] - 1) // 4, trial=(t["trial"] - 1) % 4),
        "--column trial=block+trial",
    ),
    "no perturbation column": (
        lambda t: t.drop(columns="perturbation"),
        "--perturbation 5-=-30.5",
    ),
}


@pytest.mark.parametrize(("change", "flags"), CONVENTIONS.values(), ids=CONVENTIONS)
def test_the_message_names_the_option_that_settles_it(tidy, save, read, tmp_path, change, flags):
    path = save(change(tidy))
    with pytest.raises(InputError, match=flags.split()[0]) as refusal:
        read(path)
    assert str(refusal.value).count("\n") <= 1
    table = read(path, *flags.split())
    assert_frame_equal(table.trials, tidy, atol=1e-4)
    table.layout.save(tmp_path / "layout.yaml")
    assert_frame_equal(read_trials(path, layout=tmp_path / "layout.yaml"), table.trials)


@pytest.mark.parametrize(
    ("change", "flags"),
    [
        (as_flags, ""),
        (lambda t: in_radians(t, ["hand"]).rename(columns={"hand": "hand (rad)"}), ""),
        (lambda t: t.assign(hand=t["hand"] % 360), ""),
        (lambda t: t.drop(columns="trial"), ""),
        (lambda t: t.assign(hand=-t["hand"]), "--flip hand"),
        (lambda t: t.assign(perturbation=-t["perturbation"]), "--flip perturbation"),
        (lambda t: t.drop(columns="feedback"), "--feedback 9-10=clamp --feedback 11,12=none"),
        (lambda t: pd.concat([t.assign(day=1), t.assign(day=2, hand=0)]), "--where day=1.0"),
    ],
)
def test_other_conventions(tidy, save, read, change, flags):
    assert_frame_equal(read(save(change(tidy)), *flags.split()).trials, tidy, atol=1e-4)


def test_a_recorded_cursor_gives_the_hand_except_in_a_clamp(tidy, read):
    recorded = tidy.assign(cursor=tidy["hand"] + tidy["perturbation"]).drop(columns="hand")
    expected = tidy.assign(hand=tidy["hand"].mask(tidy["feedback"] == "clamp"))
    assert_frame_equal(read(recorded, "--column", "cursor=cursor").trials, expected)


@pytest.mark.parametrize(
    ("meaning", "kind"), [("clamp", "clamp"), ("zero", "cursor"), ("none", "none")]
)
def test_a_blank_perturbation_needs_a_meaning(save, read, meaning, kind):
    path = save("rotation,cursor,hand\n30,1,-8\nNA,1,-9\nNA,0,-7\n")
    with pytest.raises(InputError, match=r"row 3, column 'rotation': .*--blank-perturbation"):
        read(path)
    trials = read(path, "--blank-perturbation", meaning).trials
    assert trials["feedback"].tolist() == ["cursor", kind, "none"]
    assert trials["perturbation"].tolist() == [30, 0, 0]
    assert trials["target"].nunique() == 1


@pytest.mark.parametrize("size", [1, 1.75, 3.5, 5])
def test_small_perturbations_in_degrees_are_not_taken_for_radians(size):
    hand = -size * (1 - 0.8 ** np.arange(60))
    trials = read_trials(pd.DataFrame({"perturbation": size, "hand": hand}))
    assert trials["hand"].tolist() == hand.tolist()


def test_a_person_named_by_two_columns(tidy, read):
    table = tidy.assign(site=tidy["participant"].map({"007": "A", "9e5432": "B"}), participant=1)
    with pytest.raises(InputError, match=r"row 13.*trial 1 is repeated.*also in row 1\)"):
        read(table)
    with pytest.raises(InputError, match="is in groups"):
        read(table.assign(trial=range(24)), "--group", "site")
    trials = read(table, "--column", "participant=site+participant", "--group", "site").trials
    assert trials.groupby("participant")["group"].first().to_dict() == {"A-1": "A", "B-1": "B"}


def test_people_under_an_unknown_header_are_asked_for(tidy, read):
    table = tidy.drop(columns="trial").rename(columns={"participant": "Volunteer"})
    assert_frame_equal(read(table).trials, tidy)
    table = table.rename(columns={"Volunteer": "Onlooker"})
    table["age"] = table["Onlooker"].map({"007": "young", "9e5432": "old"})
    with pytest.raises(InputError, match="--column participant=Onlooker"):
        read(table)
    with pytest.raises(InputError, match=r"(?s)no participant column.*participant=NAME.*Onlooker"):
        read(table, "--group", "age", "--ignore", "onlooker")
    with pytest.raises(InputError, match=r"Did you mean .Onlooker"):
        read(table, "--column", "participant=Onloker")


def test_spellings_of_one_label_are_merged_but_different_people_are_not(tidy, read):
    tidy = tidy.assign(participant=["ab"] * 11 + ["AB "] + ["cd"] * 12, age=["Old"] * 23 + ["old"])
    trials = read(tidy, "--group", "age").trials
    assert set(zip(trials["participant"], trials["group"], strict=True)) == {
        ("ab", "Old"),
        ("cd", "Old"),
    }
    apart = read(tidy.assign(participant=["ab"] * 12 + ["AB"] * 12)).trials
    assert apart["participant"].nunique() == 2


def test_what_was_assumed_is_reported(tidy, read):
    table = read(tidy.drop(index=3, columns="feedback").assign(reachdev=1.0, rt=0.3))
    notes = " ".join(table.notes)
    for expected in ("could each be the hand", "No feedback column", "before trial 5", "'rt'"):
        assert expected in notes
    assert table.mapping["hand"] == "hand"


def test_one_file_for_each_person(tidy, save, read, tmp_path):
    for code, rows in tidy.groupby("participant"):
        save(rows.drop(columns="participant"), f"{code}.csv")
        save(rows.drop(columns="participant"), f"s{code}/trials.csv")
    assert_frame_equal(read(tmp_path).trials, tidy)
    nested = read(tmp_path / "s*" / "trials.csv").trials
    assert nested["participant"].unique().tolist() == ["s007/trials", "s9e5432/trials"]
    with pytest.raises(InputError, match="given twice"):
        read([tmp_path / "007.csv", tmp_path])


def test_files_that_alternate_or_follow_each_other(save, read):
    paths = [
        save("id,trial,rotation,hand\na,1,30,10\na,2,30,20\n", "reaches.csv"),
        save("id,trial,rotation,hand\na,2,0,21\na,1,0,11\n", "probes.csv"),
    ]
    with pytest.raises(InputError, match="--interleave"):
        read(paths)
    mixed = read(paths, "--interleave", "--feedback", "probes.csv=none").trials
    assert mixed["hand"].tolist() == [10, 11, 20, 21]
    assert mixed["feedback"].tolist() == ["cursor", "none"] * 2
    assert read(paths, "--column", "trial=file+trial").trials["hand"].tolist() == [10, 20, 11, 21]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--column hand", "--column takes ROLE=NAME"),
        ("--column hnad=x", "'hnad'"),
        ("--column hand=absent", "no column 'absent'"),
        ("--column hand=hand+target", "takes one column"),
        ("--recode 1=none", "ROLE:CODE=VALUE"),
        ("--feedback 1-5=sometimes", "'sometimes'"),
        ("--feedback 50-60=none", "matches no trial"),
        ("--feedback 5-1=none", "runs backwards"),
        ("--feedback 1-5=none --feedback 5-9=clamp", "overlap"),
        ("--perturbation 1-5=big", "'big' is not a number"),
        ("--where participant=nobody", "No row has"),
        ("--radians", "over two full turns"),
    ],
)
def test_a_wrong_option_is_refused(tidy, read, flags, message):
    with pytest.raises(InputError, match=message):
        read(tidy, *flags.split())


def test_a_vague_column_is_left_alone_unless_it_names_clamps_or_probes(tidy, read):
    plain = tidy.drop(columns="feedback")
    assert set(read(plain.assign(condition="none")).trials["feedback"]) == {"cursor"}
    told = read(plain.assign(condition="clamp"), "--column", "feedback=")
    assert set(told.trials["feedback"]) == {"cursor"}


def test_an_option_with_no_column_to_act_on_is_refused(tidy, read):
    with pytest.raises(InputError, match="--flip cursor"):
        read(tidy, "--column", "cursor=hand", "--flip", "hand")
    with pytest.raises(InputError, match="remove --recode feedback"):
        read(tidy.drop(columns="feedback"), "--recode", "feedback:2=clamp")
