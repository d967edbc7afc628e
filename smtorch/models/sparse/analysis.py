"""What a sparse network's code looks like, and how well it moves."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from smtorch.models.sparse.network import Network

SOLVED_BELOW = 1e-6


def sparseness(codes: np.ndarray) -> float:
    """The share of units that are silent in every condition."""
    return float(np.mean(~codes.any(axis=0)))


def variance_shares(codes: np.ndarray) -> np.ndarray:
    """Each principal component's share of the variance over conditions, largest first."""
    centred = codes - codes.mean(axis=0)
    variances = np.maximum(np.linalg.eigvalsh(centred @ centred.T)[::-1], 0)
    return variances / variances.sum() if variances.any() else np.full_like(variances, np.nan)


def participation_ratio(shares: np.ndarray) -> np.ndarray:
    return 1 / np.square(shares).sum(axis=-1)


def components_for(share: float, shares: np.ndarray) -> np.ndarray:
    return 1 + (shares.cumsum(axis=-1) < share).sum(axis=-1)


def sum_fit(tuning: np.ndarray) -> np.ndarray:
    """The best f(posture) + g(target) for tables shaped (units, postures, targets)."""
    by_posture, by_target = tuning.mean(axis=2, keepdims=True), tuning.mean(axis=1, keepdims=True)
    return by_posture + by_target - tuning.mean(axis=(1, 2), keepdims=True)


def product_fit(tuning: np.ndarray) -> np.ndarray:
    """The best f(posture) g(target): each table projected on its leading singular vector."""
    gains = np.linalg.eigh(tuning @ tuning.mT)[1][:, :, -1:]
    return gains @ (gains.mT @ tuning)


def tuning_forms(tuning: np.ndarray) -> pd.DataFrame:
    """A row for each unit whose activity varies, with the variance that each form explains."""
    units = np.flatnonzero(tuning.var(axis=(1, 2)) > 0)
    tuned = tuning[units]

    def r2(fit: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        return 1 - np.square(tuned - fit(tuned)).mean(axis=(1, 2)) / tuned.var(axis=(1, 2))

    columns = {
        "active_postures": tuned.any(axis=2).sum(axis=1),
        "peak_activity": np.abs(tuned).max(axis=(1, 2)),
        "product_r_squared": r2(product_fit),
        "sum_r_squared": r2(sum_fit),
    }
    return pd.DataFrame(columns, pd.Index(units, name="unit"))


def is_product(forms: pd.DataFrame) -> pd.Series:
    # With one posture both forms are exact, and rounding must not pick a winner.
    return forms["product_r_squared"] > forms["sum_r_squared"] + 1e-12


def lesioned_units(network: Network) -> np.ndarray:
    tuning = network.tuning()
    forms = tuning_forms(tuning)
    postures, targets = forms["active_postures"], tuning[forms.index].any(axis=1).sum(axis=1)
    removed = {
        "product_tuned": is_product(forms),
        "multi_posture": postures > 1,
        "every_posture": postures == len(network.task.postures),
        "posture_and_target": (postures > 1) & (targets > 1),
    }
    return forms.index[removed[network.settings.lesion]].to_numpy()


def measure_code(network: Network) -> dict[str, Any]:
    codes = network.codes()
    return {
        "test_error": network.errors(network.task.test_directions).mean(),
        "sparseness": sparseness(codes),
        "silent_condition_share": np.mean(~codes.any(axis=1)),
        "dead_muscles": (codes @ network.weights.T < 0).all(axis=0).sum(),
        "dimension": participation_ratio(variance_shares(codes)),
    }


def measure_tuning(network: Network) -> dict[str, Any]:
    forms = tuning_forms(network.tuning())
    # A unit that fires in one posture is a product by construction, which says nothing.
    forms = forms[forms["active_postures"] > 1]
    return {
        "product_r_squared": forms["product_r_squared"].median(),
        "sum_r_squared": forms["sum_r_squared"].median(),
        "product_share": is_product(forms).mean(),
    }


def example_units(network: Network, count: int = 3) -> pd.DataFrame:
    """The tuning and both fits of a few units, chosen without regard to either fit.

    Of the units that fire in the most postures, these are the ones that posture changes most.
    """
    tuning, task = network.tuning(), network.task
    forms = tuning_forms(tuning)
    forms["posture_effect"] = tuning[forms.index].var(axis=1).mean(axis=1)
    chosen = forms.nlargest(count, ["active_postures", "posture_effect"])
    tables = tuning[chosen.index]
    rows = pd.MultiIndex.from_product(
        [chosen.index, range(1, len(task.postures) + 1), task.directions],
        names=["unit", "posture", "target"],
    )
    fits = {"activity": tables, "product": product_fit(tables), "sum": sum_fit(tables)}
    table = pd.DataFrame({name: values.ravel() for name, values in fits.items()}, rows)
    return table.reset_index().join(chosen[["product_r_squared", "sum_r_squared"]], on="unit")


def movement_table(network: Network, directions: np.ndarray) -> pd.DataFrame:
    """The error and each muscle's activity, for each direction in each posture."""
    task, drives = network.task, network.drives(directions)
    rows = pd.MultiIndex.from_product(
        [range(1, len(task.postures) + 1), directions], names=["posture", "target"]
    )
    muscles = {f"muscle_{m + 1}": np.maximum(drives[:, m], 0) for m in range(task.muscles)}
    return pd.DataFrame({"error": task.errors(directions, drives), **muscles}, rows).reset_index()


def final_error_table(errors: np.ndarray) -> pd.DataFrame:
    """One failed run sets the mean, so the median and the count of solved runs stand beside it."""
    rows = {
        "mean": f"{errors.mean():.3g}",
        "SD": f"{errors.std(ddof=1):.3g}",
        "median": f"{np.median(errors):.3g}",
        "solved": f"{(errors < SOLVED_BELOW).sum()} of {errors.size}",
    }
    return pd.DataFrame(rows.items(), columns=["final error", "over runs"])
