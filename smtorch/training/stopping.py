"""SIGINT and SIGTERM as requests to stop, which a run honours between two steps."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

# Wrappers such as make and timeout pass one signal on twice, which is not impatience.
_REPEAT_SECONDS = 2.0


class Stop:
    """`marker` is a file that carries the request to a sweep's workers, on any machine."""

    def __init__(self, marker: Path | None = None, tell_others: bool = False) -> None:
        self.marker, self.tell_others = marker, tell_others
        self.signal: int | None = None
        self._since = 0.0
        self._insisted = False

    @property
    def requested(self) -> bool:
        return self.signal is not None or (self.marker is not None and self.marker.exists())

    @property
    def exit_status(self) -> int:
        return 128 + (self.signal or signal.SIGTERM)

    def install(self) -> dict[int, Any]:
        """Returns the handlers that were replaced."""
        if threading.current_thread() is not threading.main_thread():
            return {}
        return {n: signal.signal(n, self._handle) for n in (signal.SIGINT, signal.SIGTERM)}

    @contextmanager
    def listening(self) -> Iterator["Stop"]:
        previous = self.install()
        try:
            with self.interruptible():
                yield self
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """A second Ctrl-C comes out as itself, though Lightning and numba raise other things."""
        try:
            yield
        except BaseException:
            if self._insisted:
                raise KeyboardInterrupt from None
            raise

    def _handle(self, number: int, _frame: object) -> None:
        if self.signal is None:
            self.signal, self._since = number, time.monotonic()
            if self.tell_others and self.marker is not None:
                with suppress(OSError):
                    self.marker.touch()
        elif number == signal.SIGINT and time.monotonic() - self._since > _REPEAT_SECONDS:
            self._insisted = True
            raise KeyboardInterrupt
