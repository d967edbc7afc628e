"""Four public data sets load as saved, and give their reference counts and late adaptation."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal


def counts(trials):
    """People, rows, missing reaches, and reaches beyond 90 degrees."""
    hand = trials["hand"]
    return trials["participant"].nunique(), len(trials), hand.isna().sum(), (hand.abs() > 90).sum()


def late(trials, first, last, aligned=False):
    hand = trials["hand"]
    if aligned:
        hand = hand * -np.sign(trials.groupby("participant")["perturbation"].transform("sum"))
    means = hand[trials["trial"].between(first, last)].groupby(trials["participant"]).mean()
    return f"{means.mean():.2f} +/- {means.std():.2f}"


def test_kim(shared, read):
    folder = shared / "data" / "kim2019_clamp_8targets"
    small = read(folder / "e1_small_target.csv").trials
    assert counts(small) == (16, 14_080, 0, 8)
    assert late(small, 681, 760, aligned=True) == "29.16 +/- 12.27"
    kinds = ["none"] * 40 + ["cursor"] * 80 + ["clamp"] * 640 + ["none"] * 40 + ["cursor"] * 80
    assert small["feedback"].tolist() == kinds * 16
    assert_frame_equal(read(folder / "e1_data.mat", "--where", "group=small tgt").trials, small)
    groups = read(folder / "e1_data.mat", "--group", "group").trials.groupby("group")
    assert {name: late(rows, 681, 760, aligned=True) for name, rows in groups} == {
        "small tgt": "29.16 +/- 12.27",
        "med tgt": "28.62 +/- 12.82",
        "big tgt": "19.43 +/- 7.92",
    }


@pytest.mark.parametrize(
    ("name", "expected", "trained", "clamped"),
    [
        ("abrupt", (26, 26 * 224, 0, 15), "25.34 +/- 6.83", "9.86 +/- 5.61"),
        ("ramp", (25, 25 * 224, 0, 25), "26.32 +/- 5.25", "10.35 +/- 5.41"),
        ("steps", (26, 26 * 224, 157, 21), "22.85 +/- 9.12", "8.05 +/- 5.70"),
    ],
)
def test_rebound(shared, read, name, expected, trained, clamped):
    path = shared / "data" / "thart_rebound_4targets" / f"reachdevs_{name}_30.csv"
    trials = read(path, "--blank-perturbation", "clamp").trials
    assert counts(trials) == expected
    assert (late(trials, 173, 192), late(trials, 205, 224)) == (trained, clamped)
    assert ((trials["feedback"] == "clamp") == (trials["trial"] > 200)).all()


def test_probes(shared, read):
    folder = shared / "data" / "thart_nocursor_probes"
    paths = [folder / f"aiming_{name}.csv" for name in ("reaches", "nocursors", "aiming")]
    table = read(paths, "--interleave", "--feedback", "aiming_nocursors.csv=none")
    trials = table.trials
    assert trials["feedback"].tolist() == ["cursor", "none"] * 4440
    reaches, probes = trials[::2], trials[1::2]
    assert (counts(reaches), counts(probes)) == ((37, 4440, 0, 59), (37, 4440, 0, 84))
    assert late(reaches, 201, 240) == "-40.17 +/- 8.19"
    assert late(probes, 201, 240) == "-20.91 +/- 12.48"
    assert (np.abs(probes["target"].to_numpy() - reaches["target"]) == 7.5).all()
    assert {"964544", "02f474"} <= set(trials["participant"])
    assert "reported aims" in table.notes[0]
    aims = read(paths[2], "--column", "hand=aimingdeviation_deg").trials
    assert counts(aims)[:3] == (37, 4440, 157)
    assert late(aims, 101, 120) == "-23.60 +/- 13.19"


def test_avraham(shared, read):
    trials = read(shared / "data" / "avraham2022_random_clamp").trials
    assert counts(trials) == (16, 12_800, 0, 3)
    assert late(trials, 501, 600, aligned=True) == "17.80 +/- 13.31"
    assert trials["feedback"].tolist() == (["clamp"] * 600 + ["none"] * 200) * 16
