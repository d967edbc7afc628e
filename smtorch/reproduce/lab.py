"""Runs each experiment once, and keeps its arrays for the claims that share it."""

import hashlib
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from smtorch.files import atomic
from smtorch.papers.claim import Arrays, Experiment, Experiments, Null
from smtorch.parallel import CANCELLED, thread_count
from smtorch.reports.terminal import progress
from smtorch.reproduce.fingerprint import fingerprint

# Each experiment also spreads its own runs over the cores, so more would only cost memory.
_MOST_AT_ONCE = 4
_AS_TRAINED = Null("")


class Lab:
    """With a `store` folder, finished experiments outlive the process."""

    def __init__(self, quick: bool = False, seed: int = 0, store: Path | None = None) -> None:
        self.quick, self.seed, self.store = quick, seed, store
        self.reused = 0
        self._results: dict[str, Future[Arrays]] = {}

    def concrete(self, experiment: Experiment, changes: Mapping[str, Any] = {}) -> Experiment:
        """The experiment as this lab runs it, under a reading's `changes`."""
        return experiment.but(**{**changes, **(experiment.quick if self.quick else {})})

    def arguments(
        self, experiments: Experiments, changes: Mapping[str, Any] = {}, null: Null = _AS_TRAINED
    ) -> list[Any]:
        """The results, in the shape that a claim's `measure` or a plot's `table` takes them."""
        return [
            null.view(self._result(self.concrete(null.experiment(entry), changes)))
            if isinstance(entry, Experiment)
            else dict(zip(entry, self.arguments(list(entry.values()), changes, null), strict=True))
            for entry in experiments
        ]

    @contextmanager
    def running(self, experiments: Iterable[Experiment]) -> Iterator[None]:
        """Run concrete experiments in the background, in order, behind a progress bar."""
        distinct = {experiment.key: experiment for experiment in experiments}
        # Before any thread starts, since Python 3.11 cannot parse source on two at once.
        paths = {key: self._path(experiment) for key, experiment in distinct.items()}
        pool = ThreadPoolExecutor(min(thread_count(), _MOST_AT_ONCE))
        with progress(total=len(distinct), desc="experiments", unit="", smoothing=0) as bar:
            try:
                for key, experiment in distinct.items():
                    self._results[key] = pool.submit(self._load_or_run, experiment, paths[key])
                    self._results[key].add_done_callback(
                        lambda _: CANCELLED.is_set() or bar.update()
                    )
                yield
            finally:
                CANCELLED.set()
                pool.shutdown(cancel_futures=True)
                CANCELLED.clear()

    def _result(self, experiment: Experiment) -> Arrays:
        if experiment.key not in self._results:
            with ThreadPoolExecutor(1) as pool:
                path = self._path(experiment)
                self._results[experiment.key] = pool.submit(self._load_or_run, experiment, path)
        return self._results[experiment.key].result()

    def _load_or_run(self, experiment: Experiment, path: Path | None) -> Arrays:
        if path is not None:
            # A missing or damaged file only means that the experiment runs again.
            unreadable = (OSError, ValueError, EOFError, zipfile.BadZipFile)
            with suppress(*unreadable), path.open("rb") as file, np.load(file) as stored:
                arrays = dict(stored)
                self.reused += 1
                return arrays
        results = experiment.function(seed=self.seed, **experiment.settings)
        arrays = {name: _plain(values) for name, values in results.items()}
        if path is not None:
            with atomic(path) as partial:
                np.savez(partial, allow_pickle=False, **arrays)
        return arrays

    def _path(self, experiment: Experiment) -> Path | None:
        if self.store is None:
            return None
        identity = f"{experiment.key} {self.seed} {fingerprint(experiment.function.__module__)}"
        return self.store / f"{hashlib.sha256(identity.encode()).hexdigest()[:32]}.npz"


def _plain(values: Any) -> np.ndarray:
    """pandas hands over text as objects, which could only be stored by pickling."""
    array = np.asarray(values)
    return array.astype(str) if array.dtype == object else array
