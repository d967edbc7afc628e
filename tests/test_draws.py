import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from smtorch.draws import Draws, bits_at


def test_the_generator_is_splitmix64():
    assert [bits_at(np.uint64(0), n) for n in (0, 1)] == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


@given(st.integers(0, 2**62), st.integers(0, 20), st.integers(1, 3))
def test_a_draw_depends_on_neither_the_block_nor_the_number_of_runs(seed, first, width):
    for kind in (Draws.uniform, Draws.normal):
        whole = kind(Draws(seed, "noise", 3), 25, width)
        part = kind(Draws(seed, "noise", 2), range(first, 23), width)
        np.testing.assert_array_equal(part, whole[:2, first:23])


@pytest.mark.parametrize(("kind", "law"), [(Draws.uniform, "uniform"), (Draws.normal, "norm")])
def test_streams_have_their_distribution_and_are_uncorrelated(kind, law):
    named = [Draws(0, "a", 2), Draws(0, "b"), Draws(1, "a")]
    streams = np.concatenate([kind(draws, 200_000) for draws in named])
    assert stats.kstest(streams.ravel(), law).pvalue > 1e-3
    correlations = np.corrcoef([*streams, np.roll(streams[0], 1)]) - np.eye(5)
    assert np.abs(correlations).max() < 0.01
