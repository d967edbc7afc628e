"""What one receptive field does with one sample: the parts of the compiled kernels.

`f` is the field's row and `n` the number of inputs. `torch_step.py` holds the same equations as
array expressions. The order of the steps is that of the LWPR library, and matters.
"""

import math

from smtorch.lwpr.layout import (
    FLATTEST,
    LEAST_ENERGY,
    LEAST_VOLUME,
    SHARPEST,
    TINY,
    Row,
    inlined,
    layout,
)
from smtorch.lwpr.rule import Rule


@inlined
def activation(q: float, bisquare: bool) -> tuple[float, float, float]:
    """The activation at squared distance `q`, and its first two derivatives by `q`."""
    if bisquare:
        a = max(0.0, 1.0 - 0.25 * q)
        return a * a, -0.5 * a, 0.125
    w = math.exp(-0.5 * q)
    return w, -0.5 * w, 0.25 * w


@inlined
def projections_in_use(f: Row, n: int) -> int:
    """The newest projection is left out until it has seen enough samples."""
    at = layout(n)
    projections = int(f[at.projections])
    return projections if f[at.samples + projections - 1] > 2 * n else projections - 1


@inlined
def project(f: Row, n: int, projections: int, x: Row, z: Row, scores: Row) -> None:
    """Fill `scores`, deflating the centred input in `z`."""
    at = layout(n)
    for i in range(n):
        z[i] = x[i] - f[at.mean + i]
    for j in range(projections):
        score = 0.0
        for i in range(n):
            score += f[at.direction + j * n + i] * z[i]
        for i in range(n):
            z[i] -= score * f[at.loading + j * n + i]
        scores[j] = score


@inlined
def regress(
    f: Row, n: int, projections: int, x: Row, y: float, w: float, z: Row, scores: Row
) -> tuple[float, float]:
    """Update the means and the partial least squares fit; return the errors e and e_cv."""
    at = layout(n)
    share = w / (f[at.forgetting] * f[at.weight] + w)
    for i in range(n):
        f[at.mean + i] += share * (x[i] - f[at.mean + i])
        z[i] = x[i] - f[at.mean + i]
    f[at.offset] += share * (y - f[at.offset])
    error = y - f[at.offset]

    last = projections - 1
    settled = f[at.samples] * (1.0 - f[at.forgetting]) > 0.1
    in_use = projections if f[at.samples + last] > 2 * n else last
    residual = cv_error = error
    f[at.freedom] *= f[at.forgetting + last]
    for j in range(projections):
        residual = _fit_projection(f, n, j, w, z, residual)
        if j < in_use:
            cv_error = residual
        if settled:
            f[at.cv_error + j] = f[at.forgetting + j] * f[at.cv_error + j] + w * residual * residual

    project(f, n, projections, x, z, scores)
    for j in range(projections):
        if j < in_use:
            error -= f[at.slope + j] * scores[j]
    if settled:
        f[at.fit_error] = f[at.forgetting + last] * f[at.fit_error] + w * error * error
    if f[at.samples] > 2 * n:
        f[at.trusted] = 1.0
    f[at.local_error] = cv_error
    return error, cv_error


@inlined
def _fit_projection(f: Row, n: int, j: int, w: float, z: Row, residual: float) -> float:
    """Update projection `j`, deflate `z`, and return what the old slope leaves of `residual`."""
    at = layout(n)
    u, p = at.direction + j * n, at.loading + j * n
    A, B = at.direction_sum + j * n, at.loading_sum + j * n
    keep = f[at.forgetting + j]
    score = length = 0.0
    for i in range(n):
        score += f[u + i] * z[i]
        f[A + i] = (0.9 + 0.1 * keep) * f[A + i] + w * residual * z[i]
        length += f[A + i] * f[A + i]
    if length > 1e-24:
        scale = 1.0 / math.sqrt(length)
        for i in range(n):
            f[u + i] = scale * f[A + i]

    weighted = w * score
    left = residual - f[at.slope + j] * score
    f[at.weight + j] = keep * f[at.weight + j] + w
    f[at.energy + j] = max(keep * f[at.energy + j] + weighted * score, LEAST_ENERGY)
    per_energy = 1.0 / f[at.energy + j]
    f[at.slope_sum + j] = keep * f[at.slope_sum + j] + weighted * residual
    f[at.slope + j] = f[at.slope_sum + j] * per_energy
    f[at.freedom] += weighted * weighted * per_energy
    for i in range(n):
        f[B + i] = keep * f[B + i] + weighted * z[i]
        z[i] -= score * f[p + i]
        f[p + i] = f[B + i] * per_energy
    return left


@inlined
def cost_derivatives(
    f: Row, n: int, projections: int, rule: Rule, w: float, e: float, e_cv: float, scores: Row
) -> tuple[float, float, float]:
    """The transient multiplier and the cost's two derivatives by `w`; H and G then move on."""
    at = layout(n)
    last = projections - 1
    mature = projections == 1 or f[at.samples + last] > 2 * n
    E = f[at.cv_error + last] if mature else f[at.cv_error + last - 1]
    transient = 1.0
    if rule.transient_multiplier:
        ratio = min(1.0, f[at.fit_error] / (E + TINY))
        transient = (ratio * ratio) * (ratio * ratio)

    spread = past_h = past_g = 0.0  # the leverage is w * spread
    window = 1.0 - f[at.forgetting]
    for j in range(projections):
        if f[at.samples + j] * window > 0.1:
            g = scores[j] / f[at.energy + j]
            spread += g * scores[j]
            past_h += g * f[at.trace_h + j]
            past_g += g * g * f[at.trace_g + j]
    per_weight = 1.0 / f[at.weight]
    first = per_weight * (e_cv * e_cv - E * per_weight - 2.0 * (e * past_h + past_g))
    second = per_weight * (
        2.0 * (e * e * spread - e_cv * e_cv * per_weight)
        + E * per_weight * per_weight
        + 4.0 * e * past_h * (per_weight + spread)
    )

    gain = transient / (1.0 - w * spread)
    for j in range(projections):
        if f[at.samples + j] * window > 0.1:
            term = w * scores[j] * e_cv
            f[at.trace_h + j] = f[at.forgetting + j] * f[at.trace_h + j] + gain * term
            f[at.trace_g + j] = f[at.forgetting + j] * f[at.trace_g + j] + gain * term * term
    return transient, first, second


@inlined
def descend_metric(
    f: Row,
    n: int,
    rule: Rule,
    x: Row,
    activations: tuple[float, float, float],
    derivatives: tuple[float, float, float],
    old: Row,
) -> None:
    """One gradient step on M. `old` keeps the row of M that is being changed."""
    at = layout(n)
    w, dw, ddw = activations
    transient, dJ, ddJ = derivatives
    penalty = w * (1.0 / f[at.weight]) * (4.0 * rule.penalty / n)
    largest = 0.0
    for k in range(n):
        for i in range(k, k + 1 if rule.diag_only else n):
            largest = max(largest, abs(f[at.M + k * n + i]))

    for k in range(n):
        stop = k + 1 if rule.diag_only else n
        Md = row_norm = 0.0
        for i in range(k, stop):
            old[i] = f[at.M + k * n + i]
            Md += old[i] * (x[i] - f[at.centre + i])
            row_norm += old[i] * old[i]
        for m in range(k, stop):
            d = x[m] - f[at.centre + m]
            dq = 2.0 * d * Md
            MD = 0.0
            for i in range(k, stop):
                MD += old[i] * f[at.D + i * n + m]
            gradient = transient * (dw * dq * dJ + penalty * MD)
            if rule.meta:
                curvature = (ddw * dq * dq + 2.0 * dw * d * d) * dJ + dw * dq * dw * dq * ddJ
                curvature += penalty * (f[at.D + m * n + m] + old[m] * old[m] + row_norm)
                _learn_rate(f, n, k * n + m, rule.meta_rate, gradient, transient * curvature)
            step = f[at.rate + k * n + m] * gradient
            if step > 0.1 * largest:  # one-sided, as in the library
                f[at.rate + k * n + m] *= 0.5
            else:
                f[at.M + k * n + m] = old[m] - step


@inlined
def _learn_rate(
    f: Row, n: int, element: int, meta_rate: float, gradient: float, curvature: float
) -> None:
    at = layout(n)
    trace = f[at.meta_trace + element]
    change = min(0.1, max(-0.1, meta_rate * gradient * trace))
    f[at.log_rate + element] = min(10.0, max(-10.0, f[at.log_rate + element] - change))
    rate = math.exp(f[at.log_rate + element])
    f[at.rate + element] = rate
    f[at.meta_trace + element] = trace * max(0.0, 1.0 - rate * curvature) - rate * gradient


@inlined
def rebuild_metric(f: Row, n: int, diag_only: bool, fresh: Row) -> bool:
    """Compute D and the radius from M; return whether the metric has just turned singular."""
    at = layout(n)
    volume = 1.0
    sound = True
    for k in range(n):
        for m in range(k, k + 1 if diag_only else n):
            total = 0.0
            for i in range(k if diag_only else 0, k + 1):
                total += f[at.M + i * n + k] * f[at.M + i * n + m]
            f[at.D + k * n + m] = f[at.D + m * n + k] = total
        pivot, first = f[at.M + k * n + k], fresh[at.M + k * n + k]
        volume *= pivot
        sound &= (pivot > FLATTEST * first) & (pivot < SHARPEST * first)
    volume = max(abs(volume), LEAST_VOLUME)
    f[at.radius] = 1.0 / math.sqrt(volume) if n == 2 else volume ** (-1.0 / n)
    if sound or f[at.singular]:
        return False
    f[at.singular] = 1.0
    return True


@inlined
def count_sample(f: Row, n: int, projections: int, rule: Rule) -> None:
    """Add a projection if the last one has paid off, then count the sample and anneal lambda."""
    at = layout(n)
    if projections < n and _needs_projection(f, n, projections - 1, rule.add_threshold):
        f[at.samples + projections] = f[at.freedom] = 0.0
        projections += 1
        f[at.projections] = projections
    for j in range(projections):
        keep = f[at.forgetting + j]
        f[at.samples + j] = keep * f[at.samples + j] + 1.0
        f[at.forgetting + j] = rule.tau_lambda * keep + (1.0 - rule.tau_lambda) * rule.final_lambda


@inlined
def _needs_projection(f: Row, n: int, last: int, threshold: float) -> bool:
    at = layout(n)
    seen = f[at.samples + last]
    if seen <= 0.99 * f[at.samples] or seen * (1.0 - f[at.forgetting + last]) <= 0.5:
        return False
    error = f[at.cv_error + last] / f[at.weight + last] + TINY
    return bool(error < threshold * (f[at.cv_error + last - 1] / f[at.weight + last - 1] + TINY))
