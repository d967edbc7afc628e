"""Serial compiled kernels, spread over threads. Results never depend on the thread count."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from functools import cache, partial
from itertools import pairwise
from typing import Any, TypeVar

import numba
from threadpoolctl import ThreadpoolController

from smtorch.compiling.cache import KernelCache

Item = TypeVar("Item")
Result = TypeVar("Result")

# Ctrl-C reaches the main thread only. Long loops on other threads watch this instead.
CANCELLED = threading.Event()
_thread_limit: int | None = None
_caller = threading.local()


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile on first use, without the GIL. Division by zero gives inf or NaN, as in NumPy.

    Rounding must not depend on what was compiled first. So no kernel inherits `fastmath`, and one
    that asks for it must not multiply complex numbers: numba compiles that product only once.
    """
    if function is None:
        return partial(kernel, **options)
    options = {"nogil": True, "error_model": "numpy", "fastmath": False, **options}
    compiled: Any = numba.njit(**options)(function)
    compiled._cache = KernelCache(compiled)
    return compiled


def thread_count() -> int:
    """Threads that this process may use. joblib gives each worker its share by OMP_NUM_THREADS."""
    if _thread_limit is not None:
        return _thread_limit
    share = os.environ.get("OMP_NUM_THREADS", "")
    if share.isdigit() and int(share) > 0:
        return int(share)
    return numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]


@contextmanager
def limit_threads(count: int | None) -> Iterator[None]:
    global _thread_limit
    previous, _thread_limit = _thread_limit, count or _thread_limit
    try:
        yield
    finally:
        _thread_limit = previous


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def single_threaded_blas() -> AbstractContextManager[Any]:
    """We spread runs over the cores ourselves, and BLAS rounds differently on more threads."""
    return _libraries().limit(limits=1, user_api="blas")


def _own_pool() -> ThreadPoolExecutor:
    """Kept between calls, because new threads share one core for their first milliseconds.

    Each calling thread has its own, so that nested calls cannot wait for each other.
    """
    wanted = os.getpid(), thread_count()  # Threads do not survive a fork.
    if getattr(_caller, "made_for", None) != wanted:
        _caller.made_for, _caller.pool = wanted, ThreadPoolExecutor(thread_count())
    return _caller.pool


def map_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map`, in order, on threads. It pays only where `function` spends its time in kernels."""
    items = list(items)
    if min(thread_count(), len(items)) <= 1:
        yield from map(function, items)
        return
    pool = _own_pool()
    futures = deque(pool.submit(function, item) for item in items)
    try:
        while futures:
            futures[0].result()
            yield futures.popleft().result()
    finally:
        wait([future for future in futures if not future.cancel()])


def spread(function: Callable[[slice], object], count: int) -> None:
    """Call `function` on slices that share `range(count)` out evenly, one per thread."""
    parts = max(1, min(thread_count(), count))
    edges = [count * part // parts for part in range(parts + 1)]
    list(map_threads(function, [slice(*pair) for pair in pairwise(edges)]))
