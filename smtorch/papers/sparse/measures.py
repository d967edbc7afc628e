"""What the claims measure, from the arrays of their experiments."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import spearmanr

from smtorch.models.sparse.analysis import SOLVED_BELOW, components_for
from smtorch.papers.claim import Arrays, Estimate, Measure, over_runs, share_of_runs
from smtorch.papers.sparse.experiments import DENSE, PAPER_RUNS, SPARSE, Series

Quantity = Callable[[Arrays], Estimate]
Measured = dict[str, Estimate | float]

_RESAMPLES = 2000


def statistic_of(metric: str, statistic: Callable[..., Any] = np.mean) -> Quantity:
    return lambda run: over_runs(run[metric], statistic)


def solved(run: Arrays) -> Estimate:
    return share_of_runs(run["solved_share"])


def components(run: Arrays) -> Estimate:
    return over_runs(components_for(0.95, run["variance_shares"]))


mean_error = statistic_of("final_error")
median_error = statistic_of("final_error", np.median)
error_sd = statistic_of("final_error", partial(np.std, ddof=1))
early_error = statistic_of("early_error", np.median)
disjoint_share = statistic_of("disjoint_share")


def each(quantities: dict[str, Quantity]) -> Measure:
    """Every quantity in every experiment of a series. A name's blanks take the series' label."""

    def measure(series: Series) -> Measured:
        return {
            name.format(*(label if isinstance(label, tuple) else [label])): quantity(run)
            for name, quantity in quantities.items()
            for label, run in series.items()
        }

    return measure


def of_one(quantities: dict[str, Quantity]) -> Measure:
    return lambda run: {name: quantity(run) for name, quantity in quantities.items()}


solved_by_threshold = each({"share solved at θ={:g}": solved})
_mean_by_threshold = each({"mean error at θ={:g}": mean_error})


def sparseness(sweep: Series) -> Measured:
    means = [run["sparseness"].mean() for run in sweep.values()]
    shown = {
        f"sparseness at θ={t:g}": over_runs(sweep[t]["sparseness"]) for t in (SPARSE, 1, DENSE)
    }
    return {**shown, "steps of the grid on which it falls": float(np.sum(np.diff(means) < 0))}


def trend(sweep: Series) -> Measured:
    means = {t: run["final_error"].mean() for t, run in sweep.items() if t <= SPARSE}
    return {
        **_mean_by_threshold({t: sweep[t] for t in (SPARSE, DENSE)}),
        "rank correlation with the threshold, up to 3": spearmanr(
            list(means), list(means.values())
        ).statistic,
    }


def best_threshold(sweep: Series) -> float:
    return min(sweep, key=lambda threshold: sweep[threshold]["final_error"].mean())


def optimum(sweep: Series) -> Measured:
    best = {"threshold of the least mean error": best_threshold(sweep)}
    return {**best, **_mean_by_threshold(sweep)}


def shifted_optimum(mixed: Series, uniform: Series) -> Measured:
    return {
        "threshold of the least mean error": best_threshold(mixed),
        "the same without mixing": best_threshold(uniform),
        **_mean_by_threshold(mixed),
    }


def winners_of_ten(sweep: Series) -> Measured:
    """How often each threshold has the least mean error in a sample of the paper's size."""
    errors = np.array([run["final_error"] for run in sweep.values()])
    samples = np.random.default_rng(0).integers(errors.shape[1], size=(_RESAMPLES, PAPER_RUNS))
    # Among solved runs the error is rounding noise, so such thresholds share the win.
    means = np.maximum(errors[:, samples].mean(axis=-1), SOLVED_BELOW)
    wins = means == means.min(axis=0)
    shares = (wins / wins.sum(axis=0)).mean(axis=1)
    return {
        f"share of samples won by θ={t:g}": share for t, share in zip(sweep, shares, strict=True)
    }


def _best_solved(runs: Iterable[Arrays]) -> Estimate:
    return max(map(solved, runs), key=lambda share: share.value)


def steep_sigmoid(sweep: Series) -> Measured:
    return {
        "best share solved, sparse": _best_solved(sweep[t] for t in sweep if t != DENSE),
        "share solved at θ=-1": solved(sweep[DENSE]),
    }


def gentle_sigmoids(runs: Series) -> Measured:
    return {
        f"best share solved, slope {slope}": _best_solved(runs[k] for k in runs if k[0] == slope)
        for slope in dict.fromkeys(slope for slope, _ in runs)
    }


def decorrelation(sweep: Series, unmasked: Arrays) -> Measured:
    means = ([run[name].mean() for run in sweep.values()] for name in ("dimension", "final_error"))
    return {
        "rank correlation of dimension with error, over thresholds": spearmanr(*means).statistic,
        "share solved by the dense code, unmasked": solved(unmasked),
    }


def dependability(sparse: Arrays, tanh: Arrays) -> Measured:
    ours, theirs = solved(sparse), solved(tanh)
    gain = ours.value - theirs.value
    # Newcombe's interval for a difference of two independent shares.
    down = np.hypot(ours.value - ours.lower, theirs.upper - theirs.value)
    up = np.hypot(ours.upper - ours.value, theirs.value - theirs.lower)
    return {
        "sparse minus tanh": Estimate(gain, gain - down, gain + up),
        "share solved, sparse": ours,
        "share solved, tanh": theirs,
    }


def settling(codes: Series) -> Measured:
    def settled(run: Arrays) -> Estimate:
        change = np.abs(run["early_error"] - run["final_error"])
        return share_of_runs(change < np.maximum(SOLVED_BELOW, 0.1 * run["final_error"]))

    return {f"share of runs settled at θ={t:g}": settled(run) for t, run in codes.items()}


def dead_muscles_by_outcome(networks: Series) -> Measured:
    return {
        f"dead muscles in {outcome} {name} runs": over_runs(run["dead_muscles"][chosen])
        for name, run in networks.items()
        for outcome, flag in (("solved", 1), ("failed", 0))
        if (chosen := run["solved_share"] == flag).any()
    }
