import pytest

from smtorch import SparseNetwork, Wrist
from smtorch.papers.flat import configure
from smtorch.training.run import quiet_and_repeatable


@pytest.fixture(autouse=True)
def one_thread():
    with quiet_and_repeatable():
        yield


@pytest.fixture(scope="session")
def sparse():
    """Makes an untrained model from its settings and its task's."""

    def make(**settings):
        return configure(SparseNetwork, Wrist, **({"test_targets": 16} | settings))

    return make
