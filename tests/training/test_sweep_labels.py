"""A row of the table never pairs a setting with another job's result."""

import json
import shutil
import tempfile
from itertools import product
from pathlib import Path

import pandas as pd
import pytest
import yaml
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from smtorch import collect

SWEEP = "train", "-m", "model=sparse"
GRID = """defaults: [override /model: sparse]
hydra:
  mode: MULTIRUN
  sweep: {dir: grid}
  sweeper:
    params: {model.neurons: 'shuffle(7,9)', seed: '1,2'}"""


@st.composite
def sweeps(draw):
    """A sweep in Hydra's grammar, with the values that it stands for."""
    values = draw(st.lists(st.integers(1, 30), min_size=1, max_size=2, unique=True))
    listed, low = ",".join(map(str, values)), values[0]
    forms = [(listed, values), (f"int({low}.0)", [low])]
    forms += [(form.format(listed), values) for form in ("choice({})", "tag(a,choice({}))")]
    forms += [(f"{order}(choice({listed}))", values) for order in ("shuffle", "sort")]
    forms += [
        (form.format(f"range({low},{low + 3},2)"), [low, low + 2])
        for form in ("{}", "shuffle({})", "int({})")
    ]
    forms += [(f"range({low}.0,{low}.75,0.5)", [low, low + 0.5])]
    return draw(st.sampled_from(forms))


KEYS = st.sampled_from(["model.neurons", "model.threshold", "seed", "+note"])


@settings(max_examples=12, suppress_health_check=list(HealthCheck))
@given(st.dictionaries(KEYS, sweeps(), max_size=1), st.lists(st.tuples(KEYS, sweeps()), max_size=3))
@example({}, [("model.neurons", ("shuffle(7,9,11)", [7, 9, 11]))])
@example({"seed": ("1,2", [1, 2])}, [("seed", ("3,4", [3, 4])), ("seed", ("5,6", [5, 6]))])
def test_every_row_has_its_own_jobs_settings(smtorch, preset, echo, in_preset, typed):
    params = {key: text for key, (text, _) in in_preset.items()}
    own = preset(yaml.safe_dump({"hydra": {"sweeper": {"params": params}}}))
    folder = Path(tempfile.mkdtemp(dir="."))
    words = [f"{key}={text}" for key, (text, _) in typed]
    assert smtorch(*SWEEP, *own, *words, f"output_dir={folder}")[0] == 0

    wanted = {key.lstrip("+"): values for key, (_, values) in [*in_preset.items(), *typed]}
    rows = collect(folder).to_dict("records")
    points = [tuple(row[key] for key in wanted) for row in rows]
    assert sorted(points) == sorted(product(*wanted.values()))
    for row, key in product(rows, wanted):
        stored = yaml.safe_load((folder / row["folder"] / "config.yaml").read_text())
        name = key.removeprefix("model.")
        assert row[key] == (stored | stored["model"])[name] == row.get(f"given_{name}", row[key])


def test_a_label_is_the_value_that_the_job_ended_up_with(smtorch, echo):
    words = "model.neurons=7,9", "++model.neurons=11", "model={threshold:1}", "+status=x"
    numbered = "seed=${hydra:job.num}", "hydra.sweep.subdir=run_${hydra.job.num}"
    echo.stop_at = ["run_1"]
    smtorch("train", "-m", "experiment=sparse_smoke", *words, *numbered, "output_dir=sweep")
    echo.stop_at = []
    assert smtorch("train", "resume=sweep")[0] == 0
    table = collect("sweep")
    assert table["model.neurons"].tolist() == table["given_neurons"].tolist() == [11, 11]
    assert table["seed"].tolist() == table["given_seed"].tolist() == [0, 1]
    assert table.loc[1, ["model.threshold", "+status", "folder"]].tolist() == [1, "x", "run_1"]


def test_a_presets_grid_is_listed_whole_and_resumed_as_it_began(smtorch, preset, echo):
    echo.stop_at = ["1"]
    status, _, err = smtorch("train", *preset(GRID))
    before = collect("grid")
    assert status == 143 and "resume=grid" in err
    assert before["status"].tolist() == ["finished", "interrupted", "pending", "pending"]

    echo.stop_at = []
    preset(GRID.replace("7,9", "1,2,3") + "\nmodel: {threshold: 99}")
    assert smtorch("train", "resume=grid", "hardware=cpu")[0] == 0 and echo == list("0123")
    after = collect("grid")
    assert after["given_neurons"].tolist() == before["model.neurons"].tolist()
    assert after["given_seed"].tolist() == before["seed"].tolist()
    assert set(after["given_threshold"]) == {3.0}
    assert "device: cpu" in Path("grid/3/config.yaml").read_text()


def test_models_share_a_setting_that_the_default_model_lacks(smtorch, preset, echo):
    assert smtorch("train", "-m", "model=sparse,lwpr", "task.trials=200", "output_dir=a")[0] == 0
    assert collect("a")[["model", "task.trials"]].to_numpy().tolist() == [
        ["sparse", 200],
        ["lwpr", 200],
    ]
    folder, _ = preset("seed: 1", "own_1"), preset("seed: 2", "own_2")
    assert smtorch(*SWEEP, folder[0], "experiment=glob(own_*)", "output_dir=b")[0] == 0
    assert collect("b")["given_seed"].tolist() == [1, 2]


def test_foreign_and_damaged_folders_take_no_jobs_place(smtorch, echo):
    smtorch(*SWEEP, "seed=4,5", "output_dir=sweep")
    shutil.copytree("sweep/1", "sweep/0/copy")
    Path("sweep/1/metrics.json").unlink()
    table = collect("sweep")
    assert table["seed"].tolist() == [4, 5, 5]
    assert table["status"].tolist() == ["finished", "unreadable", "finished"]

    Path("sweep/sweep.json").unlink()
    status, _, err = smtorch(*SWEEP, "seed=6,7", "output_dir=sweep")
    assert status == 2 and "already holds a run" in err


@pytest.mark.parametrize(
    ("grid", "typed", "guessed"),
    [
        ({}, ["model.neurons=shuffle(7,9,11)"], [[f"model.neurons={n}"] for n in (11, 9, 7)]),
        ({}, ["model.neurons=1,2", "model.neurons=7,9,11"], [["model.neurons=1"]] * 6),
        ({"model.neurons": "7,9,11"}, [], [[]]),
    ],
)
def test_format_1_is_read_by_what_ran_and_not_by_its_list(smtorch, echo, grid, typed, guessed):
    smtorch("train", "-m", "model=rbm", "model.neurons=9", "output_dir=old")
    record = {"format_version": 1, "overrides": ["model=rbm", *typed], "jobs": guessed}
    Path("old/sweep.json").write_text(json.dumps(record))
    Path("old/multirun.yaml").write_text(yaml.safe_dump({"hydra": {"sweeper": {"params": grid}}}))
    assert collect("old")["model.neurons"].tolist() == [9, 7, 11]

    assert smtorch("train", "resume=old")[0] == 0
    table = collect("old")
    assert table["model.neurons"].tolist() == table["given_neurons"].tolist() == [9, 7, 11]
    assert table["given_batch_size"].tolist()[1:] == [260, 260]  # The default of its day.


def test_a_sweep_of_format_2_is_read_and_finished(smtorch, no_figures, repository):
    """Its first job has finished, and its second never began."""
    shutil.copytree(repository / "tests/formats/sweep_v2", "sweep")
    before = collect("sweep")
    assert before["status"].tolist() == ["finished", "pending"]
    assert before["note"].tolist() == ["b", "a"]
    assert smtorch("train", "resume=sweep")[0] == 0
    first, second = collect("sweep").loc[:, "initial_error":"final_error"].to_numpy()
    assert second == pytest.approx(first) and pd.notna(first).all()
