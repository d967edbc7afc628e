"""The simulations behind the redundancy paper's claims."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from smtorch.draws import Draws
from smtorch.models.redundant import analysis, wiring
from smtorch.models.redundant.module import RedundantNetwork
from smtorch.papers.claim import Arrays, Experiment, Null
from smtorch.papers.flat import configure
from smtorch.tasks.directions import evenly_spaced, unit_vectors
from smtorch.tasks.reaching import Reaching

Series = dict[Any, Experiment]

_BATCH_WEIGHTS = 500_000


def _network(**settings: Any) -> RedundantNetwork:
    return configure(RedundantNetwork, Reaching, **settings)


def _seeds(seed: int, count: int) -> list[int]:
    return [seed, *Draws(seed, "batches").integers(2**53, count - 1)[0].tolist()]


def _batches(seed: int, runs: int, **settings: Any) -> Iterator[RedundantNetwork]:
    """Trained networks on one target sequence. The largest would need gigabytes all at once."""
    size = max(1, _BATCH_WEIGHTS // _network(seed=seed, **settings).weight_count)
    starts = range(0, runs, size)
    for start, own_seed in zip(starts, _seeds(seed, len(starts)), strict=True):
        yield _network(seed=own_seed, runs=min(size, runs - start), **settings).learn()


def train(seed: int, sequence: int = 0, offset: bool = False, **settings: Any) -> Arrays:
    """Each run's results, and the mean and SD of the rotated trials' curves.

    `sequence` picks another target order, and `offset` adds a constant to the fitted exponential.
    """
    metrics, parts = [], []
    for model in _batches(seed, target_seed=seed + sequence, **settings):
        metrics.append(model.run_metrics())
        parts.append(model.rotated_errors()[0])
    table, curves = pd.concat(metrics), np.concatenate(parts)
    arrays = {name: table[name].to_numpy() for name in table}
    if offset:
        arrays["speed"] = analysis.fit_speed(curves, offset=True)
    if settings.get("decay"):
        arrays["mean_curve_speeds"] = analysis.mean_curve_speeds(curves)
    return arrays | {"mean": curves.mean(axis=0), "sd": curves.std(axis=0)}


def tune(seed: int, **settings: Any) -> Arrays:
    """The neurons after the baseline: each run's summary, and the first run's in full."""
    model = _network(seed=seed, baseline_trials=0, perturbation=0, **settings).learn()
    tuning, neurons = model.tuning_vectors(), model.neuron_table()
    return {
        "axial_mean": analysis.axial_mean(tuning),
        "circular_mean": np.exp(1j * np.angle(tuning)).mean(axis=1),
        "depth_skewness": analysis.skewness(np.abs(tuning)),
    } | {f"neurons/{name}": neurons[name].to_numpy() for name in neurons}


def generalise(seed: int, **settings: Any) -> Arrays:
    """After learning the target at 0 degrees alone, how much of that movement others evoke."""
    model = _network(seed=seed, targets=1, baseline_trials=0, perturbation=0, **settings).learn()
    directions = evenly_spaced(360) - 180
    codes = wiring.encode(model.settings, unit_vectors(directions))
    learned = codes @ (model.weights[0] @ model.decoder[0, 0]).numpy()
    return {"direction": directions, "transfer": learned / learned[directions == 0]}


def random_targets(seed: int, sequences: int, outputs: int, learning_rate: float) -> Arrays:
    """The speed with a gain of `learning_rate` along every output, on ever new random targets."""
    settings = {"decoder": "even", "decoder_variance": 1, "neurons": 2 * outputs}
    task = {"trials": 3 * outputs, "targets": 30 * outputs, "baseline_trials": 0, "perturbation": 0}
    curves = [
        _network(seed=own_seed, outputs=outputs, learning_rate=learning_rate, **settings, **task)
        .learn()
        .error.values()[0]
        for own_seed in _seeds(seed, sequences)
    ]
    return {"mean_curve_speeds": analysis.mean_curve_speeds(np.array(curves), offset=False)}


def _runs(quick_runs: int, **settings: Any) -> Experiment:
    return Experiment(train, quick={"runs": quick_runs}, runs=1000, **settings)


def by_size(base: Experiment, sizes: Sequence[int] = (4, 10, 100, 1000)) -> Series:
    return {f"N={neurons}": base.but(neurons=neurons) for neurons in sizes}


def varied(series: Series, **settings: Any) -> Series:
    return {label: experiment.but(**settings) for label, experiment in series.items()}


_LIGHT, _HEAVY = _runs(60), _runs(15)

HOMOGENEOUS = by_size(_LIGHT)
SATURATION_SIZES = (4, 10, 20, 50, 100, 1000)
MANY_SIZES = by_size(_LIGHT, SATURATION_SIZES)
GAUSSIAN = varied(HOMOGENEOUS, decoder="gaussian")
BIMODAL = varied(HOMOGENEOUS, decoder="bimodal")
ADAPTABLE = varied(HOMOGENEOUS, decoder="adaptable")
TUNING = {
    decoder: Experiment(tune, quick={"runs": 2}, runs=10, neurons=20_000, decoder=decoder)
    for decoder in ("gaussian", "bimodal")
}

_ONE_TARGET = _HEAVY.but(decoder="gaussian", targets=1, baseline_trials=0, perturbation=0)
SQUARE = {f"N=T={size}": _ONE_TARGET.but(neurons=size, outputs=size) for size in (10, 50, 100)}
OUTPUTS = {f"T={size}": _ONE_TARGET.but(neurons=500, outputs=size) for size in (10, 50, 100)}
SQUARE_ADAPTABLE = varied(SQUARE, decoder="adaptable", decoder_learning_rate=0.05)
OUTPUTS_ADAPTABLE = varied(OUTPUTS, decoder="adaptable", decoder_learning_rate=0.05)

ACTIVITY_NOISE = by_size(_HEAVY.but(activity_noise=0.5))
PLASTICITY_NOISE = by_size(_HEAVY.but(plasticity_noise=0.1))

BROAD = by_size(_HEAVY.but(input_concentration=2))
NARROW = by_size(_HEAVY.but(input_concentration=100))
WIDTHS = {f"κ={kappa}": BROAD["N=1000"].but(input_concentration=kappa) for kappa in (1, 2, 10, 100)}
TRANSFER = {
    kappa: Experiment(generalise, neurons=1000, input_concentration=kappa)
    for kappa in (1, 2, 10, 100)
}

_RECURRENT_SIZES = by_size(_LIGHT, (4, 10, 50, 100))
RECURRENT = {0.0: _RECURRENT_SIZES} | {
    rate: varied(_RECURRENT_SIZES, recurrent_learning_rate=rate) for rate in (0.05, 0.1)
}
SATURATING = by_size(_HEAVY.but(saturation=3), (10, 50, 100, 1000))
MUSCLES = varied(GAUSSIAN, muscles=6)
WEIGHT_PERTURBATION = by_size(_HEAVY.but(rule="weight_perturbation"))
NODE_PERTURBATION = by_size(_HEAVY.but(rule="node_perturbation"))
DECAY = {decay: varied(HOMOGENEOUS, decay=decay) for decay in (0.005, 0.01, 0.05)}
GAINS = {
    (outputs, gain): Experiment(
        random_targets, quick={"sequences": 10}, sequences=100, outputs=outputs, learning_rate=gain
    )
    for outputs in (10, 50)
    for gain in (0.5, 1.0, 1.5)
}

_NO_RATE = 1e-30  # A rate must be positive. This one changes no error even in its last digit.


def _untrained(experiment: Experiment) -> Experiment:
    if experiment.function is random_targets:
        return experiment.reduced(learning_rate=_NO_RATE, sequences=2)
    if experiment.function is train:
        return experiment.reduced(learning_rate=_NO_RATE, runs=10)
    # Tuning has no scale, so from weights of zero any rate at all would learn it.
    return experiment.reduced(learning_rate=_NO_RATE, initial_weight_sd=1.0)


UNTRAINED = Null("weights that do not learn", _untrained)
