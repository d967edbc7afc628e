"""What a fit found, as tidy tables, and how it came about."""

from dataclasses import dataclass

import pandas as pd

from smtorch.fitting.options import FitOptions
from smtorch.fitting.results.diagnostics import headlines
from smtorch.tables.layout import Layout


@dataclass(frozen=True)
class Record:
    """How a fit came about, and the solutions behind its tables."""

    options: FitOptions
    layout: Layout
    sources: list[str]
    mapping: dict[str, str]
    notes: list[str]
    solutions: dict[str, dict[str, dict[str, float]]]  # [participant][model][parameter]


@dataclass(frozen=True, repr=False, eq=False)
class FitTables:
    """Each table is saved as a CSV file of the same name.

    Attributes:
        trials: The trial table as understood, before any cleaning.
        participants: Each person's group, counts of trials, and whether averages mirror them.
        parameters: Each estimate with its 95% interval; empty where it is not identifiable.
        predictions: The hand as fitted, beside each model's prediction.
        comparison: Goodness of fit, cross-validation, AIC and BIC for each person and model.
        ranking: The same over everyone, with R squared on the group-mean curve.
        summary: Each parameter over people, for everyone and for each group.
        differences: Differences between groups. Empty without groups.
        diagnostics: Every reason for doubt, by person, model and parameter.
        width_profiles: How much worse each width fits than the best.
        generalisation: The learning fractions of `state_space`, pooled over people.
        f_tests: `state_space` against an exponential, for each person.
    """

    trials: pd.DataFrame
    participants: pd.DataFrame
    parameters: pd.DataFrame
    predictions: pd.DataFrame
    comparison: pd.DataFrame
    ranking: pd.DataFrame
    summary: pd.DataFrame
    differences: pd.DataFrame
    diagnostics: pd.DataFrame
    width_profiles: pd.DataFrame
    generalisation: pd.DataFrame
    f_tests: pd.DataFrame
    _record: Record

    @property
    def models(self) -> list[str]:
        """The models that were fitted, simplest first."""
        return list(self.ranking["model"])

    @property
    def best_model(self) -> str:
        """The simplest model within one standard error of the lowest cross-validated error."""
        return str(self.ranking.loc[self.ranking["chosen"], "model"].iloc[0])

    @property
    def warnings(self) -> list[str]:
        """The diagnostics that concern the data or the best model, as sentences."""
        return headlines(self.diagnostics, self.best_model, len(self.participants))
