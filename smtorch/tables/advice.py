"""Options in messages, written so that they can be pasted into a command."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from smtorch.files import shell_command
from smtorch.tables.spelling import quote

_MOST_RANGES = 8
# Where no word can stand for the trials, a long option is better than none.
_MOST_NEEDED_RANGES = 200


def option(flag: str, value: str) -> str:
    return f"--{flag} {shell_command(value)}"


def column_option(role: str, *headers: str) -> str:
    return option("column", f"{role}={'+'.join(headers)}")


def recode_options(role: str, codes: Mapping[str, object]) -> str:
    return " ".join(option("recode", f"{role}:{code}={value}") for code, value in codes.items())


def listed(texts: Iterable[object], most: int = 12) -> str:
    """`'a', 'b' and 3 more`."""
    names = [quote(text) for text in texts]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def trial_ranges(
    trials: pd.DataFrame, chosen: NDArray[np.bool_], most: int = _MOST_NEEDED_RANGES
) -> str | None:
    """`9-32,41-60`, if a few ranges of trial numbers pick exactly these rows of everyone."""
    share = pd.Series(chosen).groupby(trials["trial"].to_numpy()).mean()
    if not share.isin([0, 1]).all() or share.index.min() < 0:
        return None
    edges = np.flatnonzero(np.diff(share.to_numpy(), prepend=0, append=0))
    spans = zip(share.index[edges[::2]], share.index[edges[1::2] - 1], strict=True)
    ranges = [f"{first}-{last}" if last > first else f"{first}" for first, last in spans]
    return ",".join(ranges) if 0 < len(ranges) <= most else None


def feedback_option(trials: pd.DataFrame, chosen: NDArray[np.bool_], kind: str, word: str) -> str:
    """Gives `kind` to the chosen rows: by their numbers if possible, and otherwise by `word`."""
    ranges = trial_ranges(trials, chosen, _MOST_NEEDED_RANGES if word == "TRIALS" else _MOST_RANGES)
    return option("feedback", f"{ranges or word}={kind}")
