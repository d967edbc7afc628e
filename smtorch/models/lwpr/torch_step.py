"""LWPR on a plane, as array expressions over every field at once: the reference backend.

`rows` is shaped (runs, outputs, fields, row), and `f` holds its named views. With two inputs each
field has both projections from the start, so the two share one count and one forgetting factor.
"""

from types import SimpleNamespace

import torch
from torch import Tensor, where
from torch.linalg import vecdot

from smtorch.lwpr.kernel import FIELDS, PRUNED, REFUSED, SINGULAR
from smtorch.lwpr.layout import (
    ACTIVE,
    FLATTEST,
    LEAST_ENERGY,
    LEAST_VOLUME,
    SHARPEST,
    TINY,
    named,
)
from smtorch.lwpr.rule import Rule

N = 2
Fields = SimpleNamespace


def learn_sample(
    rows: Tensor, tally: Tensor, fresh: Tensor, rule: Rule, x: Tensor, y: Tensor
) -> Tensor:
    """Learn in place from x (runs, 2) and y (runs, outputs); return the kernel's record."""
    x, y = x[:, None, None], y[..., None]
    learnt = rows.clone()
    f = named(learnt)
    q = where(_exists(rows, tally), squared_distance(f, x), torch.inf)
    w, dw, ddw = activation(q, rule.bisquare)
    active = w > ACTIVE
    settled = f.samples[..., 0] * (1 - f.forgetting[..., 0]) > 0.1

    e, e_cv, scores = _regress(f, x, y, w, settled)
    if rule.update_D:
        regressed = learnt.clone()
        derivatives = _cost_derivatives(f, rule, w, e, e_cv, scores)
        _descend_metric(f, rule, x - f.centre, (w, dw, ddw), derivatives)
        _rebuild_metric(f, named(fresh))
        learnt.copy_(where(settled[..., None], learnt, regressed))
        tally[..., SINGULAR] += (active & (f.singular > named(rows).singular)).sum(-1)
    f.samples.mul_(f.forgetting).add_(1)
    f.forgetting.mul_(rule.tau_lambda).add_((1 - rule.tau_lambda) * rule.final_lambda)
    rows.copy_(where(active[..., None], learnt, rows))

    estimate = _mean(y - e, w * active * f.trusted)
    if not rule.fixed_centres:
        _add_or_prune(rows, tally, fresh, rule, x, y, q)
    f = named(rows)
    radius = _mean(f.radius, _exists(rows, tally) * (1 - f.singular))
    local_error = _mean(e_cv.abs(), active)
    return torch.stack([estimate, local_error, active.sum(-1), radius, tally[..., FIELDS]], dim=-1)


def predict(rows: Tensor, tally: Tensor, rule: Rule, points: Tensor) -> Tensor:
    """The blend of the local predictions at `points`, shaped (points, runs, outputs).

    `points` is shaped (points, 2), or (points, runs, 2) if each run has its own.
    """
    f, x = named(rows), (points if points.dim() == 3 else points[:, None])[:, :, None, None]
    w = activation(squared_distance(f, x), rule.bisquare)[0]
    local = f.offset + _of_mature(f, _running(f.slope * _project(f, x - f.mean)[0]))
    return _mean(local, w * (w > ACTIVE) * _exists(rows, tally) * f.trusted)


def activation(q: Tensor, bisquare: bool) -> tuple[Tensor, Tensor, Tensor]:
    """The activation at squared distance q, and its first two derivatives by q."""
    if bisquare:
        a = (1 - q / 4).clamp(min=0)
        return a**2, -a / 2, torch.full_like(a, 1 / 8)
    w = torch.exp(-q / 2)
    return w, -w / 2, w / 4


def _exists(rows: Tensor, tally: Tensor) -> Tensor:
    return torch.arange(rows.shape[-2], device=rows.device) < tally[..., FIELDS, None]


def _mean(values: Tensor, weights: Tensor) -> Tensor:
    """Over fields; 0 where no field has weight."""
    total = weights.sum(-1)
    return where(weights > 0, weights * values, 0).sum(-1) / where(total > 0, total, 1)


def squared_distance(f: Fields, x: Tensor) -> Tensor:
    d = x - f.centre
    return vecdot(d, vecdot(f.D, d[..., None, :]))


def _running(terms: Tensor) -> Tensor:
    """The running sum over the two projections. `cumsum` is not deterministic on CUDA."""
    return torch.stack([terms[..., 0], terms.sum(-1)], dim=-1)


def _of_mature(f: Fields, by_projection: Tensor) -> Tensor:
    """The second projection counts only after enough samples."""
    return where(f.samples[..., 1] > 2 * N, by_projection[..., 1], by_projection[..., 0])


def _project(f: Fields, z: Tensor) -> tuple[Tensor, Tensor]:
    """The scores of a centred input, and the deflated input behind each."""
    deflated = z - vecdot(f.direction[..., 0, :], z)[..., None] * f.loading[..., 0, :]
    inputs = torch.stack([z, deflated], dim=-2)
    return vecdot(f.direction, inputs), inputs


def _regress(
    f: Fields, x: Tensor, y: Tensor, w: Tensor, settled: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """Weighted means and incremental partial least squares. Returns e, e_cv and the new scores."""
    keep, w1 = f.forgetting, w[..., None]
    f.weight.mul_(keep).add_(w1)
    f.mean += w1 / f.weight[..., :1] * (x - f.mean)
    f.offset += w / f.weight[..., 0] * (y - f.offset)
    centred = (y - f.offset)[..., None]

    s, z = _project(f, x - f.mean)
    left = centred - _running(f.slope * s)  # the slopes have not seen this sample yet
    given = torch.cat([centred, left[..., :1]], dim=-1)
    f.direction_sum.mul_(0.9 + 0.1 * keep[..., None]).add_((w1 * given)[..., None] * z)
    length = f.direction_sum.square().sum(-1, keepdim=True)
    f.direction[:] = where(length > 1e-24, f.direction_sum / length.sqrt(), f.direction)
    f.energy.mul_(keep).add_(w1 * s**2).clamp_(min=LEAST_ENERGY)
    f.slope[:] = f.slope_sum.mul_(keep).add_(w1 * s * given) / f.energy
    f.loading_sum.mul_(keep[..., None]).add_((w1 * s)[..., None] * z)
    f.loading[:] = f.loading_sum / f.energy[..., None]
    f.freedom.mul_(keep[..., 1]).add_(((w1 * s) ** 2 / f.energy).sum(-1))

    s, _ = _project(f, x - f.mean)
    e, e_cv = _of_mature(f, centred - _running(f.slope * s)), _of_mature(f, left)
    f.fit_error[:] = where(settled, keep[..., 1] * f.fit_error + w * e**2, f.fit_error)
    f.cv_error[:] = where(settled[..., None], keep * f.cv_error + w1 * left**2, f.cv_error)
    f.trusted.masked_fill_(f.samples[..., 0] > 2 * N, 1)
    f.local_error[:] = e_cv
    return e, e_cv, s


def _cost_derivatives(
    f: Fields, rule: Rule, w: Tensor, e: Tensor, e_cv: Tensor, s: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """The transient multiplier T and the cost's two derivatives by w; H and G then move on."""
    W, E, g = f.weight[..., 0], _of_mature(f, f.cv_error), s / f.energy
    T = (f.fit_error / (E + TINY)).clamp(max=1) ** 4
    T = T if rule.transient_multiplier else torch.ones_like(T)
    spread, gH, ggG = vecdot(g, s), vecdot(g, f.trace_h), vecdot(g**2, f.trace_g)
    dJ = (e_cv**2 - E / W - 2 * (e * gH + ggG)) / W
    ddJ = (2 * (e**2 * spread - e_cv**2 / W) + E / W**2 + 4 * e * gH * (1 / W + spread)) / W

    gain, term = (T / (1 - w * spread))[..., None], (w * e_cv)[..., None] * s
    f.trace_h.mul_(f.forgetting).add_(gain * term)
    f.trace_g.mul_(f.forgetting).add_(gain * term**2)
    return T, dJ, ddJ


def _descend_metric(
    f: Fields, rule: Rule, d: Tensor, activations: tuple[Tensor, ...], cost: tuple[Tensor, ...]
) -> None:
    """One gradient step on the free elements of M."""
    w, dw, ddw, T, dJ, ddJ = (value[..., None, None] for value in (*activations, *cost))
    free = torch.ones(N, N, dtype=torch.bool, device=d.device).triu()
    free = free.tril() if rule.diag_only else free
    d = d[..., None, :]
    dq = 2 * d * vecdot(f.M, d)[..., None]
    penalty = w / f.weight[..., :1, None] * 4 * rule.penalty / N
    gradient = T * (dw * dq * dJ + penalty * (f.M @ f.D))
    if rule.meta:
        sizes = f.D.diagonal(0, -2, -1)[..., None, :] + f.M**2 + (f.M**2).sum(-1, keepdim=True)
        curvature = T * (
            (ddw * dq**2 + 2 * dw * d**2) * dJ + (dw * dq) ** 2 * ddJ + penalty * sizes
        )
        change = (rule.meta_rate * gradient * f.meta_trace).clamp(-0.1, 0.1)
        f.log_rate[:] = where(free, (f.log_rate - change).clamp(-10, 10), f.log_rate)
        f.rate[:] = where(free, f.log_rate.exp(), f.rate)
        trace = f.meta_trace * (1 - f.rate * curvature).clamp(min=0) - f.rate * gradient
        f.meta_trace[:] = where(free, trace, f.meta_trace)
    step = where(free, f.rate * gradient, 0)
    too_fast = step > 0.1 * f.M.abs().amax((-2, -1), keepdim=True)
    f.rate[:] = where(too_fast, f.rate / 2, f.rate)
    f.M -= where(too_fast, 0, step)


def _rebuild_metric(f: Fields, fresh: Fields) -> None:
    f.D[:] = f.M.mT @ f.M
    pivots, first = f.M.diagonal(0, -2, -1), fresh.M.diagonal()
    f.radius[:] = pivots.prod(-1).abs().clamp(min=LEAST_VOLUME).rsqrt()
    f.singular.masked_fill_(~((pivots > FLATTEST * first) & (pivots < SHARPEST * first)).all(-1), 1)


def _add_or_prune(
    rows: Tensor, tally: Tensor, fresh: Tensor, rule: Rule, x: Tensor, y: Tensor, q: Tensor
) -> None:
    def row_at(index: Tensor) -> Tensor:
        return rows.gather(-2, index[..., None].expand(*index.shape, rows.shape[-1]))

    place, count = torch.arange(rows.shape[-2], device=rows.device), tally[..., FIELDS, None]
    q1, first = q.min(-1, keepdim=True)
    q2, second = where(place == first, torch.inf, q).min(-1, keepdim=True)
    w1, w2 = activation(q1, rule.bisquare)[0], activation(q2, rule.bisquare)[0]
    wanted = w1 <= rule.w_gen
    add, prune = wanted & (count < rule.max_fields), ~wanted & (w2 > rule.w_prune)

    traces = [named(row_at(k)).D.diagonal(0, -2, -1).sum(-1) for k in (first, second)]
    wider = where(traces[0] < traces[1], first, second)
    newcomer = _newcomer(fresh, row_at(first), x, y, w1 > 0.1 * rule.w_gen)
    rows[:] = where((prune & (place == wider))[..., None], row_at((count - 1).clamp(min=0)), rows)
    rows[:] = where((add & (place == count))[..., None], newcomer, rows)
    tally[..., FIELDS, None] += add.long() - prune.long()
    tally[..., PRUNED, None] += prune
    tally[..., REFUSED, None] += wanted & ~add


def _newcomer(fresh: Tensor, parent: Tensor, x: Tensor, y: Tensor, close: Tensor) -> Tensor:
    """A field centred on x. It inherits its shape from a trusted parent that is close enough."""
    stranger = fresh.expand_as(parent).clone()
    named(stranger).centre[:], named(stranger).offset[:] = x, y
    heir = stranger.clone()
    child, elder = named(heir), named(parent)
    for name in ("D", "M", "rate", "offset", "radius", "singular"):
        getattr(child, name).copy_(getattr(elder, name))
    child.log_rate[:] = torch.log(child.rate + TINY)
    return where((close & (elder.trusted > 0))[..., None], heir, stranger)
