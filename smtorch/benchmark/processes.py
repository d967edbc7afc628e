"""Work in a process of its own, so that its peak memory and start-up are its own."""

import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, TypeVar

Result = TypeVar("Result")

# These tie OpenBLAS to an older processor, which would slow the peers.
_BLAS_PINS = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")


def in_new_process(function: Callable[..., Result], *arguments: Any) -> Result:
    pins = {name: os.environ.pop(name) for name in _BLAS_PINS if name in os.environ}
    try:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            return pool.submit(function, *arguments).result()
    finally:
        os.environ.update(pins)
