import argparse

import numpy as np
import pandas as pd
import pytest

from smtorch.tables import options
from smtorch.tables.trials import read_table


@pytest.fixture
def tidy():
    """Two simulated people with every trial type and one missed reach."""
    table = pd.DataFrame(
        {
            "participant": ["007"] * 12 + ["9e5432"] * 12,
            "trial": np.tile(np.arange(1, 13), 2),
            "target": np.tile([45.0, 337.5, 180.0, 270.0], 6),
            "perturbation": np.tile([0.0] * 4 + [-30.5] * 8, 2),
            "feedback": (["cursor"] * 8 + ["clamp"] * 2 + ["none"] * 2) * 2,
            "hand": np.random.default_rng(0).normal(4, 9, 24).round(3),
        }
    )
    table.loc[5, "hand"] = np.nan
    return table


@pytest.fixture
def save(tmp_path):
    """Write a data frame or text to a file, and return its path."""

    def write(content, name="trials.csv", encoding="utf-8"):
        text = content
        if isinstance(content, pd.DataFrame):
            text = content.to_csv(index=False, lineterminator="\n")
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return path

    return write


@pytest.fixture
def read():
    """Read files with command-line flags."""
    parser = argparse.ArgumentParser()
    options.add_arguments(parser)

    def with_flags(source, *flags):
        return read_table(source, options.layout_from_arguments(parser.parse_args(flags)))

    return with_flags
