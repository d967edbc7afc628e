"""How well a pool's parameters and model were recovered. Each `_error` is a Monte Carlo SE."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from smtorch.planning.pool import Pool
from smtorch.planning.population import Population

# Below this share of people with an estimate, the design cannot identify the parameter.
IDENTIFIED_SHARE = 0.5
_RESAMPLED_STUDIES = 100
_MEASURES = ("bias", "rmse", "coverage", "bias_error", "rmse_error", "coverage_error")


def share_error(share: float, count: int) -> float:
    """The standard error of a share; half a case each way keeps it above zero at 0% and 100%."""
    softened = (share * count + 0.5) / (count + 1)
    return math.sqrt(softened * (1 - softened) / count)


def recovery_table(population: Population, pool: Pool) -> pd.DataFrame:
    rows = []
    for name, trait in population.traits.items():
        identified = float(pool.estimate[name].notna().mean())
        known = identified >= IDENTIFIED_SHARE
        rows.append(
            {"model": population.model.name, "parameter": name, "truth": trait.mean}
            | (_measures(pool, name) if known else dict.fromkeys(_MEASURES, np.nan))
            | {
                "identified": identified,
                "identified_error": share_error(identified, len(pool.truth)),
                "spread": trait.spread,
            }
            | ({} if pool.borrowed is None else {"borrowed": pool.borrowed[name].mean()})
        )
    return pd.DataFrame(rows)


def _measures(pool: Pool, name: str) -> dict[str, Any]:
    """Over the people with an estimate, each against their own true value."""
    truth = pool.truth[name][pool.estimate[name].notna()]
    errors = pool.estimate[name][truth.index] - truth
    rmse = math.sqrt((errors**2).mean())
    coverage = truth.between(pool.lower[name][truth.index], pool.upper[name][truth.index]).mean()
    rmse_error = (errors**2).sem() / (2 * rmse) if rmse else 0.0
    values = errors.mean(), rmse, coverage, errors.sem(), rmse_error
    return dict(zip(_MEASURES, (*values, share_error(coverage, len(truth))), strict=True))


def confusion_table(true_model: str, models: Sequence[str], pool: Pool) -> pd.DataFrame:
    people = len(pool.chosen)
    shares = [pool.chosen.count(model) / people for model in models]
    return pd.DataFrame(
        {
            "true_model": true_model,
            "chosen_model": models,
            "share": shares,
            "share_error": [share_error(share, people) for share in shares],
        }
    )


def study_shares(models: Sequence[str], pool: Pool, participants: int, seed: int) -> list[float]:
    """How often a whole group, drawn from the pool, chooses each model."""
    assert pool.choose_over
    size = min(participants, len(pool.truth))
    groups = np.random.default_rng([seed, 2]).integers(
        len(pool.truth), size=(_RESAMPLED_STUDIES, size)
    )
    chosen = list(map(pool.choose_over, groups))
    return [chosen.count(model) / len(chosen) for model in models]
