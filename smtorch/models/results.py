"""What a trained model gives: metrics, tables and figures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from torch import Tensor

from smtorch.errors import InputError
from smtorch.frames import stacked
from smtorch.models.state import LearnerState
from smtorch.reports.curves import draw_curve
from smtorch.reports.style import Figures, new_figure, styled


class LearnerResults(LearnerState):
    def measure(self) -> Mapping[str, np.ndarray]:
        """Each result, as one value per run. NaN means that it is undefined for that run."""
        raise NotImplementedError

    def draw(self) -> dict[str, Figure]:
        """Figures besides the learning curves and the tuning figure."""
        return {}

    def draw_tuning(self) -> Figure | None:
        """The first run's tuning as it is now, at any point of training."""
        return None

    def histograms(self) -> Mapping[str, Tensor]:
        """Weights whose distribution TensorBoard follows."""
        return {}

    def tables(self) -> dict[str, pd.DataFrame]:
        """Further tables that a run writes, by file stem."""
        return {}

    def summary(self, metrics: Mapping[str, float]) -> list[pd.DataFrame]:
        """The tables that the terminal shows."""
        return [pd.DataFrame(metrics.items(), columns=["result", "mean over runs"])]

    def curves(self) -> pd.DataFrame:
        """Every learning curve so far: the table of curves.csv."""
        tables = {name: curve.table() for name, curve in self.named_curves().items()}
        return stacked(tables, "curve")

    def run_metrics(self) -> pd.DataFrame:
        """The results of each run: the table of runs.csv."""
        self._require_finished()
        table = pd.DataFrame(
            dict(self.measure()), pd.RangeIndex(self.runs, name="run"), dtype=float
        )
        if np.isinf(table.to_numpy()).any():
            raise self.diverged("a result is infinite")
        return table.dropna(axis="columns", how="all")

    def metrics(self) -> dict[str, float]:
        """The mean of each result over the runs: the content of metrics.json."""
        return self.run_metrics().mean().to_dict()

    def figures(self) -> dict[str, Figure]:
        """Every figure of the trained model, by name."""
        self._require_finished()
        with styled():
            figures = {"learning_curves": None, "tuning": self.draw_tuning(), **self.draw()}
            figures["learning_curves"] = figures["learning_curves"] or self._draw_curves()
        return Figures({name: figure for name, figure in figures.items() if figure is not None})

    def _draw_curves(self) -> Figure:
        curves = list(self.named_curves().values())
        figure, panels = new_figure(1, len(curves), panel=(4.6, 3.2), squeeze=False)
        for axes, curve in zip(panels[0], curves, strict=True):
            draw_curve(axes, curve.table(), curve.label, curve.log)
        return figure

    def _require_finished(self) -> None:
        if not self.finished:
            raise InputError(
                f"The model has learned {self.position} of {self.length} {self.unit}s. "
                "Finish training first, with Trainer.fit(model) or model.learn(). "
                "Until then, model.curves() and Trainer.validate(model) show how it is doing."
            )
        self._catch_up()
