"""Unused columns and the hand as evidence, under names and codings that no list foresees."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from lab_files import (
    CLAMPED,
    ONE_TARGET,
    PLAIN,
    PROBED,
    advised,
    assert_advice_gives,
    follow,
    study,
)
from smtorch import InputError, read_trials


def coded(table, name, **codes):
    return table.assign(**{name: table["feedback"].map(codes)}).drop(columns="feedback")


@pytest.mark.parametrize(
    ("name", "shown", "hidden"),
    [
        ("stimulus", "normal", "NoCursor"),
        ("notes", "cursor", "no feedback"),
        ("Bedingung", "mit Cursor", "ohne Cursor"),
        ("retour", "avec", "sans"),
        ("tipo", "con cursor", "sin cursor"),
        ("条件", "カーソルあり", "カーソルなし"),
        ("q7", "closed-loop", "open-loop"),
        ("q7", "FB", "noFB"),
        ("q7", "online", "none"),
        ("q7", "visible", "hidden"),
        ("phase", "training", "aftereffect"),
        ("task", "reach", "probe"),
        ("block_name", "rot_vision_1", "post_novision_2"),
        ("display", "on", "off"),
        ("showFB", 1, 0),
        ("cursorVisibility", "TRUE", "FALSE"),
        ("Cursor sichtbar", "ja", "nein"),
        ("curseur_visible", "VRAI", "FAUX"),
        ("no_cursor", 0, 1),
        ("hideCursor", False, True),
        ("nocursor", "", "x"),
        ("is_probe", 0, 1),
        ("catch", "no", "yes"),
        ("cursor_alpha", 255, 0),
        ("feedback_duration", 500, 0),
        ("target_type", "cursor", "nocursor"),
        ("mouse_visible", 1, 0),
        ("q7", "FB+", "FB-"),
        ("q7", "vision1", "vision0"),
        ("kursori_näkyy", 1, 0),
        ("q7", 1, 0),
        ("q7", 0, 1),
    ],
)
def test_trials_without_feedback_are_found(read, save, name, shown, hidden):
    assert_advice_gives(read, save(coded(PROBED, name, cursor=shown, none=hidden)), PROBED)


@pytest.mark.parametrize(
    "saved",
    [
        coded(CLAMPED, "q7", cursor="veridical", clamp="error-clamp", none="blind"),
        coded(CLAMPED, "Rückmeldung", cursor="normal", clamp="geklemmt", none="keine"),
        coded(CLAMPED, "fbi", cursor=1, clamp=1, none=0).assign(
            isErrorClamp=CLAMPED["feedback"] == "clamp"
        ),
        coded(CLAMPED, "fbi", cursor=1, clamp=1, none=0).assign(
            mode=np.where(CLAMPED["feedback"] == "clamp", "clamped", "free")
        ),
        coded(CLAMPED, "clampi", cursor=0, clamp=1, none=0).assign(
            draw_cursor=CLAMPED["feedback"] != "none"
        ),
        coded(CLAMPED, "fb_mode", cursor="veridical", clamp="clamped", none="none").assign(
            clamp=CLAMPED["perturbation"], perturbation=0
        ),
        coded(CLAMPED, "fb_mode", cursor="veridical", clamp="clamped", none="none").assign(
            Clamp_size=CLAMPED["perturbation"].replace(0, np.nan), perturbation=0
        ),
        coded(CLAMPED, "fbi", cursor=1, clamp=1, none=0).assign(
            clamp_angle=CLAMPED["perturbation"], perturbation=0
        ),
        coded(CLAMPED, "fbi", cursor=1, clamp=1, none=0)
        .assign(clamp_deg=CLAMPED["perturbation"].replace(0, np.nan))
        .drop(columns="perturbation"),
        CLAMPED.assign(clamp_amount=CLAMPED["perturbation"], perturbation=0),
        coded(CLAMPED, "fbi", cursor=1, clamp=1, none=0).assign(experiment="clamp_study_2"),
        coded(CLAMPED, "fbi", cursor=1, clamp=1, none=0),
    ],
)
def test_clamps_are_found(read, saved):
    assert_advice_gives(read, saved, CLAMPED)


@pytest.mark.parametrize("name", ["terminalFB", "KR", "show_final_cursor", "fb_after", "q7"])
def test_feedback_at_the_end_of_the_reach_counts(read, name):
    saved = coded(PROBED, name, cursor=1, none=0).assign(fbi=PROBED["trial"] <= 8)
    assert_advice_gives(read, saved, PROBED)


def test_perturbed_trials_without_any_feedback_are_reported(read):
    saved = PROBED.assign(fbi=PROBED["trial"] <= 8).drop(columns="feedback")
    assert "Every perturbed trial is read as having no feedback" in read(saved).warnings[0]
    assert_advice_gives(read, saved, PROBED)


@pytest.mark.parametrize("name", ["tt", "trial_code", "mode", "fb_condition", "Versuchsart"])
@pytest.mark.parametrize("codes", [(1, 2), (7, 3), ("A", "B")])
def test_codes_that_could_be_trial_types_stop(read, name, codes):
    saved = coded(PROBED, name, cursor=codes[0], none=codes[1])
    with pytest.raises(InputError, match=f"--column feedback={name}") as stop:
        read(saved)
    meanings = iter(["cursor", "none"])
    flags = [
        w.replace("TYPE", next(meanings)) if "TYPE" in w else w for w in advised(str(stop.value))
    ]
    assert_frame_equal(read(saved, *flags).trials, PROBED)
    assert set(read(saved, "--ignore", name).trials["feedback"]) == {"cursor"}


def test_a_record_of_the_cursor_shows_clamps_and_probes(read):
    large = study("clamp", "cursor", sizes=(45, 45))
    cursor = large["hand"].mask(large["feedback"] == "clamp", 45)
    assert_advice_gives(read, large.assign(cursor_angle=cursor).drop(columns="feedback"), large)
    cursor = (PROBED["hand"] + PROBED["perturbation"]).where(PROBED["feedback"] == "cursor")
    assert_advice_gives(read, PROBED.assign(cursor_angle=cursor).drop(columns="feedback"), PROBED)


def test_numbered_labels_and_the_hand_show_probes(read):
    names = PROBED["feedback"].replace("none", "nocursor") + PROBED["trial"].astype(str)
    saved = PROBED[:40].assign(item=names).drop(columns="feedback")
    with pytest.raises(InputError, match="'nocursor33' looks like"):
        read(saved)
    assert_advice_gives(read, saved, PROBED[:40])
    assert_advice_gives(read, PROBED.drop(columns="feedback"), PROBED)


def test_a_column_that_holds_angles_beats_one_that_has_the_name(read):
    saved = PROBED.rename(columns={"target": "target_angle", "perturbation": "rotation"})
    saved = saved.assign(target=1, perturbation=saved["rotation"] != 0)
    assert_frame_equal(read(saved).trials, PROBED)


def test_a_perturbation_that_is_listed_on_every_trial(read):
    saved = PROBED.assign(perturbation=30)
    assert_advice_gives(read, saved.assign(rotation_on=PROBED["perturbation"] != 0), PROBED)
    assert_advice_gives(read, saved.assign(phase=decoys(PROBED)["condition"]), PROBED)


@pytest.mark.parametrize("name", ["q7", "hand_angle"])
def test_one_stray_cell_does_not_hide_a_column(read, name):
    own = {"q7": "target", "hand_angle": "hand"}[name]
    saved = PROBED.astype({own: object}).rename(columns={own: name})
    saved.loc[3, name] = "?"
    with pytest.raises(InputError, match=name):
        read(saved if "hand" in saved else saved.assign(hand=1))


def test_what_is_named_outranks_what_is_recognised(read):
    flag = (CLAMPED["feedback"] == "clamp").astype(int)
    saved = coded(CLAMPED, "fbi", cursor=1, clamp=1, none=0).assign(X=flag)
    for labels in ("block_a", "clamp"):
        table = read(saved.assign(trial_type=labels), "--column", "clamp=X")
        assert_frame_equal(table.trials, CLAMPED)
        assert_frame_equal(
            read_trials(saved.assign(trial_type=labels), layout=table.layout), CLAMPED
        )
    mine = PROBED.rename(columns={"feedback": "mine"}).assign(vision="corrected")
    assert_frame_equal(read(mine, "--column", "feedback=mine").trials, PROBED)


@pytest.mark.parametrize(
    "name",
    [
        "TargetAngleDegrees",
        "tgt_loc",
        "Zielwinkel",
        "cible",
        "goal",
        "目標",
        "loc",
        "block_target",
        "q7",
    ],
)
def test_targets_are_found(read, name):
    assert_advice_gives(read, PROBED.rename(columns={"target": name}), PROBED)


def test_targets_as_positions_or_codes(read):
    x, y = (8 * part(np.radians(PROBED["target"])) for part in (np.cos, np.sin))
    rest = PROBED.drop(columns="target")
    assert_advice_gives(read, rest.assign(target_x=x.round(2), target_y=y.round(2)), PROBED)
    pairs = [f"[{a:.2f}, {b:.2f}]" for a, b in zip(x, y, strict=True)]
    assert_advice_gives(read, rest.assign(target_pos=pairs), PROBED)
    screen = rest.assign(targetX=960 + 40 * x, targetY=540 - 40 * y)
    with pytest.raises(InputError, match=r"target=targetX\+targetY --start"):
        read(screen)
    assert_advice_gives(read, screen, PROBED, "--start", "960,540", "--y-axis", "down")
    for name, codes in [
        ("which_target", ("left", "right")),
        ("target_id", (1, 2)),
        ("loc", (3, 7)),
    ]:
        with pytest.raises(InputError, match="--recode target:"):
            read(rest.assign(**{name: np.where(x < 0, *codes)}))


@pytest.mark.parametrize("name", ["Proband", "sujet", "VP_Nr", "被験者", "name", "who", "q7"])
@pytest.mark.parametrize("trials", ["counted", "absent"])
def test_people_are_found(read, name, trials):
    saved = PROBED.rename(columns={"participant": name})
    assert_advice_gives(read, saved if trials == "counted" else saved.drop(columns="trial"), PROBED)


@pytest.mark.parametrize("codes", [["anna", "ben", "cy"], ["101", "102", "103"]])
def test_people_are_found_by_their_schedules(read, codes):
    expected = PROBED.assign(participant=np.repeat(codes, 40))
    saved = expected.rename(columns={"participant": "q7"}).drop(columns="trial")
    assert_advice_gives(read, saved, expected)


def test_blocks_that_restart_are_named(read):
    saved = PROBED.assign(Sitzung=(PROBED["trial"] - 1) // 20, trial=(PROBED["trial"] - 1) % 20)
    assert_advice_gives(read, saved, PROBED)
    shuffled = PROBED.rename(columns={"trial": "Durchgang"}).sample(frac=1, random_state=0)
    assert_advice_gives(read, shuffled, PROBED)


def test_each_person_has_their_own_order_of_named_blocks(read):
    first = (PROBED["trial"] <= 20) == (PROBED["participant"] == "s1")
    saved = PROBED.assign(block=np.where(first, "A", "B"), trial=(PROBED["trial"] - 1) % 20)
    assert_frame_equal(read(saved, "--column", "trial=block+trial").trials, PROBED)


def decoys(table):
    random, count, trial = np.random.default_rng(1), len(table), table["trial"]
    person = pd.factorize(table["participant"])[0]
    phase = np.digitize(trial, [9, 33])
    return {
        "RT": random.integers(200, 600, count),
        "movement_time": random.uniform(0.1, 0.4, count),
        "block": phase + 1,
        "bn": phase + 1,
        "q1": (trial - 1) // 10,
        "phase": np.array(["baseline", "rotation", "washout"])[phase],
        "condition": np.array(["baseline", "adaptation", "washout"])[phase],
        "Abschnitt": np.array(["Anfang", "Drehung", "Ende"])[phase],
        "session": 1 + (trial > 20),
        "practice": trial <= 4,
        "rotation_on": table["perturbation"] != 0,
        "perturbation_type": np.where(table["perturbation"] != 0, "rotation", "none"),
        "rotation_direction": np.where(person % 2, "cw", "ccw"),
        "hit": table["hand"].abs() < 3,
        "target_hit": (table["hand"].abs() < 3).astype(int),
        "cursor_in_target": table["hand"].abs() < 3,
        "on_target": random.integers(0, 2, count),
        "q2": random.integers(0, 2, count),
        "reward": random.choice([0, 15, 30], count),
        "reward_feedback": random.choice(["none", "points"], count),
        "sound": trial % 2,
        "Reach FB": random.choice(["good_reach", "too_slow"], count),
        "target_size": np.where(trial % 2, 15, 30),
        "target_distance": 80,
        "target_visible": trial % 2,
        "target_onset": np.cumsum(random.uniform(2, 3, count)),
        "n_targets": 1,
        "cursor_size": 4,
        "cursor_gain": 1,
        "feedback_delay": np.where(trial % 2, 0, 100),
        "show_cursor_flag": 1,
        "is_clamped_trial": 0,
        "cursor_angle": table["hand"] + table["perturbation"],
        "age": 20 + person,
        "sex": np.where(person % 2, "F", "M"),
        "handedness": "right",
        "subject_vision": person % 2,
        "group": np.where(person % 2, "blind", "control"),
        "experiment": "pilot",
        "date": [f"2024-03-0{number + 1}" for number in person],
        "comment": np.where(trial == 5, "sneezed", ""),
        "trials.thisTrialN": trial % 2,
        "trials.thisRepN": trial // 2,
        "Unnamed: 0": np.arange(count),
        "empty": np.nan,
    }


@pytest.mark.parametrize("absent", [[], ["feedback"], ["feedback", "target"]])
@pytest.mark.parametrize("people", [1, 3])
def test_columns_that_cannot_matter_ask_nothing(read, absent, people):
    clean = ONE_TARGET[: 40 * people]
    saved = clean.assign(**decoys(clean)).drop(columns=absent)
    if people == 1:
        saved, clean = saved.drop(columns="participant"), clean.assign(participant="1")
    table = read(saved)
    assert_frame_equal(table.trials, clean)
    assert not table.warnings


@pytest.mark.parametrize("arm", [["L", "R", "R"], [1, 1, 1], [0, 1, 0]])
@pytest.mark.parametrize("name", ["hand_theta", "Winkel"])
def test_the_arm_is_no_hand_angle(read, arm, name):
    saved = PROBED.rename(columns={"hand": name}).assign(hand=np.repeat(arm, 40))
    assert_advice_gives(read, saved, PROBED)


@pytest.mark.parametrize("target", [30, 90, 180, 270])
def test_an_absolute_hand_at_one_unstored_target(read, target):
    expected = study(targets=[target])
    saved = expected.assign(hand=(expected["hand"] + target) % 360).drop(columns="target")
    assert_advice_gives(read, saved, expected)
    assert_advice_gives(read, saved, expected, "--absolute-hand")


@pytest.mark.parametrize("learning", [1, -1])
@pytest.mark.parametrize("middle", ["cursor", "clamp"])
def test_a_mirrored_hand(read, learning, middle):
    expected = study(middle, sizes=(8, -8, -8, 8, 8))
    sign = -learning * np.sign(expected.groupby("participant")["perturbation"].transform("sum"))
    assert not read(expected).warnings
    both = expected.assign(aim=expected["hand"] / 2)
    assert_advice_gives(read, both.assign(hand=both["hand"] * sign, aim=both["aim"] * sign), both)


def test_an_unmarked_clamp_where_schedules_differ(read):
    expected = study("clamp", "cursor", sizes=(4, -4, 4)).drop(index=range(3))
    expected = expected.assign(trial=expected.groupby("participant").cumcount() + 1)
    _, (warning,) = follow(read, expected.drop(columns="feedback"))
    assert "--feedback all-perturbed=clamp" in warning
    assert_advice_gives(read, expected.drop(columns="feedback"), expected.reset_index(drop=True))


@pytest.mark.parametrize("seed", range(5))
def test_rotations_that_are_learned_earn_no_warning(read, seed):
    table = study(last="cursor", sizes=(3, -3, 5, -45), seed=seed)
    assert not read(table.assign(hand=table["hand"] + 6)).warnings


NAMES = {
    "participant": ["participant", "Subject ID", "Proband", "who", "code"],
    "trial": ["trial", "TrialNum", "essai"],
    "target": ["target", "Target (deg)", "direction_of_target", "Ziel", "where"],
    "perturbation": ["perturbation", "Rotation", "twist"],
    "feedback": ["feedback", "Cursor FB", "condition", "stimulus", "colour"],
    "hand": ["hand", "Hand Angle", "theta"],
}


@settings(max_examples=60)
@given(
    truth=st.sampled_from([PROBED, CLAMPED, PLAIN]),
    names=st.fixed_dictionaries(
        {
            role: st.sampled_from(names) | st.from_regex(r"[qwz]{2}[0-9]", fullmatch=True)
            if role in ("participant", "target", "feedback")
            else st.sampled_from(names[:2] * 3 + names)
            for role, names in NAMES.items()
        }
    ).filter(lambda names: len(set(names.values())) == len(names)),
    padding=st.sets(st.sampled_from(sorted(decoys(PLAIN))), max_size=6),
    spelling=st.sampled_from([str, str.upper, " {} ".format]),
    random=st.randoms(use_true_random=False),
)
def test_renamed_reordered_and_padded_columns_give_the_table_or_a_stop(
    truth, names, padding, spelling, random
):
    extra = {name: cells for name, cells in decoys(truth).items() if name in padding}
    saved = truth.rename(columns=names)
    saved = saved.assign(**{name: extra[name] for name in extra if name not in saved})
    saved = saved[random.sample(list(saved), saved.shape[1])].rename(columns=spelling)
    try:
        trials = read_trials(saved)
    except InputError as stop:
        assert "--" in str(stop)
    else:
        assert_frame_equal(trials, truth)
