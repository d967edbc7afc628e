"""What a fit returns: tidy tables, and the fitted models to predict or simulate with."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from smtorch.errors import InputError, suggest
from smtorch.fitting.behaviour.catalogue import MODELS
from smtorch.fitting.behaviour.schedule import Schedule, schedule_of
from smtorch.fitting.behaviour.synthetic import Noise, Protocol, check_design, simulated_rows
from smtorch.fitting.inference.participants import EVERYONE
from smtorch.fitting.options import FitOptions
from smtorch.fitting.results.diagnostics import headlines
from smtorch.tables.layout import Layout
from smtorch.tables.protocol import read_protocol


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
class FitResult:
    """The result of `fit` or `load_fit`. Each table is saved as a CSV file of the same name.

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

    def __repr__(self) -> str:
        return (
            f"<FitResult participants={len(self.participants)} trials={len(self.trials)} "
            f"best_model={self.best_model} warnings={len(self.warnings)}>"
        )

    def predict(
        self, protocol: Protocol | None = None, *, model: str | None = None, seed: int = 0
    ) -> pd.DataFrame:
        """Each person's noise-free hand, in the column `predicted` of a trial table.

        Args:
            protocol: A new schedule for everyone. By default each person keeps their own.
            model: One of the fitted models; by default the best.
            seed: Decides the order of targets if the protocol is a list of blocks.
        """
        chosen, quiet = self._model(model), Noise(motor_noise=0.0, seed=seed)
        parts = [
            rows.assign(predicted=simulated_rows(rows, chosen, values, quiet, 0)["hand"])
            for _, rows, values in self._people(protocol, chosen, quiet.seed)
        ]
        return pd.concat(parts, ignore_index=True)

    def simulate(
        self,
        protocol: Protocol | None = None,
        *,
        model: str | None = None,
        motor_noise: float | None = None,
        process_noise: float = 0.0,
        seed: int = 0,
    ) -> pd.DataFrame:
        """A new trial table from the fitted people, which `fit` accepts.

        Args:
            protocol: A new schedule for everyone. By default each person keeps their own.
            model: One of the fitted models; by default the best.
            motor_noise: SD of the hand in degrees; by default each person's residual SD.
            process_noise: SD in degrees added to every target's state on every trial.
            seed: Decides the noise, and the order of targets in a list of blocks.
        """
        chosen = self._model(model)
        spreads = self.comparison[self.comparison["model"] == chosen].set_index("participant")
        parts = []
        for index, (label, rows, values) in enumerate(self._people(protocol, chosen, seed)):
            own = spreads.at[label, "residual_sd"] if motor_noise is None else motor_noise
            noise = Noise(motor_noise=own, process_noise=process_noise, seed=seed)
            parts.append(simulated_rows(rows, chosen, values, noise, index))
        return pd.concat(parts, ignore_index=True)

    def save(self, folder: str | Path | None = None) -> Path:
        """Write the tables and `report.html`, never over an earlier result. Returns the folder."""
        from smtorch.fitting.results.storage import save_fit  # It loads matplotlib, which is slow.

        return save_fit(self, folder)

    def _model(self, name: str | None) -> str:
        if name is not None and name not in self.models:
            raise InputError(f"The model {name!r} was not fitted. {suggest(name, self.models)}")
        return name or self.best_model

    def _people(
        self, protocol: Protocol | None, model: str, seed: int
    ) -> Iterator[tuple[str, pd.DataFrame, dict[str, float]]]:
        """For each fitted person: whose parameters apply, the trials to run, and the values."""
        new = None if protocol is None else read_protocol(protocol, seed)
        fitted = self.trials["participant"].isin(self.predictions["participant"].unique())
        for code, rows in self.trials[fitted].groupby("participant", sort=False):
            label = EVERYONE if self._record.options.pool else str(code)
            if new is not None:
                self._check_transfer(label, model, schedule_of(rows), schedule_of(new))
                labels = rows[[name for name in ("participant", "group") if name in rows]]
                rows = labels.iloc[:1].merge(new, how="cross")
            yield label, rows, self._record.solutions[label][model]

    def _check_transfer(self, label: str, model: str, old: Schedule, new: Schedule) -> None:
        check_design(model, new)
        table = self.parameters
        own = table[(table["participant"] == label) & (table["model"] == model)]
        spatial = own[own["parameter"].isin([MODELS[model].width_name, "broad_share"])]
        if spatial["estimate"].isna().any() and not np.isin(new.separations, old.separations).all():
            warnings.warn(
                f"The generalisation of {model} was not identifiable for some people, so their "
                "transfer to this protocol's targets is arbitrary. Fix the width in the fit.",
                stacklevel=4,
            )
