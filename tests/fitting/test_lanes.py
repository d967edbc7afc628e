import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from smtorch.fitting.lanes import LANES, load, store
from smtorch.parallel import kernel


@kernel
def functions_of(x):
    found, own = np.empty((4, LANES)), load(x, 0)
    store(found, 0, math.exp(own))
    store(found, 1, math.tanh(own))
    store(found, 2, math.floor(own))
    store(found, 3, math.sqrt(own * own + 1) / 2 - -own)
    return found


@given(st.lists(st.floats(-300, 300) | st.floats(-2, 2), min_size=LANES, max_size=LANES))
def test_each_lane_gets_numpys_result(values):
    x = np.array(values)
    found = functions_of(x)
    np.testing.assert_allclose(found[0], np.exp(x), rtol=1e-15)
    np.testing.assert_allclose(
        found[1:], [np.tanh(x), np.floor(x), np.hypot(x, 1) / 2 + x], atol=1e-13
    )
