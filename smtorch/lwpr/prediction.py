"""The compiled prediction of one output, with its confidence bound and its gradient."""

import math

import numpy as np

from smtorch.lwpr.kernel import find_near
from smtorch.lwpr.layout import NO_CONFIDENCE, Row, inlined, layout, row
from smtorch.lwpr.local_model import activation, project, projections_in_use
from smtorch.lwpr.rule import Floats, Rule
from smtorch.parallel import kernel


@inlined
def _local_prediction(f: Row, n: int, in_use: int, w: float, scores: Row) -> tuple[float, float]:
    """One field's prediction and its variance."""
    at = layout(n)
    value, spread = f[at.offset], 0.0
    for j in range(in_use):
        value += f[at.slope + j] * scores[j]
        spread += scores[j] * scores[j] / f[at.energy + j]
    last = max(in_use, 1) - 1
    noise = f[at.cv_error + last] / (f[at.weight + last] - f[at.freedom])
    return value, noise * (1.0 + w * spread)


@inlined
def _local_slope(f: Row, n: int, in_use: int, slope: Row) -> None:
    """The gradient of one field's prediction, by running the deflation backwards."""
    at = layout(n)
    for i in range(n):
        slope[i] = 0.0
    for j in range(in_use - 1, -1, -1):
        along = f[at.slope + j]
        for i in range(n):
            along -= slope[i] * f[at.loading + j * n + i]
        for i in range(n):
            slope[i] += along * f[at.direction + j * n + i]


@inlined
def _activation_slope(f: Row, n: int, x: Row, dw: float, i: int) -> float:
    at = layout(n)
    total = 0.0
    for j in range(n):
        total += f[at.D + i * n + j] * (x[j] - f[at.centre + j])
    return 2.0 * dw * total


@kernel
def predict(
    fields: Floats,
    table: Floats,
    count: int,
    rule: Rule,
    X: Floats,
    cutoff: float,
    results: Floats,
) -> None:
    """Fill a row of `results` per sample: prediction, bound and, if there is room, gradient."""
    n = X.shape[1]
    with_gradient = results.shape[1] > 2
    distances, listed = np.empty((1, count)), np.empty((1, count), np.int64)
    scratch = np.empty((4, n))
    q, near = row(distances, 0), row(listed, 0)
    z, scores = row(scratch, 0), row(scratch, 1)
    weighted_slope, total_slope = row(scratch, 2), row(scratch, 3)
    for t in range(X.shape[0]):
        x, out = row(X, t), row(results, t)
        total = weighted = squares = 0.0
        for i in range(n):
            weighted_slope[i] = total_slope[i] = 0.0
        for index in range(find_near(table, count, n, rule, x, cutoff, q, near)):
            f = row(fields, near[index])
            w, dw, _ = activation(q[near[index]], rule.bisquare)
            if w <= cutoff or not f[layout(n).trusted]:
                continue
            in_use = projections_in_use(f, n)
            project(f, n, in_use, x, z, scores)
            value, variance = _local_prediction(f, n, in_use, w, scores)
            total += w
            weighted += w * value
            squares += w * (variance + value * value)
            if with_gradient:
                _local_slope(f, n, in_use, z)
                for i in range(n):
                    change = _activation_slope(f, n, x, dw, i)
                    weighted_slope[i] += w * z[i] + change * value
                    total_slope[i] += change
        mean = weighted / total if total > 0.0 else 0.0
        out[0] = mean
        out[1] = math.sqrt(abs(squares - mean * weighted)) / total if total > 0.0 else NO_CONFIDENCE
        for i in range(n if with_gradient else 0):
            out[2 + i] = (weighted_slope[i] - mean * total_slope[i]) / total if total > 0.0 else 0.0
