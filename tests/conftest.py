import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Tests run side by side, where the libraries' own threads would only wait for each other.
os.environ.update(MKL_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=20,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def shared(repository):
    """The folder beside the checkout that holds public data sets, which we may not ship."""
    folder = repository.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the public data sets are not in ../shared/data")
    return folder
