"""One study in many nestings, each saved as JSON and by MATLAB's rules."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.io import savemat

from smtorch import InputError, read_trials


def for_matlab(value):
    if isinstance(value, dict):
        return {key: for_matlab(item) for key, item in value.items()}
    if not isinstance(value, list):
        return np.nan if value is None else value
    if all(item is None or isinstance(item, int | float) for item in value):
        return np.array(value, dtype=float)
    return np.fromiter(map(for_matlab, value), dtype=object)


@pytest.fixture(params=["json", "mat"])
def store(request, tmp_path):
    def write(content):
        path = tmp_path / f"study.{request.param}"
        if request.param == "json":
            path.write_text(json.dumps(content))
        else:
            savemat(path, for_matlab(content), do_compression=True)
        return path

    return write


@pytest.fixture
def study(tidy):
    return tidy.assign(participant=np.repeat(["s1", "s2"], 12))


def columns(rows, *without):
    return rows.drop(columns=["participant", *without]).to_dict("list")


def records(rows, *without):
    return rows.drop(columns=["participant", *without]).to_dict("records")


def people(study, each):
    return [each(code, rows) for code, rows in study.groupby("participant")]


def by_code(study, each):
    return {code: each(rows) for code, rows in study.groupby("participant")}


def halves(rows):
    return rows[:4], rows[4:]


NESTINGS = {
    "records": lambda t: {"version": 2, "data": t.to_dict("records")},
    "grid under names": lambda t: {"raw": [list(t), *t.to_numpy().tolist()]},
    "fields by person": lambda t: {"data": by_code(t, columns) | {"about": {"year": 2020}}},
    "variables by person": lambda t: by_code(t, records),
    "code beside trials": lambda t: {
        "all": people(t, lambda code, rows: {"id": code, "hand": "R", "trials": records(rows)})
    },
    "codes beside people": lambda t: {
        "study": {"subject": ["s1", "s2"], "data": people(t, lambda _, rows: columns(rows))}
    },
    "schedule beside results": lambda t: {
        "S": people(
            t,
            lambda code, rows: {
                "info": {"subject": code, "screen": {"id": 3}},
                "design": columns(rows, "hand"),
                "results": {"hand": rows["hand"].tolist()},
            },
        )
    },
    "shared schedule": lambda t: {
        "schedule": columns(t[:12], "hand"),
        "people": people(t, lambda code, rows: {"id": code, "hand": rows["hand"].tolist()}),
    },
    "names on two levels": lambda t: by_code(
        t, lambda rows: columns(rows, "hand") | {"hand": {"angle": rows["hand"].tolist()}}
    ),
    "blocks that count on": lambda t: by_code(t, lambda rows: list(map(columns, halves(rows)))),
    "blocks with their own rotation": lambda t: by_code(
        t,
        lambda rows: {
            "blocks": [
                {
                    "rotation": half["perturbation"].iloc[0],
                    "trial": records(half, "trial", "perturbation"),
                }
                for half in halves(rows)
            ]
        },
    ),
    "a field for each trial": lambda t: by_code(
        t, lambda rows: {f"t{row['trial']}": row for row in records(rows)[::-1]}
    ),
    "a vector in each cell": lambda t: {
        "T": {"subject": ["s1", "s2"]}
        | {name: people(t, lambda _, rows, n=name: rows[n].tolist()) for name in t.columns[1:]}
    },
    "an id for each record": lambda t: by_code(t, lambda rows: records(rows.assign(id=rows.index))),
    "someone without data": lambda t: {
        "C": [*people(t, lambda code, rows: columns(rows) | {"id": code}), [], {"id": "s3"}]
    },
}


@pytest.mark.parametrize("nest", NESTINGS.values(), ids=NESTINGS)
def test_every_nesting_gives_the_table(study, store, read, nest):
    path = store(nest(study))
    table = read(path)
    assert_frame_equal(table.trials, study)
    assert_frame_equal(read_trials(path, layout=table.layout), study)


def restart(rows):
    return columns(rows.assign(trial=range(1, len(rows) + 1)))


def one_person(study):
    return study[:12].assign(participant="study")


DOUBTS = {
    "named phases": (
        lambda t: {
            "data": dict(zip(["before", "during"], map(restart, halves(t[:12])), strict=True))
        },
        "--column trial=level_1+trial",
        one_person,
    ),
    "unnamed phases": (
        lambda t: {"C": [columns(half, "trial") for half in halves(t[:12])]},
        "--column trial=level_1+row",
        one_person,
    ),
    "blocks that restart": (
        lambda t: by_code(t, lambda rows: {"blocks": list(map(restart, halves(rows)))}),
        "--column trial=level_2+trial",
        lambda t: t,
    ),
    "names as keys": (
        lambda t: {"data": {"ann": columns(t[:12]), "bo": columns(t[12:])}},
        "--column participant=level_1",
        lambda t: t.assign(participant=np.repeat(["ann", "bo"], 12)),
    ),
    "people within groups": (
        lambda t: {group: [columns(t[:12]), columns(t[12:])] for group in ("young", "old")},
        "--column participant=level_1+level_2",
        lambda t: t.iloc[np.r_[:24, :24]].assign(
            participant=np.repeat(["young-1", "young-2", "old-1", "old-2"], 12)
        ),
    ),
    "two experiments": (
        lambda t: {
            "all": {
                "one": t.to_dict("list"),
                "two": t.replace({"s1": "s3", "s2": "s4"}).to_dict("list"),
            }
        },
        "--variable all.one",
        lambda t: t,
    ),
    "raw beside clean": (
        lambda t: {
            "people": people(
                t, lambda code, rows: {"id": code, "raw": columns(rows), "clean": columns(rows)}
            )
        },
        "--variable people.raw",
        lambda t: t,
    ),
    "a size beside a schedule": (
        lambda t: columns(t[:12].rename(columns={"perturbation": "plan"})) | {"rotation": 30.5},
        "--column perturbation=plan",
        one_person,
    ),
    "the size of the rotation": (
        lambda t: {"settings": {"rotation": -30.5}, "data": columns(t[:12], "perturbation")},
        "--perturbation 5-12=-30.5",
        one_person,
    ),
}


@pytest.mark.parametrize(("nest", "advice", "expect"), DOUBTS.values(), ids=DOUBTS)
def test_a_doubt_stops_with_advice_that_works(study, store, read, nest, advice, expect):
    path = store(nest(study))
    option, value = advice.split()
    with pytest.raises(InputError, match=re.escape(advice if option == "--column" else option)):
        read(path)
    table = read(path, option, value)
    expected = expect(study).sort_values(["participant", "trial"], ignore_index=True)
    assert_frame_equal(table.trials, expected)
    assert_frame_equal(read_trials(path, layout=table.layout), expected)


def test_people_without_codes_are_not_merged_across_files(study, save, read):
    content = json.dumps([columns(rows, "trial") for rows in (study[:12], study[12:])])
    paths = [save(content, name) for name in ("exp1.json", "exp2.json")]
    with pytest.raises(InputError, match=r"participant=file\+participant.*--file-order exp1,exp2"):
        read(paths)
    assert read(paths, "--column", "participant=file+participant").trials["trial"].max() == 12
    assert read(paths, "--file-order", "exp1,exp2").trials["trial"].max() == 24


def test_a_grid_may_have_a_row_for_each_trial(study, store):
    four = pd.concat([study, study], ignore_index=True)
    four["participant"] = np.repeat(["1", "2", "3", "4"], 12)
    grid = four["hand"].to_numpy().reshape(4, 12).T.tolist()
    assert_frame_equal(read_trials(store(columns(study[:12], "trial") | {"hand": grid})), four)
    samples = {"rotation": [0, 30, 30, 30], "hand": np.ones((4, 50)).tolist()}
    with pytest.raises(InputError, match="the people's or the trials'"):
        read_trials(store(samples))


def test_a_vector_outranks_what_the_loop_left(study, store, read):
    saved = columns(study[:12]) | {"trial_num": list(range(1, 13)), "subject": "s1"}
    saved |= {"trial": 12, "visible": 0, "rot": 0, "targets": [45, 337.5, 180, 270], "i": 12}
    table = read(store(saved))
    assert_frame_equal(table.trials, study[:12])
    assert_frame_equal(read_trials(store(saved), layout=table.layout), study[:12])
    del saved["perturbation"]
    with pytest.raises(InputError, match=r"'rot' is one value .* last trial's"):
        read(store(saved))


def test_only_a_schedule_that_ran_short_is_cut(study, store, read):
    saved = columns(study[:12]) | {"subject": "s1"}
    saved["perturbation"] += [-30.5] * 5
    saved["hand"] += [0, 0]
    table = read(store(saved))
    assert_frame_equal(table.trials, study[:12])
    assert any("'perturbation' has 17 values for 12 trials" in note for note in table.notes)
    whole = columns(study[:12])
    for holes in (
        whole | {"hand": whole["hand"][1:]},
        whole | {"hand": whole["hand"][1:], "trial": whole["trial"][1:]},
        columns(study[:12], "trial") | {"hand": whole["hand"][3:]},
    ):
        with pytest.raises(InputError, match="does not fit"):
            read(store(holes))


def test_what_cannot_be_a_table_is_refused(study, store):
    angles_by_sample = [row | {"hand": [1.0, 2.0, 3.5]} for row in records(study[:12])]
    deep = columns(study)
    for _ in range(40):
        deep = {"inner": deep}
    for content, message in [
        ({"trials": angles_by_sample}, "holds several values"),
        ({"C": [[[1, 2, 3, 4], [5, 6, 7]], [[1, 2, 3, 4], [5, 6, 7]]]}, "named columns"),
        ({"s1": columns(study[:12]), "s2": columns(study[12:], "trial")}, "'s2' has not"),
        (deep, "more than 32 levels"),
    ]:
        with pytest.raises(InputError, match=message):
            read_trials(store(content))
    with pytest.raises(InputError, match=r"no table or struct 'other'.*one of: data"):
        read_trials(store({"data": columns(study)}), variable="other")
