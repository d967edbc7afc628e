"""The simulations behind the sparse-coding paper's claims."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from smtorch.draws import Draws
from smtorch.models.curve import Curve
from smtorch.models.sparse import analysis
from smtorch.models.sparse.module import SparseNetwork
from smtorch.models.sparse.network import Network
from smtorch.papers.claim import Arrays, Experiment, Null, stored_under
from smtorch.papers.flat import configure
from smtorch.tasks.wrist import Wrist

Series = Mapping[Any, Arrays]

DENSE, SPARSE = -1.0, 3.0
GRID = tuple(round(-3 + 0.4 * step, 1) for step in range(18))
NEAR_OPTIMUM = GRID[-5:]
PAPER_RUNS = 10
SETTLED_BY = 20_000


def train(seed: int, with_tuning: bool = False, **settings: Any) -> Arrays:
    model = configure(SparseNetwork, Wrist, seed=seed, **settings).learn()
    arrays = model.measure_learning() | model.analyse(analysis.measure_code) | _curves(model.error)
    if not model.settings.trains_input:
        pairs = model.overlaps.numpy()[:, *np.triu_indices(model.task.conditions, 1)]
        arrays |= {
            "disjoint_share": (pairs == 0).mean(axis=1),
            "highest_overlap": pairs.max(axis=1),
        }
    arrays["firing_units"] = model.settings.neurons * (1 - arrays["sparseness"])
    return arrays | (_tuning(model) if with_tuning else {})


def _curves(error: Curve) -> Arrays:
    """The error just before the paper says it has settled, and curves smooth enough to draw."""
    settling = (error.ends > 0.9 * SETTLED_BY) & (error.ends <= SETTLED_BY)
    starts = np.unique(np.searchsorted(error.edges, np.geomspace(1, error.edges[-2], 80).round()))
    edges = np.append(error.edges[[0, *starts]], error.edges[-1])
    sums = np.add.reduceat(error.sums.numpy()[:PAPER_RUNS], [0, *starts], axis=1)
    return {
        "early_error": error.values()[:, settling].mean(axis=1),
        "curve_trials": edges[1:],
        "curves": sums / np.diff(edges),
    }


def _tuning(model: SparseNetwork) -> Arrays:
    def spectrum(network: Network) -> dict[str, np.ndarray]:
        return {"variance_shares": analysis.variance_shares(network.codes())}

    def shuffled(network: Network) -> dict[str, float]:
        tuning = network.tuning()
        values = np.take_along_axis(tuning.reshape(orders.shape), orders, axis=1)
        forms = analysis.tuning_forms(values.reshape(tuning.shape))
        # The same units as count unshuffled.
        forms = forms[tuning[forms.index].any(axis=2).sum(axis=1) > 1]
        medians = forms[["product_r_squared", "sum_r_squared"]].median().to_dict()
        results = medians | {"product_share": analysis.is_product(forms).mean()}
        return {f"shuffled:{name}": value for name, value in results.items()}

    shuffles = Draws(model.seed, "null shuffles")
    orders = shuffles.permutations(model.task.conditions, model.settings.neurons)[0]
    example = analysis.example_units(next(model.networks()), 1)
    columns = {f"example/{name}": column.to_numpy() for name, column in example.items()}
    return model.analyse(analysis.measure_tuning, spectrum, shuffled) | columns


def _run(runs: int, quick_runs: int, tested: bool = False, **settings: Any) -> Experiment:
    """Testing on 500 targets costs half as much as training, so most experiments leave it out."""
    quick = {"runs": quick_runs, "trials": 40_000, "test_targets": 50 if tested else 1}
    return Experiment(train, quick, runs=runs, test_targets=500 if tested else 1, **settings)


def _sweep(close_runs: int, **settings: Any) -> dict[float, Experiment]:
    """Ten runs cannot rank thresholds, so those that the claims compare get more."""
    compared = (DENSE, *NEAR_OPTIMUM)
    sizes = {t: (close_runs, 16) if t in compared else (PAPER_RUNS, 3) for t in GRID}
    return {t: _run(*sizes[t], threshold=t, **settings) for t in GRID}


def at(sweep: Mapping[float, Experiment], *thresholds: float) -> dict[float, Experiment]:
    return {threshold: sweep[threshold] for threshold in thresholds}


UNIFORM = _sweep(100, tested=True)
UNIFORM |= {t: UNIFORM[t].but(with_tuning=True) for t in (GRID[0], DENSE, SPARSE)}
MIXED = _sweep(100, threshold_sd=0.1)
SIGMOID = _sweep(40, code="sigmoid")
GENTLE_SIGMOIDS = {
    (slope, threshold): _run(
        PAPER_RUNS, 2, code="sigmoid", sigmoid_slope=slope, threshold=threshold
    )
    for slope in (1, 5, 20)
    for threshold in (3.0, 3.4, 3.8)
}


def _dense_control(threshold: float = DENSE, **settings: Any) -> Experiment:
    """The dense code is slow, so even a reduced reproduction needs every trial."""
    return Experiment(train, {"runs": 2}, runs=PAPER_RUNS, threshold=threshold, **settings)


UNMASKED = {t: _dense_control(t, mask="none") for t in (DENSE, SPARSE)}
COCONTRACTED = _dense_control(initial_drive=1.0)
PRINTED_MASK = _run(2, 2, mask="inactive")
MUSCLE_TURNS = {
    (turn, threshold): _run(20, 4, threshold=threshold, muscle_turns=[-turn, 0, turn])
    for turn in (0, 60, 90)
    for threshold in (DENSE, SPARSE)
}


def _postures_apart(degrees: float) -> list[list[float]]:
    radians = np.radians(45 + degrees * np.array([1, 0, -1]))
    return np.column_stack([np.cos(radians), np.sin(radians)]).round(12).tolist()


POSTURES = {degrees: _run(40, 16, postures=_postures_apart(degrees)) for degrees in (120, 5)}
SIZES = {size: _run(20, 3, neurons=size) for size in (200, 1000, 4000)}
SIZES[20_000] = _run(PAPER_RUNS, 2, neurons=20_000)
RETUNED_SIZES = {
    (200, 2.2): _run(100, 20, neurons=200, threshold=2.2),
    (20_000, 4.2): _run(PAPER_RUNS, 3, neurons=20_000, threshold=4.2),
    (200, DENSE): _run(20, 3, neurons=200, threshold=DENSE),
    (20_000, DENSE): _run(PAPER_RUNS, 2, neurons=20_000, threshold=DENSE),
}
HIGH_THRESHOLDS = {threshold: _run(40, 10, threshold=threshold) for threshold in (4.2, 4.6, 5.0)}
LESIONS = {
    "every_posture": _run(40, 10, lesion="every_posture"),
    "posture_and_target": _run(40, 4, lesion="posture_and_target"),
    "product_tuned": _run(PAPER_RUNS, 2, lesion="product_tuned"),
}

_TANH: dict[str, Any] = {"code": "tanh", "neurons": 200, "initial_weight_norm": 1.0}
TANH_INPUT = _run(PAPER_RUNS, 3, trained="input", **_TANH)
# Fewer trials would count runs that are only slow as failures.
TANH_BOTH = Experiment(
    train,
    {"runs": 10},
    runs=50,
    trained="both",
    trials=100_000,
    with_tuning=True,
    test_targets=1,
    **_TANH,
)
TANH_FROM_ZERO = _run(PAPER_RUNS, 3, trained="both", input_weight_sd=0.0, **_TANH)

UNTRAINED = Null(
    "a learning rate of 0",
    lambda experiment: experiment.reduced(learning_rate=0.0, runs=2, trials=SETTLED_BY),
)
SHUFFLED = Null("each unit's 24 activities shuffled", view=stored_under("shuffled:"))
