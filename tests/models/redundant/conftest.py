import pytest

from smtorch import Reaching, RedundantNetwork
from smtorch.papers.flat import configure


@pytest.fixture(scope="session")
def trained():
    return lambda **settings: configure(RedundantNetwork, Reaching, **settings).learn()
