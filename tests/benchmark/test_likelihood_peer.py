import pytest

from smtorch.benchmark.cases import likelihood


@pytest.mark.filterwarnings("ignore:::statsmodels")
def test_statsmodels_reaches_our_maximum_and_the_case_runs():
    first, *others = likelihood.measure(quick=True)
    assert abs(float(first.note.split()[-2])) < 1e-3
    assert others and all(row.speedup > 0 for row in others)
