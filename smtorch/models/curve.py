"""Learning curves, kept in bins so that memory does not grow with the length of a run."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from smtorch.parallel import kernel

MAX_BINS = 2000


def bin_edges(length: int, breaks: Iterable[int] = ()) -> np.ndarray:
    """Single trials if few enough, else bins that widen with time. Every break is an edge."""
    if length <= MAX_BINS:
        return np.arange(length + 1)
    spaced = np.round(np.geomspace(1, length, MAX_BINS)).astype(np.int64)
    return np.unique([0, *spaced, length, *(edge for edge in breaks if 0 < edge < length)])


def last_tenth(start: int, stop: int) -> range:
    return range(stop - max(1, (stop - start) // 10), stop)


@kernel
def _accumulate(sums: np.ndarray, edges: np.ndarray, first: int, values: np.ndarray) -> None:
    # Adding in trial order makes each sum independent of where the blocks end.
    stop = first + values.shape[1]
    for run in range(values.shape[0]):
        for index in range(np.searchsorted(edges, first, "right") - 1, sums.shape[1]):
            if edges[index] >= stop:
                break
            total = sums[run, index]
            for value in values[run, max(edges[index] - first, 0) : edges[index + 1] - first]:
                total += value
            sums[run, index] = total


class Curve(torch.nn.Module):
    """One measure over time, for every run. Assign it to an attribute of a model to have it
    logged, checkpointed and written under that attribute's name."""

    sums: Tensor

    def __init__(
        self, runs: int, edges: np.ndarray, label: str, unit: str = "trial", log: bool = False
    ) -> None:
        super().__init__()
        self.edges = np.asarray(edges, dtype=np.int64)
        self.label, self.unit, self.log = label, unit, log
        self.recorded = 0
        self.register_buffer("sums", torch.zeros(runs, len(edges) - 1, dtype=torch.float64))

    def record(self, values: Tensor | np.ndarray) -> None:
        """Append the values of the next trials, shaped (runs, trials)."""
        first, self.recorded = self.recorded, self.recorded + values.shape[1]
        if isinstance(values, np.ndarray):
            _accumulate(self.sums.numpy(), self.edges, first, np.ascontiguousarray(values))
        else:
            bins = np.searchsorted(self.edges, np.arange(first, self.recorded), "right") - 1
            # Trial by trial, since a GPU's index_add_ adds in any order.
            for index, column in zip(bins.tolist(), values.double().unbind(1), strict=True):
                self.sums[:, index].add_(column)

    @property
    def complete_bins(self) -> int:
        return int(np.searchsorted(self.edges, self.recorded, "right")) - 1

    @property
    def ends(self) -> np.ndarray:
        """The last trial of each complete bin, counting from 1."""
        return self.edges[1 : self.complete_bins + 1]

    def values(self, first_bin: int = 0) -> np.ndarray:
        """The mean of each complete bin, shaped (runs, bins)."""
        bins = slice(first_bin, self.complete_bins)
        return self.sums[:, bins].cpu().numpy() / np.diff(self.edges)[bins]

    def mean(self, trials: range) -> np.ndarray:
        """Each run's exact mean over `trials`, whose two ends must be bin edges."""
        first, last = np.searchsorted(self.edges, [trials.start, trials.stop])
        if (self.edges[first], self.edges[last]) != (trials.start, trials.stop):
            raise ValueError(f"{trials} does not end on bin edges: list its ends in `breaks`.")
        return self.sums[:, first:last].cpu().numpy().sum(axis=1) / len(trials)

    def table(self) -> pd.DataFrame:
        """A row per bin, with the mean, SD and median over runs."""
        values = self.values()
        return pd.DataFrame(
            {
                "time_unit": self.unit,
                "first": self.edges[: self.complete_bins] + 1,
                "last": self.ends,
                "mean": values.mean(axis=0),
                "sd": values.std(axis=0, ddof=int(len(values) > 1)),
                "median": np.median(values, axis=0),
            }
        )

    def get_extra_state(self) -> int:
        return self.recorded

    def set_extra_state(self, state: int) -> None:
        self.recorded = state
