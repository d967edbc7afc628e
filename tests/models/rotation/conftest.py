import pytest

from smtorch import RotationNetwork, VisuomotorRotation
from smtorch.papers.flat import configure


@pytest.fixture(scope="session")
def network():
    """An untrained network, from the settings of the model and of the task in one list."""
    return lambda **settings: configure(RotationNetwork, VisuomotorRotation, **settings)


@pytest.fixture(scope="session")
def quiet(network):
    """A network trained without noise, by default at one target."""
    return lambda **settings: network(**{"output_noise": 0.0, "targets": 1, **settings}).learn()
