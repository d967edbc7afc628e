"""LWPR on the paper's task, with 100 fields, beside NumPy vectorised over the fields."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from smtorch.benchmark.timing import Row, best_seconds, seconds
from smtorch.models.lwpr.module import LWPRNetwork
from smtorch.parallel import limit_threads
from smtorch.tasks.field import square_grid
from smtorch.tasks.sine_field import SineField


class NumpyLWPR:
    """The paper's variant alone: fixed centres on a plane, and no multiplier or meta-learning.

    Each sample gathers the active fields, updates them together, and writes them back.
    """

    def __init__(self, centres: np.ndarray, init_D: float, init_alpha: float) -> None:
        def each(value: float | list[float] | np.ndarray) -> np.ndarray:
            return np.array([value] * len(centres), dtype=float)

        eye, zeros = np.eye(2), np.zeros((2, 2))
        self.centres, self.D = centres, each(init_D * eye)
        self.metric = [
            each(init_D**0.5 * eye),
            each(init_alpha + zeros),
            each([0, 0]),
            each([0, 0]),
        ]
        self.counts = [each(0.999), each(1e-10), each(1e-10)]
        self.fit = [each([0, 0]), each(0), each(eye), each(eye), each(zeros), each(zeros)]
        self.fit += [each([1e-10, 1e-10]), each([0, 0]), each([0, 0])]

    def update(self, x: np.ndarray, y: float) -> float:
        d = x - self.centres
        w = np.exp(-0.5 * np.einsum("ki,kij,kj->k", d, self.D, d))
        active = np.flatnonzero(w > 0.001)
        w = w[active]
        keep, W, n = (state[active] for state in self.counts)
        W = keep * W + w
        settled = n * (1 - keep) > 0.1
        e, e_cv, s, S, E = self._regress(active, x, y, w, keep, W, n > 4, settled)
        if settled.any():
            self._reshape(
                *(part[settled] for part in (active, d[active], w, keep, W, e, e_cv, s, S, E))
            )
        _store(self.counts, active, (0.9999 * keep + 1e-4 * 0.99999, W, keep * n + 1))
        trusted = w * (n > 4)
        return float(trusted @ (y - e) / max(trusted.sum(), 1e-300))

    def _regress(
        self, active: np.ndarray, x: np.ndarray, y: float, *given: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        w, keep, W, mature, settled = given
        mean, offset, u, p, A, B, S, C, E = (state[active] for state in self.fit)
        mean += (w / W)[:, None] * (x - mean)
        offset += w / W * (y - offset)
        w, keep, z, v = w[:, None], keep[:, None], x - mean, (y - offset)[:, None]
        s, deflated = _scores(z, u, p)
        left = v - np.cumsum(C / S * s, axis=1)
        residual = np.concatenate([v, left[:, :1]], axis=1)
        A = (0.9 + 0.1 * keep[..., None]) * A + (w * residual)[..., None] * deflated
        length = np.sqrt(np.vecdot(A, A))[..., None]
        np.divide(A, length, out=u, where=length > 1e-12)
        S, C = keep * S + w * s * s, keep * C + w * s * residual
        B = keep[..., None] * B + (w * s)[..., None] * deflated
        p = B / S[..., None]
        E = np.where(settled[:, None], keep * E + w * left**2, E)
        _store(self.fit, active, (mean, offset, u, p, A, B, S, C, E))
        s, _ = _scores(z, u, p)
        used = np.arange(len(active)), mature.astype(int)
        return (v - np.cumsum(C / S * s, axis=1))[used], left[used], s, S, E[used]

    def _reshape(self, active: np.ndarray, *given: np.ndarray) -> None:
        d, w, keep, W, e, e_cv, s, S, E = given
        M, alpha, H, G = (state[active] for state in self.metric)
        g = s / S
        dJ = (e_cv**2 - E / W - 2 * (e * np.vecdot(g, H) + np.vecdot(g * g, G))) / W
        gradient = np.einsum("k,kij,kj,kl->kil", -w * dJ, M, d, d)
        gradient += (2e-6 * w / W)[:, None, None] * (M @ self.D[active])
        step = alpha * gradient
        step[:, 1, 0] = 0
        too_fast = step > 0.1 * np.abs(M).max(axis=(1, 2), keepdims=True)
        alpha[too_fast] /= 2
        M -= np.where(too_fast, 0, step)
        self.D[active] = M.mT @ M
        term, rest = (w * e_cv)[:, None] * s, (1 - w * np.vecdot(g, s))[:, None]
        H, G = keep[:, None] * H + term / rest, keep[:, None] * G + term**2 / rest
        _store(self.metric, active, (M, alpha, H, G))


def _scores(z: np.ndarray, u: np.ndarray, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    deflated = np.repeat(z[:, None], 2, axis=1)
    deflated[:, 1] -= np.vecdot(u[:, 0], z)[:, None] * p[:, 0]
    return np.vecdot(u, deflated), deflated


def _store(states: list[np.ndarray], active: np.ndarray, values: tuple[np.ndarray, ...]) -> None:
    for state, value in zip(states, values, strict=True):
        state[active] = value


def learn_with_numpy(task: SineField) -> NumpyLWPR:
    peer = NumpyLWPR(square_grid(task.extent, 10), init_D=15.0, init_alpha=10.0)
    points, targets = task.samples(0, 1, range(task.trials))
    for x, y in zip(points[0], targets[0, :, 0], strict=True):
        peer.update(x, y)
    return peer


def _single_calls(task: SineField, calls: int) -> Iterator[Row]:
    """A trained model as a controller calls it, against the 10 microseconds that we allow."""
    model = LWPRNetwork(task).learn().estimator()
    points, targets = (part[0] for part in task.samples(0, 1, range(calls)))
    samples, rows = list(zip(points, targets, strict=True)), list(points[:, None])
    loops = {
        "update": lambda: [model.update(x, y) for x, y in samples],
        "predict": lambda: [model.predict(row) for row in rows],
    }
    for name, loop in loops.items():
        each = best_seconds(loop, 5) / calls
        note = f"{1e6 * each:.1f} microseconds a call from Python, with 100 fields and 2 inputs."
        yield Row("lwpr", f"10 microseconds for one {name}", each, 10e-6, target=1, note=note)


def measure(quick: bool) -> Iterator[Row]:
    with limit_threads(1):
        startup = seconds(LWPRNetwork(SineField(trials=1)).learn)
        for complexity in (2,) if quick else (1, 2, 4):
            task = SineField(complexity=complexity, trials=2000 if quick else 33_000)
            network = partial(LWPRNetwork, task)
            ours = best_seconds(LWPRNetwork.learn, 5, network)
            points, targets = (part[0] for part in task.samples(0, 1, range(task.trials)))
            estimator = best_seconds(partial(network().estimator().fit, points, targets), 5)
            yield Row(
                "lwpr",
                f"NumPy, vectorised over fields (complexity {complexity})",
                ours,
                best_seconds(partial(learn_with_numpy, task), 1 if quick else 2),
                target=20,
                startup_seconds=startup,
                note=f"{task.trials} samples, drawn on both sides. Per update: "
                f"{1e6 * ours / task.trials:.2f} microseconds in the module with its curves, "
                f"{1e6 * estimator / task.trials:.2f} in LWPR.fit.",
            )
        yield from _single_calls(task, 200 if quick else 10_000)
