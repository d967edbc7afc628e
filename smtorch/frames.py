"""Tidy tables from several of one kind."""

from collections.abc import Mapping
from typing import Any

import pandas as pd


def stacked(tables: Mapping[Any, pd.DataFrame], key: str) -> pd.DataFrame:
    """One under another, with each table's label in a first column named `key`."""
    return pd.concat(tables, names=[key]).reset_index(key).reset_index(drop=True)
