"""The redundant network with an adaptable decoder, which has no reduced form."""

from collections.abc import Iterator

from smtorch.benchmark.cases.redundant import compare
from smtorch.benchmark.timing import Row


def measure(quick: bool) -> Iterator[Row]:
    yield compare("redundant_full", "adaptable", 5, "both update all the weights", quick)
