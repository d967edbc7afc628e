"""Correct files are read with no stop and no warning, whatever else they hold."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lab_files import ONE_TARGET, PLAIN

LATE = ONE_TARGET["trial"] > 20
ODD = ONE_TARGET["trial"] % 2 == 1
PERTURBED = ONE_TARGET["perturbation"] != 0


@pytest.mark.parametrize(
    "column",
    [
        {"dose_mg": LATE * 50},
        {"tDCS": np.where(LATE, "on", "off")},
        {"target_amp": np.where(ODD, 8, 10)},
        {"player_score": (ONE_TARGET["hand"].abs() < 9) * 5},
        {"remark": np.where(ONE_TARGET.index == 17, "no cursor seen?", "")},
        {"side": np.where(LATE, "left", "right")},
        {"error_side": np.where(ODD, "left", "right")},
        {"gain": 1.0},
        {"gain": 0},
        {"contingent": True},
        {"rotType": PERTURBED * 1},
        {"rotType": PERTURBED + 1},
        {"good": ONE_TARGET["hand"].abs() < 9},
        {"excluded": 0},
        {"tgt_on": 480 + ONE_TARGET.index},
        {"fb_msg": np.where(ODD, "fast", "slow")},
    ],
    ids=lambda column: next(iter(column)),
)
def test_a_harmless_column(read, column):
    saved = ONE_TARGET.assign(**column)[:40].drop(columns=["participant", "target", "feedback"])
    table = read(saved)
    assert not table.warnings
    assert_frame_equal(table.trials, ONE_TARGET[:40].assign(participant="1"))


def test_people_who_have_learned_before_the_first_row(read):
    noise = np.random.default_rng(0).normal(0, 3, len(ONE_TARGET))
    saved = ONE_TARGET.assign(perturbation=45.0, hand=noise - 42)
    assert not read(saved.drop(columns="target")).warnings


def test_coarsely_rounded_angles(read):
    hand = np.resize([0.0, -5, -5, -10, 0, -5, 5], len(PLAIN))
    assert not read(PLAIN.assign(hand=hand)).warnings


def test_one_person_who_drifts_a_little(read):
    own = PLAIN[:32]
    assert not read(own.assign(hand=(own["trial"] - 8).clip(0) / 6, target=0.0)).warnings


@pytest.mark.parametrize("remark", ["# clamp: false", "# isClamp = 0", "clamp,0", "No clamp here"])
def test_a_remark_that_denies_clamps(read, save, remark):
    text = PLAIN.drop(columns="feedback").to_csv(index=False)
    assert not read(save(f"{remark}\n{text}")).warnings


def test_probes_at_random(read):
    shown = np.random.default_rng(0).random(len(PLAIN)) < 0.8
    assert not read(PLAIN.assign(feedback=shown * 1)).warnings


def test_people_who_come_back_on_another_day(read):
    days = [PLAIN.drop(columns="trial").assign(date=f"2024-03-0{day}") for day in (1, 2)]
    assert read(pd.concat(days)).trials["trial"].max() == 80


def test_a_feedback_column_that_is_turned_off_stays_off(read):
    saved = PLAIN.assign(feedback=ODD * 1)
    assert_frame_equal(read(saved, "--column", "feedback=").trials, PLAIN)
