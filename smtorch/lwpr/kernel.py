"""The compiled learning loop over the fields of one output.

Most fields are inactive on any sample. `table` repeats their centres and metrics with a column per
field, so that one pass of vector instructions finds the few that need work.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from smtorch.lwpr.layout import ACTIVE, TINY, Row, inlined, layout, row
from smtorch.lwpr.local_model import (
    activation,
    cost_derivatives,
    count_sample,
    descend_metric,
    rebuild_metric,
    regress,
)
from smtorch.lwpr.rule import Floats, Rule
from smtorch.parallel import kernel

Integers = NDArray[np.int64]

FIELDS, PRUNED, REFUSED, SINGULAR = range(4)  # what `tally` counts
ESTIMATE, LOCAL_ERROR, ACTIVE_FIELDS, RADIUS, FIELD_COUNT = range(5)  # the columns of `record`


@inlined
def find_near(
    table: Floats, count: int, n: int, rule: Rule, x: Row, floor: float, q: Row, near: Row
) -> int:
    """Fill `q` with squared distances, and list the fields that may be more active than `floor`."""
    for k in range(count):
        q[k] = 0.0
    for i in range(n):
        for j in range(i, i + 1 if rule.diag_only else n):
            ci, cj, D = row(table, i), row(table, j), row(table, n + i * n + j)
            xi, xj, copies = x[i], x[j], 1.0 if i == j else 2.0
            for k in range(count):
                q[k] += copies * D[k] * (xi - ci[k]) * (xj - cj[k])
    reach = 4.0 if rule.bisquare else 1e-9 - 2.0 * math.log(floor)
    found = 0
    for k in range(count):
        near[found] = k
        found += q[k] < reach  # a branch here would be mispredicted
    return found


@inlined
def _tabulate(table: Floats, n: int, f: Row, k: int, diag_only: bool) -> None:
    for i in range(n):
        row(table, i)[k] = f[i]
        for j in range(i, i + 1 if diag_only else n):
            row(table, n + i * n + j)[k] = f[n + i * n + j]


@inlined
def _learn_sample(
    n: int,
    fields: Floats,
    table: Floats,
    tally: Integers,
    fresh: Row,
    rule: Rule,
    x: Row,
    y: float,
    q: Row,
    near: Row,
    scratch: Floats,
    record: Row,
) -> int:
    """Update every active field; return how many were listed in `near`."""
    at = layout(n)
    z, scores = row(scratch, 0), row(scratch, 1)
    found = find_near(table, tally[FIELDS], n, rule, x, ACTIVE, q, near)
    weighted = total = local_error = active = 0.0
    for index in range(found):
        k = near[index]
        activations = activation(q[k], rule.bisquare)
        w = activations[0]
        if w <= ACTIVE:
            continue
        f = row(fields, k)
        projections = n if n <= 2 else int(f[at.projections])
        error, cv_error = regress(f, n, projections, x, y, w, z, scores)
        if rule.update_D and f[at.samples] * (1.0 - f[at.forgetting]) > 0.1:
            derivatives = cost_derivatives(f, n, projections, rule, w, error, cv_error, scores)
            descend_metric(f, n, rule, x, activations, derivatives, z)
            if rebuild_metric(f, n, rule.diag_only, fresh):
                tally[SINGULAR] += 1
            _tabulate(table, n, f, k, rule.diag_only)
        count_sample(f, n, projections, rule)
        weighted += f[at.trusted] * w * (y - error)
        total += f[at.trusted] * w
        local_error += abs(cv_error)
        active += 1.0
    record[ESTIMATE] = weighted / total if total > 0.0 else 0.0
    record[LOCAL_ERROR] = local_error / max(active, 1.0)
    record[ACTIVE_FIELDS] = active
    return found


@inlined
def _two_nearest(q: Row, near: Row, found: int, count: int) -> tuple[int, float, int, float]:
    first = second = -1
    q1 = q2 = math.inf
    for index in range(found if found >= 2 else count):
        k = near[index] if found >= 2 else index
        if q[k] < q1:
            first, q1, second, q2 = k, q[k], first, q1
        elif q[k] < q2:
            second, q2 = k, q[k]
    return first, q1, second, q2


@inlined
def _inherit(f: Row, parent: Row, n: int) -> None:
    at = layout(n)
    for i in range(at.D, at.log_rate):
        f[i] = parent[i]
    for i in range(n * n):
        f[at.log_rate + i] = math.log(f[at.rate + i] + TINY)
    for i in (at.offset, at.projections, at.radius, at.singular):
        f[i] = parent[i]


@inlined
def _add_or_prune(
    n: int,
    fields: Floats,
    tally: Integers,
    fresh: Row,
    rule: Rule,
    x: Row,
    y: float,
    nearest: tuple[int, float, int, float],
) -> int:
    """Add or remove at most one field; return the place whose row changed, or -1."""
    at = layout(n)
    count = int(tally[FIELDS])
    first, q1, second, q2 = nearest
    strongest = activation(q1, rule.bisquare)[0]
    if strongest <= rule.w_gen:
        if count >= rule.max_fields:
            tally[REFUSED] += 1
            return -1
        f = row(fields, count)
        for i in range(at.size):
            f[i] = x[i] if i < n else fresh[i]
        f[at.offset] = y
        if strongest > 0.1 * rule.w_gen and row(fields, first)[at.trusted]:
            _inherit(f, row(fields, first), n)
        tally[FIELDS] += 1
        return count
    if rule.w_prune < 1.0 and activation(q2, rule.bisquare)[0] > rule.w_prune:
        trace1 = trace2 = 0.0
        for i in range(n):
            trace1 += row(fields, first)[at.D + i * n + i]
            trace2 += row(fields, second)[at.D + i * n + i]
        wider = first if trace1 < trace2 else second
        for i in range(at.size):
            row(fields, wider)[i] = row(fields, count - 1)[i]
        tally[FIELDS] -= 1
        tally[PRUNED] += 1
        return wider
    return -1


@inlined
def _mean_radius(fields: Floats, count: int, n: int) -> float:
    """Over the sound fields, since one singular metric would swamp the mean."""
    at = layout(n)
    total, sound = 0.0, 0
    for k in range(count):
        if not row(fields, k)[at.singular]:
            total += row(fields, k)[at.radius]
            sound += 1
    return total / max(sound, 1)


def _learner(plane: bool) -> Callable[..., int]:
    @kernel
    def learn(
        fields: Floats,
        table: Floats,
        tally: Integers,
        fresh_rows: Floats,
        rule: Rule,
        X: Floats,
        Y: Floats,
        record: Floats,
        watch_radius: bool,
    ) -> int:
        """Learn from each sample; return how many were done before `fields` ran out of room."""
        n = 2 if plane else X.shape[1]
        room = fields.shape[0]
        distances, listed = np.empty((1, room)), np.empty((1, room), np.int64)
        scratch = np.empty((2, n))
        q, near, fresh = row(distances, 0), row(listed, 0), row(fresh_rows, 0)
        for t in range(X.shape[0]):
            if not rule.fixed_centres and tally[FIELDS] == room < rule.max_fields:
                return t
            x, y, out = row(X, t), Y[t], row(record, t)
            found = _learn_sample(n, fields, table, tally, fresh, rule, x, y, q, near, scratch, out)
            if not rule.fixed_centres:
                nearest = _two_nearest(q, near, found, tally[FIELDS])
                changed = _add_or_prune(n, fields, tally, fresh, rule, x, y, nearest)
                if changed >= 0:
                    _tabulate(table, n, row(fields, changed), changed, rule.diag_only)
            out[FIELD_COUNT] = tally[FIELDS]
            if watch_radius:
                out[RADIUS] = _mean_radius(fields, tally[FIELDS], n)
        return int(X.shape[0])

    return learn  # type: ignore[no-any-return]


# Two inputs, as in the paper, get a build of their own with every loop unrolled.
learn_on_plane, learn = _learner(plane=True), _learner(plane=False)
