"""Single samples take a short path, which must answer and refuse exactly as the general one."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from smtorch import LWPR, InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*outside every trusted")
FORMS = [np.asarray, np.ndarray.tolist, np.float32, lambda a: a.astype(">f8"), np.asfortranarray]


@pytest.mark.parametrize("inputs", [2, 3])
def test_single_calls_equal_batches_bit_for_bit(stream, inputs):
    X, Y = (np.float32(part).astype(float) for part in stream(600, inputs=inputs))
    settings = {"norm_in": np.arange(1, inputs + 1) / 1.7, "norm_out": [0.3, 7], "init_D": 9}
    single, batch, given = LWPR(**settings), LWPR(**settings).fit(X[:-1], Y[:-1]), X.copy()
    for t in range(len(X)):
        form = FORMS[t % len(FORMS)]
        estimate = single.update(form(X[t]), form(Y[t]))
    assert_array_equal(estimate, batch.update(np.ma.array(X[-1]), Y[-1]))  # The general path.
    assert pickle.dumps(single._state) == pickle.dumps(batch._state)
    for t, form in enumerate(FORMS):
        x = form(X[t : t + 1])
        assert_array_equal(single.predict(x, True), np.array(batch.predict(X, True))[:, t : t + 1])
        assert_array_equal(single.jacobian(x), batch.jacobian(X)[t : t + 1])
    assert_array_equal(X, given)


def test_a_vector_of_targets_gives_a_vector(stream):
    X, Y = stream(300)
    model = LWPR().fit(X, Y[:, 0])
    assert model.update(X[0], 1).shape == model.predict(X[:1]).shape == (1,)
    assert model.jacobian(X[:1]).shape == (1, 2)


@pytest.mark.parametrize(
    ("x", "y"),
    [
        ([0, np.nan], [0, 0]),
        ([0, 0], [0, np.inf]),
        ([0, 1e200], [0, 0]),
        ([0], [0, 0]),
        ([0, 0], 0),
        ([[0, 0]], [0, 0]),
        ([0, 1j], [0, 0]),
        ([0, [0]], [0, 0]),
        ([0, "left"], [0, 0]),
    ],
)
def test_a_bad_sample_leaves_the_model_unchanged(stream, x, y):
    model = LWPR().fit(*stream(100))
    before = pickle.dumps(model._state)
    with pytest.raises(InputError):
        model.update(x, y)
    if y == [0, 0]:
        with pytest.raises(InputError):
            model.predict([x])
    assert pickle.dumps(model._state) == before


def test_the_short_path_follows_settings_refits_and_copies(stream):
    X, Y = stream(100)
    model = LWPR().fit(X, Y)
    model.update(X[0], Y[0])
    for twin in (copy.deepcopy(model), pickle.loads(pickle.dumps(model))):
        twin.update(X[0], Y[0])
        assert (twin.n_samples_seen_, model.n_samples_seen_) == (102, 101)
    model.fit(X[:5], Y[:5]).update(X[0], Y[0])
    assert model.n_samples_seen_ == 6
    model.max_fields = 1
    with pytest.warns(RuntimeWarning, match="max_fields=1") as caught:
        model.update([9, 9], Y[0])
        model.update([19, 9], Y[0])
    assert [warning.filename for warning in caught] == [__file__]
