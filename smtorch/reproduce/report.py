"""The files of a reproduction: its tables, its figures and its page."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

import pandas as pd

from smtorch.files import atomic, write_csv, write_text
from smtorch.papers.claim import Estimate, Paper, Plot
from smtorch.reports.page import write_page
from smtorch.reports.style import png_bytes, save_figure, styled
from smtorch.reproduce.lab import Lab
from smtorch.reproduce.verdicts import ERROR, VERDICTS, Outcome

RESULTS = ("claims.csv", "measurements.csv", "robustness.csv", "report.html", "figures", "errors")


@dataclass
class Section:
    """One redrawn figure, or none, with the claims that it shows."""

    plot: Plot | None
    table: pd.DataFrame | None = None
    picture: bytes | None = None
    outcomes: list[Outcome] = field(default_factory=list)


@dataclass
class Chapter:
    model: str
    paper: Paper
    sections: list[Section]

    @property
    def outcomes(self) -> list[Outcome]:
        by_id = {o.claim.id: o for section in self.sections for o in section.outcomes}
        return [by_id[claim.id] for claim in self.paper.claims]

    @property
    def counted(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.claim.kind == "claim"]

    @property
    def uncounted(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.claim.kind != "claim"]

    @property
    def counts(self) -> Counter[str]:
        return Counter(outcome.verdict for outcome in self.counted)

    @property
    def without_learning(self) -> int:
        return sum(outcome.holds_without_learning for outcome in self.counted)


def write_figure(plot: Plot, lab: Lab, folder: Path) -> tuple[pd.DataFrame, bytes]:
    """Write the figure as PNG and PDF, with the table behind it. Returns that and the PNG."""
    table, stem = plot.table(*lab.arguments(plot.experiments)), folder / "figures" / plot.id
    write_csv(Path(f"{stem}.csv"), table)
    with styled():
        figure = plot.draw(table)
    picture = png_bytes(figure)
    with atomic(Path(f"{stem}.png")) as partial:
        partial.write_bytes(picture)
    figure.set_layout_engine(None)  # The PNG has settled the layout, which is half the cost.
    save_figure(figure, Path(f"{stem}.pdf"))
    return table, picture


def shown_verdicts(chapters: Sequence[Chapter]) -> list[str]:
    return [v for v in VERDICTS if v != ERROR or any(chapter.counts[v] for chapter in chapters)]


def format_estimate(estimate: Estimate) -> str:
    value, lower, upper = (_digits(x) for x in (estimate.value, estimate.lower, estimate.upper))
    return value if math.isnan(estimate.lower) or lower == upper else f"{value} [{lower}, {upper}]"


def _digits(value: float) -> str:
    if math.isnan(value):
        return "undefined"
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e7 else f"{value + 0.0:.3g}"


def write_report(chapters: Sequence[Chapter], lab: Lab, folder: Path) -> None:
    outcomes = [(chapter.model, outcome) for chapter in chapters for outcome in chapter.outcomes]
    for _, outcome in outcomes:
        if outcome.failure is not None:
            write_text(folder / "errors" / f"{outcome.claim.id}.txt", outcome.traceback)
    measurements = [
        {"model": model, "claim": outcome.claim.id, "control": control, "quantity": name}
        | asdict(estimate)
        for model, outcome in outcomes
        for control, measured in [
            ("", outcome.measured),
            *((control.statement, measured) for control, measured in outcome.controls),
            *((f"Null: {label}.", null.measured) for label, null in outcome.nulls.items()),
        ]
        for name, estimate in measured.items()
    ]
    columns = ["model", "claim", "control", "quantity", "value", "lower", "upper"]
    write_csv(folder / "measurements.csv", pd.DataFrame(measurements, columns=columns))
    readings = [(m, o.claim.id, *pair) for m, o in outcomes for pair in o.readings.items()]
    columns = ["model", "claim", "reading", "verdict"]
    write_csv(folder / "robustness.csv", pd.DataFrame(readings, columns=columns))
    write_page(
        folder / "report.html",
        Path(__file__).with_name("report.html"),
        chapters=chapters,
        verdicts=shown_verdicts(chapters),
        quick=lab.quick,
        seed=lab.seed,
        estimate=format_estimate,
    )
    write_csv(folder / "claims.csv", pd.DataFrame([_claim_row(*pair) for pair in outcomes]))


def _claim_row(model: str, outcome: Outcome) -> dict[str, object]:
    claim, headline = outcome.claim, outcome.headline
    return {
        "model": model,
        "claim": claim.id,
        "figure": claim.figure,
        "paper_value": claim.paper_value,
        "measured": headline.value,
        "lower": headline.lower,
        "upper": headline.upper,
        "criterion": claim.criterion,
        "verdict": outcome.verdict,
        "kind": claim.kind,
        "null_verdict": outcome.null_verdict,
    }
