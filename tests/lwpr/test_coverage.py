"""Fields that miss the data are reported, and `init_D="auto"` makes them fit it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_diabetes, make_friedman1
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale

from smtorch import LWPR, InputError

OUTSIDE = "ignore:.*outside every trusted"


@pytest.mark.parametrize("method", ["predict", "jacobian", "score"])
def test_the_defaults_say_that_they_miss_data_in_ten_dimensions(method):
    X, y = load_diabetes(return_X_y=True)
    model, X = LWPR().fit(scale(X), y), scale(X)
    with pytest.warns(RuntimeWarning, match='442 samples, 442 fell.*init_D="auto"'):
        getattr(model, method)(*[X, y][: 1 + (method == "score")])


def test_a_loop_is_warned_once_and_a_caller_who_reads_the_bound_never(stream):
    model, far = LWPR().fit(*stream()), [[50.0, 50.0]]
    assert model.predict(far, return_confidence=True)[1].min() == 1e20
    model.predict([[0.0, 0.0]])
    with pytest.warns(RuntimeWarning, match="This sample is outside") as caught:
        for _ in range(3):
            model.predict(far)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings(OUTSIDE)
@pytest.mark.parametrize("standardise", [True, False])
def test_auto_learns_the_diabetes_data(standardise):
    model = make_pipeline(StandardScaler() if standardise else None, LWPR(init_D="auto"))
    assert cross_val_score(model, *load_diabetes(return_X_y=True)).mean() > 0.35


@pytest.mark.filterwarnings(OUTSIDE)
def test_auto_stays_local_where_samples_are_plenty():
    X, y = make_friedman1(4000, 5, random_state=0)  # A linear model explains 0.75.
    assert LWPR(init_D="auto").fit(X[:3000], y[:3000]).score(X[3000:], y[3000:]) > 0.9


def test_auto_ignores_units_and_constant_inputs(stream):
    X, Y = stream()
    plain = LWPR(init_D="auto").fit(X, Y).init_D_
    units = np.array([1000, 0.01])
    assert_allclose(LWPR(init_D="auto").fit(units * X + 5, Y).init_D_ * units**2, plain)
    assert_allclose(LWPR(init_D="auto", norm_in=units).fit(units * X, Y).init_D_, plain)
    padded = np.column_stack([X, np.full(len(X), 0.1)])
    assert LWPR(init_D="auto").fit(padded, Y).score(padded, Y) > 0.9


def test_auto_keeps_its_first_scale_through_a_save(stream, tmp_path):
    X, Y = stream()
    model = LWPR(init_D="auto").fit(X[:500], Y[:500])
    model.save(tmp_path / "model.npz")
    loaded = LWPR.load(tmp_path / "model.npz")
    assert loaded.init_D == "auto"
    first, second = (each.partial_fit(3 * X, Y).receptive_fields().D for each in (model, loaded))
    assert_array_equal(first, second)


def test_auto_needs_a_first_batch(stream):
    assert LWPR(2, 1, init_D="auto").predict([[0, 0]]) == 0
    with pytest.raises(InputError, match=r"1 sample.*partial_fit on a batch"):
        LWPR(init_D="auto").update([0, 1], 1)
    with pytest.raises(InputError, match='cannot become "auto"'):
        LWPR().fit(*stream(50)).set_params(init_D="auto").partial_fit(*stream(50))
    with pytest.raises(InputError, match='or be "auto"'):
        LWPR(init_D="scale").fit(*stream(50))
