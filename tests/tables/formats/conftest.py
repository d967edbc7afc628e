from pathlib import Path

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def samples():
    """The folder of small files that R and an .xls writer saved."""
    return Path(__file__).parent / "samples"


@pytest.fixture
def in_samples():
    """The table that those files hold."""
    return pd.DataFrame(
        {
            "participant": ["007"] * 4 + ["Zoë"] * 4,
            "trial": [1, 2, 3, 4] * 2,
            "target": [45.0, 135.0] * 4,
            "perturbation": [0, 0, -30.5, -30.5] * 2,
            "feedback": ["cursor", "none", "cursor", "clamp"] * 2,
            "hand": [1.5, -2, 9, np.nan, 0.5, 3, 12, 14.25],
        }
    )
