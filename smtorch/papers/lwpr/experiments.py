"""The simulations behind the paper's claims."""

from collections.abc import Sequence
from functools import partial
from itertools import permutations, product
from typing import Any, ClassVar

import numpy as np

from smtorch.draws import Draws
from smtorch.exponential import fit_decay
from smtorch.lwpr.layout import named
from smtorch.models.lwpr import analysis
from smtorch.models.lwpr.module import LWPRNetwork
from smtorch.papers.claim import Arrays, Experiment, Null
from smtorch.papers.flat import configure
from smtorch.parallel import CANCELLED
from smtorch.tasks.force_field import ForceField
from smtorch.tasks.sine_field import SineField

_RATE_LIMITS = (1e-7, 0.1)
COMPLEXITIES = (1, 2, 4)
SWITCHES = tuple(permutations(COMPLEXITIES, 2))
PLAIN = {"amplitude": 1.0, "extent": np.pi}
# The defaults of the MATLAB software that the paper used, and the penalty that its help suggests.
MATLAB = {"final_lambda": 0.9999, "tau_lambda": 0.99999, "init_S2": 1.0, "penalty": 1e-4}
# A square wide enough for gaps at the paper's radii, and a height fitted to give those radii.
MATLAB_FITTED = MATLAB | {"extent": np.pi, "amplitude": 10.0}
SPIKE_BIN = 50  # trials, of which Figure 3C shows the largest error
FINAL_TRIALS = 5000  # the final error is their mean
EARLY_TRIALS = 1000  # and the early error theirs
SOON, SHORT_TERM = 5000, 25_000  # trials after a switch
UPDATE_TRIALS = 10_000  # those of Figure 4
EARLY_UPDATES, LATE_UPDATES = range(3000), range(8000, UPDATE_TRIALS)
USEFUL_METRIC = 35  # the paper's "dynamic range" of first metrics ends here
SPIKE_SHARE = 0.01  # the largest errors that count as spikes
RATE, ASYMPTOTE = 1, 2  # columns of a fitted decay


class _ShuffledField(SineField):
    """The same points and targets, paired at random, so that there is nothing to learn."""

    name: ClassVar[str] = "shuffled_sine_field"

    def field(self, points: np.ndarray, complexity: float) -> np.ndarray:
        targets = super().field(points, complexity)
        return targets[Draws(0, "null shuffle").permutations(len(targets), 1)[0, 0]]


def _on_sine_field(shuffled: bool = False, **settings: Any) -> LWPRNetwork:
    return configure(LWPRNetwork, _ShuffledField if shuffled else SineField, **settings)


def _advance(network: LWPRNetwork, stop: int) -> None:
    network.learn_compiled(range(network.position, stop))
    network.position = stop


def _every_trial(network: LWPRNetwork, *names: str) -> list[np.ndarray]:
    """Train to the end, keeping the named measures unbinned, each shaped (runs, trials)."""
    kept = [np.empty((network.runs, network.length), np.float32) for _ in names]
    # A sweep is meant to reach singular metrics, so `learn`, which reports them, is not used.
    while not network.finished:
        if CANCELLED.is_set():
            raise KeyboardInterrupt
        start = network.position
        network.learn_block()
        for name, values in zip(names, kept, strict=True):
            values[:, start : network.position] = network.latest[name]
    return kept


def _binned(values: np.ndarray, width: int) -> np.ndarray:
    whole = values[:, : values.shape[1] // width * width]
    return whole.reshape(len(values), -1, width).mean(axis=-1, dtype=float)


def _decays(errors: np.ndarray, width: int) -> np.ndarray:
    """Each run's scale, rate and asymptote: the paper's k1, k2 and k3."""
    means = _binned(errors, width)
    trials = width * (np.arange(means.shape[1]) + 0.5)
    return np.column_stack(fit_decay(means, _RATE_LIMITS, trials, asymptote=True))


def _by_field(network: LWPRNetwork) -> Arrays:
    fields = network.tables()["fields"]
    return {name: fields[name].to_numpy().reshape(network.runs, -1) for name in fields}


def _gaps(errors: np.ndarray, missed: np.ndarray) -> Arrays:
    """Over the second half: how often no field was active, on all trials and on the spikes."""
    errors, missed = (values[:, values.shape[1] // 2 :] for values in (errors, missed))
    spikes = errors >= np.quantile(errors, 1 - SPIKE_SHARE, axis=1, keepdims=True)
    return {
        "missed_share": missed.mean(axis=1, dtype=float),
        "spikes_in_gaps": np.average(missed, axis=1, weights=spikes).astype(float),
    }


def learn_sine_field(seed: int, **settings: Any) -> Arrays:
    """One field from start to end: errors, their fits, the fields, and the first run's surface."""
    network = _on_sine_field(seed=seed, **settings)
    errors, local_errors, missed = _every_trial(network, "error", "local_error", "missed")
    task, points = network.task, network.task.pool()[:, 0]
    targets = task.field(points, task.complexity)
    surface = analysis.surfaces(network.estimator(), task, task.complexity)
    starts = np.arange(0, task.trials, SPIKE_BIN)
    largest = starts + [errors[0, start : start + SPIKE_BIN].argmax() for start in starts]
    return {
        "trial": 250 * (np.arange(task.trials // 250) + 0.5),
        "error": _binned(errors, 250),
        "local_error": _binned(local_errors, 250),
        "largest_error": errors[0, largest].astype(float),
        "largest_in_gap": missed[0, largest] > 0,
        "largest_trial": largest + 1,
        "final_error": errors[:, -FINAL_TRIALS:].mean(axis=1, dtype=float),
        "decay": _decays(errors, 10),
        "explained": np.array(
            [network.estimator(run).score(points, targets) for run in range(network.runs)]
        ),
        **{name: surface[name].to_numpy() for name in ("x", "y", "target", "learnt")},
        **_gaps(errors, missed),
        **_by_field(network),
    }


def learn_force_field(seed: int, **settings: Any) -> Arrays:
    network = configure(LWPRNetwork, ForceField, seed=seed, **settings)
    _every_trial(network)
    return _by_field(network)


def sweep(seed: int, metrics: Sequence[float], rates: Sequence[float], **settings: Any) -> Arrays:
    """Each first metric with each learning rate; results are shaped (runs, metrics, rates)."""
    cells = []
    for init_D, init_alpha in product(metrics, rates):
        start: dict[str, Any] = {"init_D": init_D, "init_alpha": init_alpha}
        network = _on_sine_field(seed=seed, **start, **settings)
        (errors,) = _every_trial(network, "error")
        final = errors[:, -FINAL_TRIALS:].mean(axis=1, dtype=float)
        radii = named(network.fields.numpy()[:, 0]).radius
        cells.append(
            {
                "final_error": final,
                "early_error": errors[:, :EARLY_TRIALS].mean(axis=1, dtype=float),
                "decay_rate": _decays(errors, 10)[:, RATE],
                "median_radius": np.median(radii, axis=1),
            }
        )
    shape = (-1, len(metrics), len(rates))
    results = {name: np.stack([c[name] for c in cells], 1).reshape(shape) for name in cells[0]}
    return results | {"init_D": np.array(metrics, float), "init_alpha": np.array(rates, float)}


def useful(cells: Arrays) -> Arrays:
    """A sweep's results for the first metrics within the paper's range."""
    kept = cells["init_D"] <= USEFUL_METRIC
    results = {name: values[:, kept] for name, values in cells.items() if values.ndim == 3}
    return cells | results | {"init_D": cells["init_D"][kept]}


def single_updates(seed: int, probes: int, **settings: Any) -> Arrays:
    """What evenly spaced single trials do to each field that they activate."""
    network = _on_sine_field(seed=seed, trials=UPDATE_TRIALS, **settings)
    _, targets = network.task.samples(seed, network.runs, range(UPDATE_TRIALS))
    rows = network.fields.numpy()[:, 0]
    now, updates = named(rows), []
    for trial in np.linspace(1, UPDATE_TRIALS - 1, probes).astype(int).tolist():
        _advance(network, trial)
        before = named(rows.copy())
        _advance(network, trial + 1)
        changed = run, _ = np.nonzero((before.M != now.M).any(axis=(-2, -1)))
        updates.append(
            {
                "run": run,
                "trial": np.full(len(run), trial),
                "radius_change": now.radius[changed] - before.radius[changed],
                "local_error": np.abs(now.local_error[changed]),
                "global_error": network.latest["error"][run, 0],
                # The paper's weight is the field's own prediction.
                "weight": np.abs(targets[run, trial, 0] - now.local_error[changed]),
            }
        )
    return {name: np.concatenate([update[name] for update in updates]) for name in updates[0]}


def switch(seed: int, **settings: Any) -> Arrays:
    """A long run whose field changes once. A switch to the same complexity is the control."""
    network = _on_sine_field(seed=seed, **settings)
    errors, radii = _every_trial(network, "error", "radius")
    moment = network.task.switch_after
    return {
        "since_switch": np.arange(1000, network.length + 1, 1000) - moment,
        "error": _binned(errors, 1000),
        "radius": radii[:, 999::1000].astype(float),
        "radius_before": radii[:, moment - 1].astype(float),
        "radius_soon": radii[:, moment - 1 + SOON].astype(float),
        "radius_short": radii[:, moment - 1 + SHORT_TERM].astype(float),
        "radius_long": radii[:, -1].astype(float),
        "decay_before": _decays(errors[:, :moment], 10),
        "decay_after": _decays(errors[:, moment:], 100),
        "runaway_fields": _by_field(network)["singular"].sum(axis=1),
    }


def _at_each_complexity(experiment: Experiment) -> dict[int, Experiment]:
    return {m: experiment.but(complexity=m) for m in COMPLEXITIES}


_LEARN = Experiment(learn_sine_field, {"runs": 3}, runs=10)
_SWITCH = Experiment(switch, {"runs": 1, "trials": 153_000}, runs=3, trials=933_000)

MAIN = _at_each_complexity(_LEARN)
FROZEN = _at_each_complexity(_LEARN.but(update_D=False))
WITH_MULTIPLIER = _at_each_complexity(_LEARN.but(transient_multiplier=True))
PLAIN_MAIN = _at_each_complexity(_LEARN.but(**PLAIN))
FORCE = _at_each_complexity(Experiment(learn_force_field, {"runs": 2}, runs=5))
UPDATES = _at_each_complexity(
    Experiment(single_updates, {"runs": 2, "probes": 60}, runs=5, probes=600)
)
SWEEP = _at_each_complexity(
    Experiment(
        sweep,
        {"runs": 1, "metrics": [2, 10, 35], "rates": [1e-5, 1, 10, 1e4]},
        runs=3,
        metrics=[1, 2, 5, 10, 15, 25, 35, 50, 100],
        rates=[10.0**power for power in range(-5, 5)],
    )
)
SWITCH = {(a, b): _SWITCH.but(complexity=a, switch_to=b) for a, b in SWITCHES}
NO_SWITCH = {m: _SWITCH.but(complexity=m, switch_to=m) for m in COMPLEXITIES}
PLAIN_SWITCH = {pair: experiment.but(**PLAIN, runs=1) for pair, experiment in SWITCH.items()}
MATLAB_MAIN = {m: experiment.but(**MATLAB_FITTED, runs=1) for m, experiment in MAIN.items()}
MATLAB_SWITCH = {pair: each.but(**MATLAB_FITTED, runs=1) for pair, each in SWITCH.items()}

_SHORTEST_SWITCH = 33_000 + SHORT_TERM


def _small(experiment: Experiment, **settings: Any) -> Experiment:
    length = {"trials": _SHORTEST_SWITCH} if experiment.function is switch else {}
    return experiment.reduced(runs=1, **length, **settings)


def _shuffled_updates(updates: Arrays) -> Arrays:
    changes = updates["radius_change"]
    order = Draws(0, "null shuffle").permutations(len(changes), 1)[0, 0]
    return updates | {"radius_change": changes[order]}


FROZEN_WIDTHS = Null("widths that do not learn", partial(_small, update_D=False))
SHUFFLED_TARGETS = Null("the targets shuffled across the square", partial(_small, shuffled=True))
SHUFFLED_UPDATES = Null("the changes of width shuffled across the updates", view=_shuffled_updates)
