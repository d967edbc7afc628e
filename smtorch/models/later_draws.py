"""The random streams of a model that continues another."""

import numpy as np

from smtorch.draws import Draws


class LaterDraws(Draws):
    """A range of trials goes on where the earlier runs stopped. A plain count is what the
    network drew at its birth, so it comes from `first`."""

    def __init__(self, seed: int, name: str, runs: int, earlier: int, first: Draws) -> None:
        super().__init__(seed, name, runs)
        self._now, self._earlier, self._first = Draws(seed, name, runs), earlier, first

    def uniform(self, trials: range | int, *shape: int) -> np.ndarray:
        source, trials = self._placed(trials)
        return source.uniform(trials, *shape)

    def normal(self, trials: range | int, *shape: int) -> np.ndarray:
        source, trials = self._placed(trials)
        return source.normal(trials, *shape)

    def integers(self, count: int, trials: range | int, *shape: int) -> np.ndarray:
        source, trials = self._placed(trials)
        return source.integers(count, trials, *shape)

    def _placed(self, trials: range | int) -> tuple[Draws, range | int]:
        if isinstance(trials, range):
            return self._now, range(trials.start + self._earlier, trials.stop + self._earlier)
        return self._first, trials
