from numpy.testing import assert_allclose

from smtorch import LWPRNetwork, SineField
from smtorch.benchmark.cases.lwpr import learn_with_numpy


def test_the_numpy_peer_learns_the_same_metrics():
    task = SineField(trials=2500)
    ours = LWPRNetwork(task).learn().estimator().receptive_fields().D
    assert abs(ours[:, 0, 0] - 15).max() > 1
    assert_allclose(learn_with_numpy(task).D, ours, atol=1e-8)
