import json
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(scope="session", params=["diag", "full", "meta", "prune", "grid"])
def case(request):
    """A training stream with the results of the original C library."""
    path = Path(__file__).parent / "reference" / f"{request.param}.json"
    return json.loads(path.read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def stream():
    """Makes noisy samples of a smooth function with two outputs."""

    def make(samples=1500, inputs=2, seed=0):
        random = np.random.default_rng(seed)
        X = random.uniform(-1, 1, (samples, inputs))
        Y = np.column_stack([np.sin(3 * X[:, 0]) * np.cos(2 * X[:, -1]), (X**2).sum(axis=1)])
        return X, Y + 0.02 * random.standard_normal(Y.shape)

    return make
