"""Files that could pass for another study: each gives its true table once the advice is taken."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.io import savemat

from lab_files import PLAIN, PROBED, advised, assert_advice_gives, follow, study
from smtorch import InputError, read_trials

# The hand of so large a clamp passes for that of a rotation.
LARGE = study("clamp", sizes=(45, 45, 45))
LARGE["hand"] = PROBED["hand"]
CLAMP, SEEN = LARGE["feedback"] == "clamp", LARGE["feedback"] != "none"
BOTH_WAYS = study(sizes=(30, -30, -30, 30))
CCW = BOTH_WAYS["participant"].isin(["s1", "s4"])
PHASE = np.array(["baseline", "adaptation", "washout"])[np.digitize(PROBED["trial"], [9, 33])]


def untyped(table, **columns):
    return table.drop(columns="feedback").assign(**columns)


def filled_in(read, saved, word, values):
    """The table after the advice, with the values in place of its placeholders."""
    with pytest.raises(InputError, match=word) as stop:
        read(saved)
    flags = advised(str(stop.value))
    flags = [f.replace(word, str(values.get(f.split(":")[-1].split("=")[0]))) for f in flags]
    return read(saved, *flags).trials


@pytest.mark.parametrize(
    "columns",
    [
        {"fbi": SEEN, "EC": CLAMP},
        {"fbi": SEEN, "fixed": CLAMP},
        {"fbi": SEEN, "group": "clamp"},
        {"feedback": SEEN, "condition": "clamp"},
        {"fbi": SEEN, "cursor_angle": LARGE["hand"].mask(CLAMP, 45)},
        {"fb": np.where(SEEN, "online", "none"), "q7": np.where(CLAMP, "fixed", "veridical")},
        {"Retour": LARGE["feedback"].map({"cursor": "normal", "clamp": "fixe", "none": "aucun"})},
        {"clampi": CLAMP, "probe": ~SEEN},
        {"clampi": CLAMP, "phase": np.where(SEEN, PHASE, "aftereffect")},
        {"clampi": CLAMP},
        {"EC": CLAMP, "catch": ~SEEN},
    ],
)
def test_one_kind_of_trial_does_not_rule_out_the_other(read, columns):
    assert_advice_gives(read, untyped(LARGE, **columns), LARGE)


def test_codes_beside_a_flag(read):
    saved = untyped(LARGE, clampi=CLAMP, tt=np.where(SEEN, 1, 3))
    assert_frame_equal(filled_in(read, saved, "TYPE", {"1": "cursor", "3": "none"}), LARGE)
    mixed = LARGE.assign(feedback=LARGE["feedback"].mask(CLAMP & (LARGE["trial"] < 20), "cursor"))
    saved = untyped(mixed, fbi=SEEN, pert_type=np.where(mixed["feedback"] == "clamp", 2, 1))
    assert_frame_equal(filled_in(read, saved, "FLAG", {"1": 0, "2": 1}), mixed)


def test_an_unknown_third_label_is_not_advised_as_a_cursor(read):
    labels = LARGE["feedback"].map({"cursor": "veridical", "clamp": "zq", "none": "nocursor"})
    saved = untyped(LARGE, q7=labels)
    assert_frame_equal(filled_in(read, saved, "TYPE", {"zq": "clamp"}), LARGE)


def test_the_names_of_files_show_trial_types(read, save):
    assert_advice_gives(read, save(untyped(LARGE, fbi=SEEN), "exp2_clamp45.csv"), LARGE)
    many = study(sizes=[30] * 5)
    for (code, kind), rows in many.groupby(["participant", "feedback"]):
        path = save(untyped(rows), f"all/{code}_{'probes' if kind == 'none' else 'reaches'}.csv")
    assert_advice_gives(read, path.parent, many)


def test_scattered_probes_get_an_option_that_works(read):
    truth = PLAIN.assign(feedback=np.where(PLAIN["trial"] % 4, "cursor", "none"))
    cursor = (truth["hand"] + truth["perturbation"]).where(truth["feedback"] == "cursor")
    assert_advice_gives(read, untyped(truth, cursor_error=cursor), truth)


@pytest.mark.parametrize(
    ("truth", "columns"),
    [
        (PLAIN, {"trial_type": np.where(PLAIN["perturbation"], "rotation", "none")}),
        (PROBED, {"trial_type": np.where(CLAMP, "rotation", "none"), "fbi": SEEN}),
        (PROBED, {"feedback": PROBED["hand"].abs() < 3, "cursor_on": SEEN}),
        (PROBED, {"feedback": PROBED["feedback"], "vision": PROBED["participant"] == "s1"}),
    ],
)
def test_a_recognised_column_about_something_else_hides_no_cursor(read, truth, columns):
    assert_advice_gives(read, untyped(truth, **columns), truth)


@pytest.mark.parametrize(
    "direction",
    [
        {"CCW": CCW.astype(int)},
        {"is_clockwise": ~CCW},
        {"group": np.where(CCW, "CCW", "cw")},
        {"rot_sign": np.where(CCW, 1, -1)},
    ],
)
def test_a_perturbation_without_its_direction(read, direction):
    saved = BOTH_WAYS.assign(perturbation=BOTH_WAYS["perturbation"].abs(), **direction)
    table, _ = follow(read, saved)
    assert_frame_equal(table.trials, BOTH_WAYS)
    assert_frame_equal(read_trials(saved, layout=table.layout), BOTH_WAYS)


def test_a_direction_that_says_no_sense_is_refused(read):
    with pytest.raises(InputError, match="'0' is no direction"):
        read(PROBED.assign(side=0), "--column", "perturbation=perturbation+side")


@pytest.mark.parametrize(
    "hand",
    [
        -PLAIN["hand"],
        PLAIN["hand"] + PLAIN["perturbation"],
        -PLAIN["hand"] - PLAIN["perturbation"],
    ],
    ids=["reversed", "cursor", "error"],
)
def test_a_hand_that_is_something_else(read, hand):
    assert_advice_gives(read, PLAIN.assign(hand=hand), PLAIN)


def test_a_hand_that_counters_a_rotation_at_once_is_a_hand(read):
    noise = np.random.default_rng(0).normal(0, 2, len(PLAIN))
    assert not read(PLAIN.assign(hand=noise - PLAIN["perturbation"])).warnings


def test_paths_that_are_the_cursors(read):
    rows = PLAIN.merge(pd.DataFrame({"time": np.linspace(0, 1, 5)}), how="cross")
    heading = np.radians(rows["target"] + rows.pop("hand") + rows["perturbation"])
    saved = rows.assign(x=rows["time"] * np.cos(heading), y=rows["time"] * np.sin(heading))
    assert_advice_gives(read, saved, PLAIN)


def test_an_absolute_hand_at_targets_near_zero(read):
    truth = study(targets=(10, 350))
    assert_advice_gives(read, truth.assign(hand=truth["hand"] + truth["target"]), truth)


def test_a_code_for_missed_reaches(read):
    truth = PROBED.assign(hand=PROBED["hand"].mask(PROBED["trial"] == 20))
    saved = truth.fillna(-99)
    assert "--missing=-99" in read(saved).warnings[0]
    assert_frame_equal(read(saved, "--missing=-99").trials, truth)


def test_a_perturbation_that_never_changes(read):
    turn = PROBED["perturbation"]
    assert_advice_gives(read, PROBED.assign(perturbation=30, applied=turn), PROBED)
    assert_advice_gives(read, PROBED.assign(perturbation=0, cursor_shift=turn), PROBED)
    assert "--perturbation 1-LAST=0" in read(PROBED.assign(perturbation=30)).warnings[0]
    assert not read(PROBED[turn != 0]).warnings


def test_targets_under_any_name_and_numbering(read):
    random = np.random.default_rng(0)
    codes = np.concatenate([random.permutation(4) for _ in range(30)])
    truth = PROBED.assign(target=45.0 + 90 * codes)
    rest, angles = truth.drop(columns="target"), {str(2 * c + 1): 45 + 90 * c for c in range(4)}
    for name in ("TP", "target"):
        saved = rest.assign(**{name: 2 * codes + 1})
        assert_frame_equal(filled_in(read, saved, "DEGREES", angles), truth)
    x, y = (np.round(8 * part(np.radians(truth["target"])), 3) for part in (np.cos, np.sin))
    assert_advice_gives(read, rest.assign(tx=x, ty=y), truth)


def test_rows_that_were_sorted(read):
    saved = PROBED.rename(columns={"trial": "q7"}).sort_values(["participant", "target", "q7"])
    assert_advice_gives(read, saved, PROBED)
    saved = PROBED.assign(block=PHASE, trial=PROBED.groupby(["participant", PHASE]).cumcount())
    saved = saved.sort_values(["participant", "block", "trial"])
    assert_advice_gives(read, saved, PROBED)
    with pytest.raises(InputError, match="would follow the alphabet"):
        read(saved.drop(columns="trial"))


def test_groups_that_each_number_their_people(read, save):
    codes = ["a-1", "a-2", "b-1", "b-2"]
    truth = BOTH_WAYS.assign(participant=np.repeat(codes, 40))
    parts = truth["participant"].str.split("-", expand=True)
    saved = truth.drop(columns="trial").assign(participant=parts[1])
    assert_advice_gives(read, saved.assign(cohort=parts[0]), truth)
    paths = [save(rows, f"{name}.csv") for name, rows in saved.groupby(parts[0])]
    assert_advice_gives(read, paths[::-1], truth)


def test_jspsych_screens_are_no_trials(read):
    saved = PROBED.rename(columns={"trial": "trial_index"}).assign(trial_type="reach-plugin")
    screens = {"participant": ["s1", "s2"], "trial_index": 0, "trial_type": "instructions"}
    assert_frame_equal(read(pd.concat([pd.DataFrame(screens), saved])).trials, PROBED)


def test_a_mean_is_no_person(read):
    truth = PROBED.assign(participant=np.repeat(["AB", "CD", "SE"], 40))
    people = truth.pivot(index="trial", columns="participant", values="hand")
    saved = truth[:40].drop(columns=["participant", "hand"]).join(people, on="trial")
    saved["mean"] = people.mean(axis=1).to_numpy()
    assert_advice_gives(read, saved, truth)
    assert_frame_equal(read(saved, "--people-columns", ".*").trials, truth)


def test_a_folder_of_folders(read, save, tmp_path):
    for code, rows in PROBED.groupby("participant"):
        save(rows, f"{code}/data.csv")
    with pytest.raises(InputError, match=r"/\*/\*\.csv"):
        read(tmp_path)
    assert_frame_equal(read(tmp_path / "*/*.csv").trials, PROBED)


def test_fields_that_do_not_fit_the_trials(read, tmp_path):
    own, path = untyped(LARGE, fbi=SEEN)[:40], tmp_path / "s1.mat"
    fields = {name: own[name].to_numpy(float) for name in ("perturbation", "hand", "fbi")}
    savemat(path, fields | {"clamp_trials": np.arange(9, 33), "tgt_list": np.arange(50)})
    targets, clamps = read(path).warnings
    assert "'tgt_list'" in targets
    assert "--feedback TRIALS=clamp" in clamps
    table = read(path, "--feedback", "9-32=clamp", "--ignore", "tgt_list")
    assert not table.warnings
    assert table.trials["feedback"].equals(LARGE["feedback"][:40])


def test_zeros_for_missed_reaches(read):
    truth = PROBED.assign(hand=PROBED["hand"].mask(PROBED["trial"].isin([15, 20, 26])))
    truth["hand"] = truth["hand"].replace(0, 0.1)
    assert_advice_gives(read, truth.fillna(0).rename(columns={"hand": "Hand Angle"}), truth)


def test_files_that_lack_the_others_trial_types(read, save):
    saved = untyped(LARGE, fbi=SEEN, clampi=CLAMP)
    paths = [save(saved[:40], "s1.csv"), save(saved[40:].drop(columns="clampi"), "s2.csv")]
    (warning,) = read(paths).warnings
    assert "'clampi' marks clamp trials in s1.csv, but s2.csv has no such column" in warning


def test_people_who_are_not_told_apart(read):
    saved = PROBED.drop(columns="trial").rename(columns={"participant": "subject_name"})
    assert_advice_gives(read, saved.assign(id=np.repeat([1, 1, 2], 40)), PROBED)
    joined = saved.drop(columns="subject_name")
    assert "40 trials comes 3 times" in read(joined).warnings[0]
    assert not read(joined, "--column", "participant=").warnings
    assert "'Mean' is read as a person" in read(PROBED.replace("s3", "Mean")).warnings[0]


@pytest.mark.parametrize(
    "column",
    [
        {"rotType": CLAMP * 2},
        {"rotType": 2},
        {"gain": 1.0 - CLAMP},
        {"is_contingent": ~CLAMP},
    ],
)
def test_a_clamp_that_only_a_code_marks(read, column):
    assert_advice_gives(read, untyped(LARGE, fbi=SEEN, **column), LARGE)


@pytest.mark.parametrize("remark", ["# 45 degree error clamp", "clamp,1", "# isClamp = true"])
def test_a_clamp_that_only_a_remark_marks(read, save, remark):
    text = untyped(LARGE, fbi=SEEN).to_csv(index=False)
    assert_advice_gives(read, save(f"{remark}\n{text}"), LARGE)


def test_a_clamp_that_only_a_setting_marks(read, tmp_path):
    own, path = untyped(LARGE, fbi=SEEN)[:40], tmp_path / "s1.mat"
    fields = {name: own[name].to_numpy(float) for name in ("target", "perturbation", "hand", "fbi")}
    savemat(path, {"data": fields, "params": {"isClamp": 1, "radius": 80}})
    assert_advice_gives(read, path, LARGE[:40])
    savemat(path, {"data": fields, "params": {"isClamp": 0, "radius": 80}})
    assert not read(path).warnings


@pytest.mark.parametrize("hit", [True, False])
def test_feedback_that_is_a_hit_or_a_miss(read, hit):
    near = (PLAIN["hand"] + PLAIN["perturbation"]).abs() < 4
    assert_advice_gives(read, PLAIN.assign(feedback=(near == hit) * 1), PLAIN)


@pytest.mark.parametrize("name", ["side", "targetSide"])
def test_targets_as_sides(read, name):
    sides = {name: np.where(PROBED["target"] == 45, "right", "left")}
    saved = PROBED.drop(columns="target").assign(**sides)
    assert_frame_equal(filled_in(read, saved, "DEGREES", {"right": 45, "left": 135}), PROBED)


def test_a_hand_in_units_of_length(read, save):
    saved = PROBED.rename(columns={"hand": "dev (cm)"})
    assert "unit of length" in read(saved, "--column", "hand=dev (cm)").warnings[0]
    header, rows = PROBED.rename(columns={"hand": "deviation"}).to_csv(index=False).split("\n", 1)
    path = save(f"{header}\n-,-,deg,deg,-,mm\n{rows}")
    assert "unit of length" in read(path).warnings[0]
    assert_advice_gives(read, path, PROBED)


@pytest.mark.parametrize("restarts", [True, False])
def test_codes_that_hold_the_phase(read, restarts):
    saved = PROBED.assign(participant=PROBED["participant"] + "_" + PHASE)
    if restarts:
        saved["trial"] = saved.groupby("participant").cumcount() + 1
    table, _ = follow(read, saved)
    assert_frame_equal(table.trials, PROBED)
    assert_frame_equal(read_trials(saved, layout=table.layout), PROBED)


@pytest.mark.parametrize(("name", "bad", "good"), [("outlier", 1, ""), ("valid", "no", "yes")])
def test_reaches_that_are_marked_as_bad(read, name, bad, good):
    marked = PROBED["trial"] == 20
    saved = PROBED.assign(**{name: [bad if mark else good for mark in marked]})
    assert_advice_gives(read, saved, PROBED.assign(hand=PROBED["hand"].mask(marked)))
    assert not read(saved, "--ignore", name).warnings


@pytest.mark.parametrize("header", ["{}", "Trial {}", "t{:03}"])
def test_a_row_for_each_person(read, save, header):
    wide = PROBED.pivot(index="participant", columns="trial", values="hand")
    shared = PROBED[:40].set_index("trial")[["target", "perturbation", "feedback"]]
    wide = pd.concat([shared.T, wide, wide.mean().to_frame("mean").T]).rename(columns=header.format)
    path = save(wide.to_csv(index_label="subject"))
    table, _ = follow(read, path)
    assert_frame_equal(table.trials, PROBED)
    assert_frame_equal(read_trials(path, layout=table.layout), PROBED)


def test_a_row_for_each_person_with_several_series(read):
    wide = PROBED.pivot(index="participant", columns="trial")
    wide.columns = [f"{name}_{trial}" for name, trial in wide.columns]
    assert_advice_gives(read, wide, PROBED)


def test_a_perturbation_that_is_a_direction(read):
    truth = study(targets=(0, 90, 180, 270))
    saved = truth.assign(perturbation=truth["perturbation"] + truth["target"])
    assert "looks like a direction" in read(saved).warnings[0]
    flags = "--column", "perturbation=", "--perturbation", "9-32=30"
    assert_frame_equal(read(saved, *flags).trials, truth)


def test_a_row_for_each_person_loses_no_series(read):
    wide = PROBED.pivot(index="participant", columns="trial")
    wide.columns = [f"{name}_{trial}" for name, trial in wide.columns]
    wide = wide.assign(**{f"pre{number}": 0.5 for number in range(1, 11)})
    table, messages = follow(read, wide)
    assert "'pre1' and from 'target_1' are numbered differently" in messages[1]
    assert_frame_equal(table.trials, PROBED)
