"""Curves and result files keep what they were given."""

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from smtorch.files import atomic, read_csv, write_csv
from smtorch.models.curve import MAX_BINS, Curve, bin_edges


@given(st.integers(2, 10_000), st.data())
def test_a_curve_holds_the_mean_of_each_bin_however_it_is_fed(length, data):
    cut = data.draw(st.integers(1, length - 1))
    values, edges = np.random.default_rng(length).random((2, length)), bin_edges(length, [cut])
    curve = Curve(2, edges, "Error")
    curve.record(values[:, : length // 2])
    curve.record(torch.from_numpy(values[:, length // 2 :]))
    np.testing.assert_allclose(curve.mean(range(cut, length)), values[:, cut:].mean(axis=1))
    last = curve.table().iloc[-1]
    assert last["mean"] == pytest.approx(values[:, last["first"] - 1 : last["last"]].mean())
    assert len(curve.table()) <= MAX_BINS + 1


@settings(max_examples=60)
@given(st.text("'=+-@ 1eé,\"", min_size=1), st.floats(allow_nan=False))
def test_a_table_reads_back_exactly_and_holds_no_formula(tmp_path_factory, text, number):
    path = tmp_path_factory.getbasetemp() / "table.csv"
    write_csv(path, pd.DataFrame({"text": [text], "number": [number]}))
    assert read_csv(path, ["text"]).iloc[0].tolist() == [text, number]
    cell = pd.read_csv(path, dtype=str)["text"][0]
    assert cell.lstrip()[:1] not in tuple("=+-@") or not np.isnan(float(cell))


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "result.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(path) as partial:
        partial.write_text("ne")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
