"""The estimator as its users meet it: conventions, files and bad input."""

import json
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import r2_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from smtorch import LWPR, InputError


def learnt(model):
    return pickle.dumps(model._state)


@pytest.mark.filterwarnings("ignore:Estimator LWPR does not inherit")
@pytest.mark.filterwarnings("ignore:.*outside every trusted")
@pytest.mark.parametrize("init_D", [25.0, "auto"])
def test_passes_scikit_learns_own_checks(init_D):
    results = check_estimator(LWPR(init_D=init_D), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


def test_works_in_a_pipeline_under_a_grid_search(stream):
    X, Y = stream()
    pipeline = make_pipeline(StandardScaler(), LWPR())
    search = GridSearchCV(pipeline, {"lwpr__init_D": [0.01, 10.0]}, cv=2).fit(100 * X, Y)
    assert search.best_params_ == {"lwpr__init_D": 10.0}
    assert search.best_score_ > 0.9


def test_score_is_r_squared(stream):
    X, Y = stream(300)
    model, weights = LWPR().fit(X, Y), np.arange(300)
    expected = r2_score(Y, model.predict(X), sample_weight=weights)
    assert model.score(X, Y, weights) == pytest.approx(expected)


def test_loads_no_heavy_package():
    code = (
        "import sys; from smtorch import LWPR; LWPR().get_params();"
        "print(*{'torch', 'lightning', 'hydra', 'sklearn', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_with_its_sizes_given_it_predicts_before_learning():
    y, confidence = LWPR(2, 1, norm_out=3).predict([[0, 0]], return_confidence=True)
    assert (y.tolist(), confidence.tolist()) == ([[0]], [[3e20]])
    with pytest.raises(InputError, match="not fitted"):
        LWPR().predict([[0, 0]])


def test_a_changed_setting_takes_effect_at_once(stream):
    X, Y = stream(3000)
    model = LWPR(init_D=4).fit(X, Y)
    before = model.receptive_fields().D
    model.update_D = False
    assert_array_equal(model.partial_fit(X, Y).receptive_fields().D[: len(before)], before)


@pytest.mark.parametrize("change", [{"norm_in": 2}, {"n_out": 1}, {"diag_only": True}])
def test_settings_that_define_the_fields_cannot_change(stream, change):
    X, Y = stream()
    model = LWPR(diag_only=False, init_D=4).fit(X, Y).set_params(**change)
    with pytest.raises(InputError, match=f"{next(iter(change))} cannot change"):
        model.partial_fit(X, Y)


def test_reordered_columns_are_refused(stream):
    X, Y = stream(50)
    table = pd.DataFrame(X, columns=["shoulder", "elbow"])
    with pytest.raises(InputError, match="same order"):
        LWPR().fit(table, Y).predict(table[["elbow", "shoulder"]])


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        ([[0, 0], [0, np.nan]], [[0, 0], [0, 0]], r"X\[1, 1\] is NaN"),
        ([[0, 0], [0, 0]], [[0, 0], [-np.inf, 0]], r"y\[1, 0\] is -inf"),
        ([[0, 1e200]], [[0, 0]], "too large"),
        ([[0, 0, 0]], [[0, 0]], "3 features"),
        ([0, 0], [[0, 0]], "row per sample"),
        ([[0, 0]], [[0, 0], [0, 0]], "each of 1 samples"),
        ([[0, 0]], [0], "n_out=2"),
        ([[0, "left"]], [[0, 0]], "real numbers"),
        ([[0, 0], [0]], [[0, 0], [0, 0]], "regular array"),
    ],
)
@pytest.mark.parametrize("method", ["fit", "partial_fit"])
def test_bad_samples_leave_the_model_unchanged(stream, method, X, y, message):
    model = LWPR(2, 2).fit(*stream(100))
    before = learnt(model)
    with pytest.raises(InputError, match=message):
        getattr(model, method)(X, y)
    assert learnt(model) == before


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"init_D": [[1, 2], [2, 1]], "diag_only": False}, "positive definite"),
        ({"init_D": [1, 0]}, "positive definite"),
        ({"init_D": [[2, 1], [0, 2]]}, "not symmetric"),
        ({"init_D": [[2, 1], [1, 2]]}, "diag_only=False"),
        ({"init_D": [1, 2, 3]}, "vector of 2"),
        ({"init_D": np.nan}, "NaN"),
        ({"init_alpha": -1}, "init_alpha"),
        ({"norm_in": [1, 0]}, "norm_in"),
        ({"kernel": "box"}, "Bisquare"),
        ({"w_gen": 2}, "from 0 to 1"),
        ({"meta": "no"}, "True or False"),
        ({"max_fields": 0}, "whole number"),
        ({"fixed_centres": True}, "initial_centres"),
        ({"init_d": 3}, "Did you mean init_D"),
    ],
)
def test_bad_settings_leave_the_model_unchanged(stream, settings, message):
    model = LWPR().fit(*stream(100))
    before = learnt(model)
    with pytest.raises(InputError, match=message):
        model.set_params(**settings).fit(*stream(100))
    assert learnt(model) == before


def test_runaway_growth_stops_with_advice_and_can_go_on(stream):
    X, Y = stream(200)
    with pytest.warns(RuntimeWarning, match="max_fields=20.*norm_in.*init_D"):
        model = LWPR(max_fields=20).fit(1000 * X, Y)
    assert model.partial_fit(1000 * X, Y).n_receptive_fields_ == [20, 20]
    assert model.set_params(max_fields=500).partial_fit(1000 * X, Y).n_receptive_fields_[0] > 150


def test_a_singular_metric_is_reported_once(stream, caplog):
    X, Y = stream(3000)
    model = LWPR(init_D=4).fit(X, Y)
    assert not caplog.records
    assert not model.receptive_fields().singular.any()
    model.set_params(diag_only=False).fit(X, 100 * Y).partial_fit(X, 100 * Y)
    assert model.receptive_fields().singular.any()
    assert ["singular" in message for message in caplog.messages] == [True]


def test_memory_does_not_grow_with_the_samples(stream):
    peaks = []
    for samples in (10, 10_000, 100_000):
        X, Y = stream(samples)
        tracemalloc.start()
        LWPR().fit(X, Y)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize("seen", [0, 700])
def test_a_saved_model_goes_on_exactly(stream, tmp_path, seen):
    X, Y = stream(inputs=3)
    settings = {"norm_in": np.array([1, 2, 1]), "diag_only": False, "meta": True, "w_prune": 0.5}
    model = LWPR(**settings, init_D=np.float32(4), init_lambda=0.99)
    if seen:
        model.fit(X[:seen], Y[:seen])
    model.save(tmp_path / "arm é, 1.lwpr")
    loaded = LWPR.load(tmp_path / "arm é, 1.lwpr").partial_fit(X[seen:], Y[seen:])
    model.partial_fit(X[seen:], Y[seen:])
    assert_array_equal(loaded.predict(X, True), model.predict(X, True))
    assert (loaded.n_pruned_, loaded.n_samples_seen_) == (model.n_pruned_, len(X))


def test_the_stored_sample_still_opens(repository):
    folder = repository / "tests" / "formats"
    expected = json.loads((folder / "lwpr_v1.json").read_text(encoding="utf-8"))
    model = LWPR.load(folder / "lwpr_v1.npz")
    assert_allclose(model.predict(expected["X"], True), expected["prediction_and_bound"])
    model.partial_fit(expected["X"], expected["y"])
    assert_allclose(model.receptive_fields().D, expected["D_after_learning"], rtol=1e-9)


def test_damaged_foreign_and_newer_files_are_refused(stream, tmp_path):
    path = tmp_path / "model.npz"
    LWPR().fit(*stream(100)).save(path)
    whole = path.read_bytes()
    with np.load(path) as archive:
        arrays = dict(archive)
    header = json.loads(str(arrays["header"]))

    for changes, message in [
        ({"header": json.dumps(header | {"format_version": 2})}, "Upgrade"),
        ({"fields_0": arrays["fields_0"][:, :-1]}, "damaged"),
        ({"fields_0": np.array([{}])}, "damaged"),
    ]:
        np.savez(path, **arrays | changes)
        with pytest.raises(InputError, match=message):
            LWPR.load(path)
    locked = bytearray(whole)
    locked[whole.index(b"PK\x01\x02") + 8] |= 1  # one flipped bit marks a member as encrypted
    for content in (whole[: len(whole) // 2], b"", pickle.dumps({}), locked):
        path.write_bytes(content)
        with pytest.raises(InputError, match="damaged"):
            LWPR.load(path)
    with pytest.raises(InputError, match="Cannot read"):
        LWPR.load(tmp_path / "absent.npz")
