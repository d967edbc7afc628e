"""Most of the paper's claims say that a result rises or falls along a series of networks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.stats import wilcoxon

from smtorch.papers.claim import (
    Arrays,
    Check,
    Control,
    Estimate,
    Values,
    falling,
    over_runs,
    rising,
)
from smtorch.papers.redundant.experiments import Series

Results = Mapping[Any, Arrays]
Measured = dict[str, Estimate | float]

SIGNIFICANT = 0.05


def p_value(differences: np.ndarray, alternative: str = "greater") -> float:
    """The paper's test, Wilcoxon's signed ranks. Equal results are no evidence of a difference."""
    if not differences.any():
        return 1.0
    return float(wilcoxon(differences, alternative=alternative, method="approx").pvalue)


def each(
    results: Results, metric: str, statistic: Callable[..., Any] = np.mean
) -> dict[str, Estimate]:
    return {f"{metric} at {at}": over_runs(run[metric], statistic) for at, run in results.items()}


def mean_curve_speed(result: Arrays) -> Estimate:
    value, *resampled = result["mean_curve_speeds"]
    return Estimate(float(value), *np.percentile(resampled, [2.5, 97.5]).tolist())


def control(
    statement: str, series: Series, metric: str, statistic: Callable[..., Any] = np.mean
) -> Control:
    return Control(statement, [series], lambda results: each(results, metric, statistic))


@dataclass(frozen=True)
class Trend:
    """The mean of `metric` moves one way along `series`, and its two ends differ significantly.

    With `ties`, a step may be flat within sampling error. That is for the cases in which the paper
    reports a tie, or in which noise differs between the networks that are compared.
    """

    series: Series
    metric: str
    rises: bool
    ties: bool = False

    def measure(self, results: Results) -> Measured:
        values = [result[self.metric] for result in results.values()]
        first, *_, last = self.series
        sign = 1 if self.rises else -1
        measured: Measured = {
            f"{self.metric}, change from {first} to {last}": over_runs(values[-1] - values[0]),
            **each(results, self.metric),
            self._ends: p_value(sign * (values[-1] - values[0])),
        }
        if self.ties:
            reversals = [p_value(sign * (before - after)) for before, after in pairwise(values)]
            measured[self._reversal] = min(1.0, len(reversals) * min(reversals))  # Bonferroni
        return measured

    @property
    def _ends(self) -> str:
        return f"p of {'a rise' if self.rises else 'a fall'} in {self.metric} from end to end"

    @property
    def _reversal(self) -> str:
        return f"p of any step {'down' if self.rises else 'up'} in {self.metric}"

    @property
    def checks(self) -> list[Check]:
        def ends_differ(values: Values) -> bool:
            return values[self._ends] < SIGNIFICANT

        ends = f"{self._ends} < {SIGNIFICANT}"
        if self.ties:  # One check, since no effect at all would pass its second half.
            text = f"{ends}, and {self._reversal} > {SIGNIFICANT}"
            return [Check(text, lambda v: ends_differ(v) and v[self._reversal] > SIGNIFICANT)]
        order = rising if self.rises else falling
        return [order(*(f"{self.metric} at {at}" for at in self.series)), Check(ends, ends_differ)]


def judged_by(*trends: Trend) -> dict[str, Any]:
    """The experiments, measure and checks of a claim that consists of these trends."""

    def measure(*results: Results) -> Measured:
        parts = (trend.measure(result) for trend, result in zip(trends, results, strict=True))
        return {name: value for part in parts for name, value in part.items()}

    return {
        "experiments": [trend.series for trend in trends],
        "measure": measure,
        "checks": [check for trend in trends for check in trend.checks],
    }


def speed_rises(series: Series, ties: bool = False) -> Trend:
    return Trend(series, "speed", rises=True, ties=ties)


def area_falls(series: Series, ties: bool = False) -> Trend:
    return Trend(series, "area", rises=False, ties=ties)
