"""What a fit found, as tidy tables, and how it came about."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from smtorch.fitting.behaviour.catalogue import find_model
from smtorch.fitting.behaviour.schedule import schedule_of
from smtorch.fitting.estimation.coordinates import Coordinates
from smtorch.fitting.options import FitOptions
from smtorch.fitting.results.findings import headlines
from smtorch.tables.layout import Layout
from smtorch.tables.trials import TrialTable


@dataclass(frozen=True)
class Record:
    """How a fit came about, and the solutions behind its tables."""

    options: FitOptions
    layout: Layout
    sources: list[str]
    mapping: dict[str, str]
    notes: list[str]
    solutions: dict[str, dict[str, dict[str, float]]]  # [participant][model][parameter]
    hand_unit: float = 1.0
    warnings: Sequence[str] = ()  # about how the files were read
    table: TrialTable | None = None  # as read, if it has trajectories to draw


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
        terms: Each term that was kept, not supported or skipped, and why.
        priors: Each prior's median and central 95% interval.
        convergence: R-hat and effective draws of everything that was sampled.
        draws: The posterior draws.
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
    terms: pd.DataFrame
    priors: pd.DataFrame
    convergence: pd.DataFrame
    draws: pd.DataFrame
    _record: Record

    @property
    def models(self) -> list[str]:
        """The models that were fitted, simplest first."""
        return list(self.ranking["model"])

    @property
    def best_model(self) -> str:
        """The simplest model that does about as well as any, by cross-validation or evidence."""
        return str(self.ranking.loc[self.ranking["chosen"], "model"].iloc[0])

    @property
    def _fitted_trials(self) -> pd.DataFrame:
        """Row for row, those of the predictions."""
        fitted = self.trials["participant"].isin(self.predictions["participant"].unique())
        return self.trials[fitted].reset_index(drop=True)

    def _coordinates(self, model: str) -> Coordinates:
        people = self._fitted_trials.groupby("participant")
        targets = max(schedule_of(rows).most_targets for _, rows in people)
        options, unit = self._record.options, self._record.hand_unit
        return Coordinates(find_model(model), targets, options.fix, options.priors, unit)

    @property
    def warnings(self) -> list[str]:
        """The diagnostics that concern the data or the best model, as sentences."""
        reading, found = list(self._record.warnings), self.diagnostics
        if any(warning.startswith("The hand follows the perturbation") for warning in reading):
            found = found[found["problem"] != "follows_perturbation"]
        if any(warning.startswith("Every perturbed trial is read as") for warning in reading):
            found = found[found["problem"] != "no_perturbation"]
        return reading + headlines(found, self.best_model, len(self.participants))
