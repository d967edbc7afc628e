"""Batches that are made anew on each pass, from the model as it then stands."""

from collections.abc import Callable, Iterator
from typing import Any


class Batches:
    def __init__(self, make: Callable[[], Iterator[Any]]) -> None:
        self.make = make

    def __iter__(self) -> Iterator[Any]:
        return self.make()
