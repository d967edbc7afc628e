"""MATLAB files."""

import struct
import subprocess
import sys
import zlib

import matio
import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy.io import savemat
from scipy.sparse import csc_matrix

from smtorch import InputError, read_trials


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_matlab_table(tidy, tmp_path, version):
    table = tidy.astype({"participant": "string", "feedback": "category"})
    matio.save_to_mat(str(tmp_path / "a.mat"), {"T": table, "rate": 200.0}, version=version)
    assert_frame_equal(read_trials(tmp_path / "a.mat"), tidy)


def matrices(tidy):
    def grid(values):
        return np.asarray(values).reshape(2, 12).T

    return {
        "subject": np.array(["007", "9e5432"], dtype=object),
        "target": tidy["target"][:12].to_numpy(),
        "rotation": grid(tidy["perturbation"]),
        "feedback": grid(tidy["feedback"].to_numpy(dtype=object)),
        "hand": grid(tidy["hand"]),
        "trajectories": np.zeros((12, 2, 50)),
    }


def struct_array(records):
    names = list(records[0])
    return np.array([tuple(r.values()) for r in records], dtype=[(n, object) for n in names])


def by_person(tidy):
    people = [
        {name: rows[name].to_numpy() for name in rows} | {"participant": code}
        for code, rows in tidy.groupby("participant")
    ]
    return {"S": struct_array(people)}


SHAPES = {
    "struct of matrices": lambda t: {"data": matrices(t)},
    "loose matrices": matrices,
    "nested struct": lambda t: {"study": {"first": matrices(t), "year": 2020}},
    "people in rows": lambda t: {"data": {name: m.T for name, m in matrices(t).items()}},
    "struct of columns": lambda t: {"data": {name: t[name].to_numpy() for name in t}},
    "element per person": by_person,
    "element per trial": lambda t: {"S": struct_array(t.to_dict("records"))},
}


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_matlab_structs(tidy, tmp_path, shape):
    savemat(tmp_path / "a.mat", shape(tidy))
    assert_frame_equal(read_trials(tmp_path / "a.mat"), tidy)


def test_padding_is_dropped_and_a_missed_last_reach_is_not(tmp_path, read):
    hand, rotation = np.full((6, 2), 12.0), np.full((6, 2), 30.0)
    hand[3:, 1] = rotation[4:, 1] = np.nan
    path = tmp_path / "a.mat"
    savemat(path, {"hand": hand, "rotation": rotation})
    table = read(path)
    hands = table.trials.groupby("participant")["hand"]
    assert (hands.size().to_dict(), hands.count().to_dict()) == ({"1": 6, "2": 4}, {"1": 6, "2": 3})
    assert "6 trials of 2 people" in table.notes[0]
    assert_frame_equal(read_trials(path, layout=table.layout), table.trials)
    assert read(path, "--trials-along", "columns").trials["participant"].nunique() == 6


def test_several_variables_need_a_choice(tidy, tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"first": matrices(tidy) | {"target": np.arange(5)}, "second": matrices(tidy)})
    with pytest.raises(InputError, match=r"first, second.*--variable"):
        read_trials(path)
    with pytest.raises(InputError, match="does not fit 12 trials by 2 people"):
        read_trials(path, variable="first")
    assert_frame_equal(read_trials(path, variable="second"), tidy)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.xlsx", b"PK\x03\x04 cut short", "xlsx workbook"),
        ("a.mat", b"MATLAB 5.0 MAT-file, cut short", "MATLAB file"),
        ("a.xls", b"\xd0\xcf\x11\xe0\xa1\xb1", "old format"),
    ],
)
def test_damaged_files_are_refused(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_trials(tmp_path / name)


def test_a_sparse_matrix_is_read_in_full(tmp_path):
    rotation = np.outer([0, 0, 30], [1, -1])
    savemat(tmp_path / "s.mat", {"hand": np.ones((3, 2)), "rotation": csc_matrix(rotation)})
    assert read_trials(tmp_path / "s.mat")["perturbation"].tolist() == [0, 0, 30, 0, 0, -30]


def test_a_matrix_beside_the_names_of_its_columns(tidy, tmp_path):
    numbers = tidy[:8].drop(columns=["participant", "feedback"])
    imported = {"data": numbers.to_numpy(), "colheaders": np.array(list(numbers), dtype=object)}
    raw = np.array([list(tidy), *tidy.to_numpy()], dtype=object)
    savemat(tmp_path / "007.mat", {"A": imported, "raw": raw})
    assert_frame_equal(read_trials(tmp_path / "007.mat", variable="A"), tidy[:8])
    assert_frame_equal(read_trials(tmp_path / "007.mat", variable="raw"), tidy)


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_a_table_in_each_cell(tidy, tmp_path, version):
    tables = [
        rows.astype({"participant": "string", "feedback": "category"})
        for rows in (tidy[:12], tidy[12:])
    ]
    cells = np.fromiter(tables, dtype=object).reshape(1, 2)
    matio.save_to_mat(str(tmp_path / "a.mat"), {"C": cells}, version=version)
    assert_frame_equal(read_trials(tmp_path / "a.mat"), tidy)


def test_a_loop_over_people_leaves_its_count_behind(tidy, tmp_path, read):
    savemat(tmp_path / "a.mat", matrices(tidy) | {"subject": 2})
    with pytest.raises(InputError, match="--column participant=level_1"):
        read(tmp_path / "a.mat")
    found = read(tmp_path / "a.mat", "--column", "participant=level_1").trials
    assert_frame_equal(found, tidy.assign(participant=np.repeat(["1", "2"], 12)))


def test_a_stated_size_is_refused_before_it_is_allocated(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"C": np.array([[1.0, "a"]], dtype=object)})
    saved = path.read_bytes()
    path.write_bytes(saved[:160] + struct.pack("<II", 50_000, 50_000) + saved[168:])
    with pytest.raises(InputError, match="cannot be read as a MATLAB file"):
        read_trials(path)
    packed = zlib.compress(struct.pack("<II", 14, 2_000_000_000))
    path.write_bytes(saved[:128] + struct.pack("<II", 15, len(packed)) + packed)
    with pytest.raises(InputError, match="unpacks to over 1,000 MB"):
        read_trials(path)


def test_the_options_of_pandas_are_left_alone(tmp_path):
    savemat(tmp_path / "a.mat", {"hand": [1.0, 9.0], "rotation": [0, 30]})
    program = (
        "import sys, pandas as pd, smtorch; pd.set_option('future.infer_string', False);"
        "smtorch.read_trials(sys.argv[1]); sys.exit(pd.get_option('future.infer_string'))"
    )
    subprocess.run([sys.executable, "-c", program, tmp_path / "a.mat"], check=True)
