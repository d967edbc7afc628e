"""Simulated curved reaches, whose direction is known at every distance, saved in many ways."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from pandas.testing import assert_frame_equal
from scipy.io import savemat

from smtorch import InputError, read_trials
from smtorch.tables.formats import sample_files, text_files
from smtorch.tables.layout import Layout
from smtorch.tables.sources import read_sheets
from smtorch.tables.trajectories.directions import Paths, find_reaches
from smtorch.tables.trajectories.drawing import draw_paths

# A path turns by this many degrees from start to end, and has the trial's hand half way.
CURVE = 12.0
KEYS = ["participant", "trial"]


def study(targets=(45.0, 135.0, 270.0)):
    trial = np.tile(np.arange(1, 25), 2)
    learnt = 25 * (1 - 0.8 ** np.maximum(trial - 13, 0))
    return pd.DataFrame(
        {
            "participant": np.repeat(["007", "s2"], 24),
            "trial": trial,
            "target": np.resize(targets, 48),
            "perturbation": np.where(trial > 12, -30.0, 0.0),
            "feedback": "cursor",
            "hand": learnt + np.random.default_rng(0).normal(0, 3, 48),
        }
    )


def reach(row, returns=False):
    """A minimum-jerk reach of 10 cm, which is fastest half way, after a wait."""
    phase = np.linspace(0, 1, 41)
    share = np.r_[np.zeros(4), 10 * phase**3 - 15 * phase**4 + 6 * phase**5]
    points = 10 * share * np.exp(1j * np.radians(row.target + row.hand + CURVE * (share - 0.5)))
    if returns:  # Faster than the reach, by another way, and then off to rest far away.
        points = np.r_[points, points[-1] * np.array([0.5 + 0.3j, 0.02]), 9 + 4j, 14 + 6j]
    return points


def as_samples(trials, change=lambda points: points, **options):
    paths = [change(reach(row, **options)) for row in trials.itertuples()]
    rows = trials.drop(columns="hand").loc[trials.index.repeat(list(map(len, paths)))]
    points = np.concatenate(paths).round(5)
    time = np.concatenate([10 * np.arange(len(path)) for path in paths])
    return rows.assign(time=time, x=points.real, y=points.imag).reset_index(drop=True)


def as_lists(trials, write=str):
    lists = as_samples(trials).groupby(KEYS)[["time", "x", "y"]].agg(list).map(write)
    return trials.drop(columns="hand").join(lists, on=KEYS)


def assert_read(found, trials, shift=0.0):
    expected = trials.assign(hand=trials["hand"] + shift)
    assert_frame_equal(found, expected, atol=0.05, rtol=0)


@pytest.mark.parametrize("returns", [False, True])
@pytest.mark.parametrize(("at", "share"), [(None, 0.5), (0.3, 0.3), (1, 1), ("peak_speed", 0.5)])
def test_the_direction_is_taken_where_asked(at, share, returns):
    found = read_trials(as_samples(study(), returns=returns), at_distance=at)
    assert_read(found, study(), CURVE * (share - 0.5))


def test_peak_speed_goes_by_the_clock():
    rows = as_samples(study())
    rows["time"] = rows["time"].map(lambda t: t if t < 290 else 290 + (t - 290) / 10)
    found = read_trials(rows, at_distance="peak_speed")
    assert (found["hand"] - study()["hand"]).between(2.5, 5).all()
    assert_read(read_trials(rows.assign(time=rows["trial"]), at_distance="peak_speed"), study())


def renamed(x, y, time="time"):
    return lambda t: as_samples(t).rename(columns={"x": x, "y": y, "time": time})


def points(trials, point):
    lists = as_lists(trials, list)
    cells = [
        [point(*sample) for sample in zip(*row, strict=True)]
        for row in lists[["x", "y", "time"]].to_numpy()
    ]
    return lists.drop(columns=["x", "y", "time"]).assign(trajectory=list(map(str, cells)))


def wide(trials):
    grid = as_samples(trials).pivot(index=KEYS, columns="time", values=["x", "y"])
    grid.columns = [f"{axis}_{time}" for axis, time in grid.columns]
    return trials.drop(columns="hand").join(grid, on=KEYS)


def by_position(trials):
    rows = as_samples(trials)
    place = 10 * np.exp(1j * np.radians(rows.pop("target").to_numpy()))
    return rows.assign(target_x=place.real, target_y=place.imag)


def after_the_way_home(points):
    return np.r_[np.array([1, 0.6, 0.3]) * points[-1] * 1j, points]


TABLES = {
    "units in names": renamed("Hand X (mm)", "Hand Y (mm)", "Time (ms)"),
    "other names": renamed("xPos", "yPos", "t"),
    "no clock": lambda t: as_samples(t).drop(columns="time"),
    "the time of day": lambda t: as_samples(t).assign(time="10:42:07"),
    "metres, elsewhere": lambda t: as_samples(t, lambda p: p / 100 + 0.3 - 0.2j),
    "screen pixels": lambda t: as_samples(t, lambda p: 30 * p.conj() + 960 + 540j),
    "shuffled": lambda t: as_samples(t).sample(frac=1, random_state=0),
    "reversed": lambda t: as_samples(t)[::-1],
    "reversed, by frame": lambda t: renamed("x", "y", "frame")(t)[::-1],
    "padded": lambda t: as_samples(t, lambda p: np.r_[p + 50, 0, 0, np.nan]),
    "dropouts": lambda t: as_samples(t, lambda p: np.insert(p + 50, [9, 12], [0, -3e28])),
    "other signals": lambda t: as_samples(t).eval(
        "cursor_x = y\ncursor_y = x\nvel_x = x\nvel_y = x"
    ),
    "the arm used": lambda t: as_samples(t).assign(hand="right"),
    "an angle for each sample": lambda t: as_samples(t).eval("hand_angle = x + y"),
    "an angle for each trial": lambda t: as_samples(t, np.conj).merge(t[[*KEYS, "hand"]]),
    "positions of targets": by_position,
    "a column for the start": lambda t: as_samples(t, after_the_way_home).assign(
        start_x=0, start_y=0
    ),
    "lists": as_lists,
    "NumPy's lists": lambda t: as_lists(t, lambda values: repr(np.array(values))),
    "R's lists": lambda t: as_lists(t, lambda values: f"c{tuple(values)}"),
    "decimal commas": lambda t: as_lists(t, lambda v: ";".join(map(str, v)).replace(".", ",")),
    "pairs": lambda t: points(t, lambda x, y, _: (x, y)),
    "time first": lambda t: points(t, lambda x, y, time: [time, x, y]),
    "objects": lambda t: points(t, lambda x, y, time: {"x": x, "y": y, "t": time}),
    "a column for each sample": wide,
}


@pytest.mark.parametrize("arrange", TABLES.values(), ids=TABLES)
def test_every_layout_gives_the_table(save, read, arrange):
    path = save(arrange(study()))
    table = read(path)
    assert_read(table.trials, study())
    assert_frame_equal(read_trials(path, layout=table.layout), table.trials)


def test_paths_in_frames_json_and_matlab(save, tmp_path):
    lists = as_lists(study(), list)
    assert_read(read_trials(lists), study())
    places = [[np.cos(angle), np.sin(angle)] for angle in np.radians(lists["target"])]
    assert_read(read_trials(lists.assign(target=places)), study())
    assert_read(read_trials(save(lists.to_json(orient="records"), "a.json")), study())
    documents = [
        {key: row[key] for key in lists.columns[:5]}
        | {"samples": [{"x": x, "y": y} for x, y in zip(row["x"], row["y"], strict=True)]}
        for row in lists.to_dict("records")
    ]
    assert_read(read_trials(save(json.dumps(documents), "b.json")), study())
    x, y = (np.array(lists[axis].tolist()) for axis in "xy")
    schedule = {name: lists[name].to_numpy() for name in lists.columns[:5]}
    matrices = {name: values.reshape(2, 24).T for name, values in schedule.items()}
    cells = np.fromiter(np.stack([x, y], axis=-1), dtype=object)
    for variables in [
        schedule | {"hand_x": x, "hand_y": y},
        schedule | {"hx": x.T, "hy": y.T},
        schedule | {"trajectory": cells},
        schedule | {"paths": np.stack([x, y], axis=-1)},
        matrices | {"x": x.reshape(2, 24, -1), "y": y.reshape(2, 24, -1)},
    ]:
        savemat(tmp_path / "a.mat", {"data": variables})
        assert_read(read_trials(tmp_path / "a.mat"), study())


def on_screen(points):
    return 30 * points.conj() + 960 + 540j


def as_cursor(trials):
    shown = as_samples(trials.assign(hand=trials["hand"] + trials["perturbation"]))
    return shown.rename(columns={"x": "cursor_x", "y": "cursor_y"})


def end_points(trials):
    ends = 10 * np.exp(1j * np.radians(trials["target"] + trials["hand"]).to_numpy()) + 3
    return trials.drop(columns="hand").assign(hand_x=ends.real, hand_y=ends.imag)


def in_blocks(trials):
    rows = as_samples(trials)
    return rows.assign(block=(rows["trial"] - 1) // 12, trial=(rows["trial"] - 1) % 12)


def moving_start(trials):
    rows = as_samples(trials)
    return rows.assign(x=rows["x"] + 7 * rows["trial"])


DOUBTS = {
    "screen, targets on the x axis": (
        (0.0, 180.0),
        lambda t: as_samples(t, on_screen),
        "--y-axis down",
    ),
    "screen, one target": ((90.0,), lambda t: as_samples(t, on_screen), "--y-axis down"),
    "way home first": (
        (0.0, 90.0, 180.0),
        lambda t: as_samples(t, after_the_way_home),
        "--start 0,0",
    ),
    "several starts": ((45.0, 135.0), moving_start, "--start first"),
    "turned to one target": (
        (45.0, 135.0, 270.0),
        lambda t: (
            as_samples(t.assign(target=90.0)).drop(columns="target").merge(t[[*KEYS, "target"]])
        ),
        "--relative-hand",
    ),
    "y is the height": (
        (45.0, 135.0),
        lambda t: as_samples(t).rename(columns={"y": "z"}).assign(y=0.8),
        "--column x=x --column y=z",
    ),
    "the cursor": ((45.0, 135.0), as_cursor, "--column cursor=cursor_x"),
    "unknown names": ((45.0,), renamed("qx", "qy"), "--column x=qx --column y=qy"),
    "end points": ((45.0, 135.0), end_points, "--start 3,0"),
    "blocks": ((45.0, 135.0), in_blocks, "--column trial=block+trial"),
}


@pytest.mark.parametrize(("targets", "arrange", "advice"), DOUBTS.values(), ids=DOUBTS)
def test_a_doubt_stops_with_advice_that_works(save, read, targets, arrange, advice):
    path = save(arrange(study(targets)))
    printed = re.sub(r"\d,0", "X,Y", advice)
    with pytest.raises(InputError, match=re.escape(printed)):
        read(path)
    table = read(path, *advice.split())
    assert_read(table.trials, study(targets))
    assert_frame_equal(read_trials(path, layout=table.layout), table.trials)


@pytest.mark.parametrize(
    ("arrange", "message"),
    [
        (lambda t: as_samples(t, lambda p: 1j * p.conj()), "do not head for the targets"),
        (lambda t: as_samples(t, lambda p: p.real * 9 / 16 + 1j * p.imag), "different scales"),
        (lambda t: as_samples(t).drop(columns="trial"), "--column trial=NAME"),
        (lambda t: as_samples(t).drop(columns="trial").assign(home_x=0, home_y=0), "trial=NAME"),
        (lambda t: as_samples(t).eval("visible = time > 400"), "changes from 'False' to 'True'"),
        (lambda t: as_samples(t).assign(mouse_x=1, mouse_y=1, pen_x=2, pen_y=2), "other such"),
        (lambda t: as_lists(t).assign(y="[0, 1, 2]"), "row 2, column 'y': the list has 3 values"),
        (lambda t: as_lists(t, lambda v: f"[{v[0]} {v[1]} ... {v[-1]}]"), "shortened with dots"),
        (lambda t: as_lists(t, lambda v: str(v)[:60]), "cut off"),
        (lambda t: as_samples(t).astype({"x": object}).replace({"x": {0: "?"}}), "row 2.*'x'"),
    ],
)
def test_what_cannot_be_traced_is_refused(save, arrange, message):
    with pytest.raises(InputError, match=message):
        read_trials(save(arrange(study())))


def test_a_trial_without_a_reach_is_missing_and_kept(read):
    rows, trials = as_samples(study()), study()
    rows.loc[rows["trial"] == 3, ["x", "y"]] *= 0.1
    rows.loc[rows["trial"] == 5, ["x", "y"]] = np.nan
    rows.loc[(rows["trial"] == 7) & (rows["time"] == 90), ["x", "y"]] = -9999
    table = read(rows)
    assert_read(
        table.trials, trials.assign(hand=trials["hand"].mask(trials["trial"].isin([3, 5, 7])))
    )
    assert any("missing on 6 of 48 trials" in note for note in table.notes)
    assert read(rows, "--missing", "-9999").trials["hand"].isna().sum() == 4


def test_a_distance_without_paths_is_refused():
    with pytest.raises(InputError, match="leave out --at-distance"):
        read_trials(study(), at_distance=0.5)


def test_a_condition_may_choose_samples(read):
    rows = as_samples(study(), after_the_way_home)
    rows["state"] = np.where(rows["time"] < 30, "homing", "reach")
    assert_read(read(rows, "--where", "state=reach").trials, study())


@pytest.mark.parametrize(
    "rewrite",
    [
        str,
        lambda text: "A title\n\n" + text.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        lambda text: text.replace("\ns2,1,", "\n\n# next\n" + text.split("\n")[0] + "\ns2,1,", 1),
        lambda text: text.replace(",", " \t").replace("-", "\u2212") + "Total\t1\t2\n",
        lambda text: text.replace("\n", ",\n"),
    ],
)
def test_large_files_are_read_as_small_ones_are(save, monkeypatch, rewrite):
    rows = as_samples(study()).assign(force=lambda rows: np.arange(len(rows)) / 7)
    path = save(rewrite(rows.to_csv(index=False, lineterminator="\n")))
    monkeypatch.setattr(text_files, "QUICK_FROM", np.inf)
    (slow,) = read_sheets(path, Layout())
    monkeypatch.setattr(text_files, "QUICK_FROM", 0)
    monkeypatch.setattr(sample_files, "_PIECE_ROWS", 700)
    (quick,) = read_sheets(path, Layout())
    assert_frame_equal(pd.DataFrame(quick.cells, quick.rows), pd.DataFrame(slow.cells, slow.rows))
    assert_read(read_trials(path), study())
    monkeypatch.setattr(sample_files, "MOST_SAMPLES", 2000)
    with pytest.raises(InputError, match="2,000 samples, the limit"):
        read_trials(path)


@settings(max_examples=40, derandomize=True)
@given(
    st.lists(st.tuples(st.floats(-179, 179), st.floats(0.8, 1.2), st.integers(2, 30)), min_size=1),
    st.floats(0.05, 1) | st.just("peak_speed"),
    st.sampled_from([1e-3, 1, 1e3]),
)
def test_a_straight_path_has_one_direction(lines, at, unit):
    parts = [unit * np.linspace(0, size, n) * np.exp(1j * np.radians(a)) for a, size, n in lines]
    joined, first = np.concatenate(parts), np.cumsum([0, *map(len, parts)])[:-1]
    paths = Paths(joined.real, joined.imag, None, first)
    x, y = find_reaches(paths, np.zeros((len(lines), 2)), 0 * first, at).point.T
    assert np.degrees(np.arctan2(y, x)) == pytest.approx([line[0] for line in lines], abs=1e-6)


def test_the_picture_shows_the_chosen_points(read):
    table = read(as_samples(study((45.0, 135.0)), on_screen), "--at-distance", "0.4")
    axes = Figure().subplots()
    draw_paths(axes, table.paths)
    *paths, chosen, _ = axes.lines
    assert len(paths) == 24
    assert np.hypot(*chosen.get_data()) == pytest.approx(np.full(24, 120), abs=0.01)
    assert min(chosen.get_ydata()) > 0
    assert min(min(path.get_ydata()) for path in paths) == 0
