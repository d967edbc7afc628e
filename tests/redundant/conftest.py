import pytest

from smtorch import Reaching, RedundantNetwork
from smtorch.models.flat import configure


@pytest.fixture(scope="session")
def trained():
    return lambda **settings: configure(RedundantNetwork, Reaching, **settings).learn()
