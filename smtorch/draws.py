"""Counter-based random numbers.

A draw is a hash (SplitMix64) of the seed, the stream's name, the run and a counter. It does not
depend on the block size, the number of runs or of workers, and resuming needs no generator state.
"""

import hashlib
import math
from collections.abc import Callable

import numpy as np

from smtorch.parallel import kernel, spread

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# Below this many draws, starting threads costs more than it saves.
_WORTH_THREADS = 200_000


@kernel(inline="always")
def bits_at(key: np.uint64, counter: int) -> np.uint64:
    bits = key + (np.uint64(counter) + np.uint64(1)) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel(inline="always")
def uniform_at(key: np.uint64, counter: int) -> float:
    """Uniform on [0, 1)."""
    return np.int64(bits_at(key, counter) >> np.uint64(11)) * 2.0**-53


@kernel
def fill_uniform(key: np.uint64, first: int, out: np.ndarray) -> None:
    for index in range(out.size):
        out[index] = uniform_at(key, first + index)


@kernel
def fill_normal(key: np.uint64, first: int, out: np.ndarray) -> None:
    """Box-Muller: counters 2n and 2n + 1 are the two halves of one pair."""
    for pair in range(first // 2, (first + out.size + 1) // 2):
        radius = math.sqrt(-2.0 * math.log(1.0 - uniform_at(key, 2 * pair)))
        angle = 2.0 * math.pi * uniform_at(key, 2 * pair + 1)
        cosine, sine = math.cos(angle), math.sin(angle)
        index = 2 * pair - first
        if index >= 0:
            out[index] = radius * cosine
        if index + 1 < out.size:
            out[index + 1] = radius * sine


@kernel
def _run_keys(root: np.uint64, runs: int) -> np.ndarray:
    keys = np.empty(runs, np.uint64)
    for run in range(runs):
        keys[run] = bits_at(root, run)
    return keys


@kernel
def _uniform_rows(keys: np.ndarray, first: int, out: np.ndarray) -> None:
    for run in range(keys.size):
        fill_uniform(keys[run], first, out[run])


@kernel
def _normal_rows(keys: np.ndarray, first: int, out: np.ndarray) -> None:
    for run in range(keys.size):
        fill_normal(keys[run], first, out[run])


@kernel
def _integer_rows(keys: np.ndarray, first: int, out: np.ndarray, count: int) -> None:
    for run in range(keys.size):
        key, row = keys[run], out[run]
        for index in range(row.size):
            row[index] = np.int64(uniform_at(key, first + index) * count)


class Draws:
    """One named stream per run. Every method returns an array shaped (runs, trials, *shape).

    `trials` is a range of trial numbers, or a count from 0. A sequence that all runs share is
    `Draws(seed, name).integers(...)[0]`. Kernels may instead fill a buffer from `keys[run]`, with
    `first = trial * prod(shape)`, and get the same numbers.
    """

    def __init__(self, seed: int, name: str, runs: int = 1) -> None:
        digest = hashlib.blake2b(f"{seed}/{name}".encode(), digest_size=8).digest()
        self.keys: np.ndarray = _run_keys(np.uint64(int.from_bytes(digest, "little")), runs)

    def uniform(self, trials: range | int, *shape: int) -> np.ndarray:
        return self._fill(_uniform_rows, np.float64, trials, shape)

    def normal(self, trials: range | int, *shape: int) -> np.ndarray:
        return self._fill(_normal_rows, np.float64, trials, shape)

    def integers(self, count: int, trials: range | int, *shape: int) -> np.ndarray:
        """Uniform on 0 .. count - 1."""
        return self._fill(_integer_rows, np.int64, trials, shape, count)

    def permutations(self, count: int, cycles: range | int) -> np.ndarray:
        """One shuffle of 0 .. count - 1 per cycle."""
        return np.argsort(self.uniform(cycles, count), axis=-1)

    def _fill(
        self,
        rows: Callable[..., None],
        dtype: type,
        trials: range | int,
        shape: tuple[int, ...],
        *arguments: int,
    ) -> np.ndarray:
        trials = trials if isinstance(trials, range) else range(trials)
        width = math.prod(shape)
        out: np.ndarray = np.empty((self.keys.size, len(trials) * width), dtype)

        def fill(runs: slice) -> None:
            rows(self.keys[runs], trials.start * width, out[runs], *arguments)

        if out.size < _WORTH_THREADS:
            fill(slice(None))
        else:
            spread(fill, self.keys.size)
        return out.reshape(self.keys.size, len(trials), *shape)
