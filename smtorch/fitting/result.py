"""What a fit returns: tidy tables, and the fitted models to predict or simulate with."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from smtorch.errors import InputError, suggest
from smtorch.files import saving
from smtorch.fitting.behaviour.catalogue import check_values, find_model
from smtorch.fitting.behaviour.noise import NOISES, QUIET
from smtorch.fitting.behaviour.schedule import Schedule, schedule_of
from smtorch.fitting.behaviour.synthetic import Cohort, Protocol, check_design, simulated_rows
from smtorch.fitting.inference.participants import EVERYONE
from smtorch.fitting.results.storage import FILES, claim_folder, read_tables, write_tables
from smtorch.fitting.results.tables import FitTables
from smtorch.tables.protocol import read_protocol


@dataclass(frozen=True, repr=False, eq=False)
class FitResult(FitTables):
    """The result of `fit` or `load_fit`: the tables of `FitTables`, and the fitted people."""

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
        chosen, seed = self._model(model), Cohort(seed=seed).seed
        parts = [
            rows.assign(predicted=simulated_rows(rows, chosen, values | QUIET, [seed])["hand"])
            for _, rows, values in self._people(protocol, chosen, seed)
        ]
        return pd.concat(parts, ignore_index=True)

    def simulate(
        self,
        protocol: Protocol | None = None,
        *,
        model: str | None = None,
        motor_noise: float | None = None,
        process_noise: float | None = None,
        seed: int = 0,
    ) -> pd.DataFrame:
        """A new trial table from the fitted people, which `fit` accepts.

        After a sampled fit, each person has their own drift, biases per target and strays.

        Args:
            protocol: A new schedule for everyone. By default each person keeps their own.
            model: One of the fitted models; by default the best.
            motor_noise: SD of the hand in degrees; by default each person's own, which under
                least squares is their residual SD.
            process_noise: SD in degrees added to every target's state on every trial; by default
                each person's own, which under least squares is 0.
            seed: Decides the noise, and the order of targets in a list of blocks.
        """
        chosen, seed = self._model(model), Cohort(seed=seed).seed
        asked = {"motor_noise": motor_noise, "process_noise": process_noise}
        given = {name: value for name, value in asked.items() if value is not None}
        check_values(given, NOISES.values())
        spreads = self.comparison[self.comparison["model"] == chosen].set_index("participant")
        parts = []
        for index, (label, rows, values) in enumerate(self._people(protocol, chosen, seed)):
            own = {"motor_noise": spreads.at[label, "residual_sd"]} | values | given
            parts.append(simulated_rows(rows, chosen, own, [seed, index], self._record.hand_unit))
        return pd.concat(parts, ignore_index=True)

    def save(self, folder: str | Path | None = None) -> Path:
        """Write the tables and `report.html`, never over an earlier result. Returns the folder."""
        # It loads matplotlib, which is slow.
        from smtorch.fitting.report.page import write_report

        path = claim_folder(folder)
        with saving(path, FILES):
            write_tables(self, path)
            write_report(self, path / "report.html")
        return path

    def _model(self, name: str | None) -> str:
        if name is not None and "+" in name:
            name = find_model(name).name
        if name is not None and name not in self.models:
            raise InputError(f"The model {name!r} was not fitted. {suggest(name, self.models)}")
        return name or self.best_model

    def _people(
        self, protocol: Protocol | None, model: str, seed: int
    ) -> Iterator[tuple[str, pd.DataFrame, dict[str, float]]]:
        """For each fitted person: whose parameters apply, the trials to run, and the values."""
        new = None if protocol is None else read_protocol(protocol, seed)
        for code, rows in self._fitted_trials.groupby("participant", sort=False):
            label = EVERYONE if self._record.options.pool else str(code)
            if new is not None:
                self._check_transfer(label, model, schedule_of(rows), schedule_of(new))
                labels = rows[[name for name in ("participant", "group") if name in rows]]
                rows = labels.iloc[:1].merge(new, how="cross")
            elif "aim" in rows and (limit := self._record.options.outlier_limit):
                rows = rows.assign(aim=rows["aim"].mask(rows["aim"].abs() > limit))
            yield label, rows, self._record.solutions[label][model]

    def _check_transfer(self, label: str, model: str, old: Schedule, new: Schedule) -> None:
        check_design(model, new)
        table = self.parameters
        own = table[(table["participant"] == label) & (table["model"] == model)]
        spatial = own[own["parameter"].isin([find_model(model).width_name, "broad_share"])]
        if spatial["estimate"].isna().any() and not np.isin(new.separations, old.separations).all():
            warnings.warn(
                f"The generalisation of {model} was not identifiable for some people, so their "
                "transfer to this protocol's targets is arbitrary. Fix the width in the fit.",
                stacklevel=4,
            )


def load_fit(folder: str | Path) -> FitResult:
    """Read back a folder that `smtorch fit` or `FitResult.save` wrote.

    Raises:
        InputError: If a file is missing, or a table was changed after the fit.
    """
    return FitResult(**vars(read_tables(folder)))
