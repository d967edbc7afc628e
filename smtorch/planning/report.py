"""A plan's files: three tables and a page."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from smtorch.files import write_csv
from smtorch.fitting.estimation.chains import KEPT, WARM_UP
from smtorch.fitting.estimation.least_squares import Effort
from smtorch.fitting.inference.group_means import GROUP_DRAWS
from smtorch.planning import advice, plots
from smtorch.planning.group_tests import INTERVAL_DRAWS, LARGER_POOL
from smtorch.planning.pool import EFFORT
from smtorch.planning.sampled_pool import SMALLEST_STUDY, STARTS
from smtorch.planning.study import Plan
from smtorch.reports.page import write_page

RESULTS = ("recovery.csv", "confusion.csv", "power.csv", "report.html")


def write_plan(plan: Plan, folder: Path) -> None:
    write_csv(folder / "recovery.csv", plan.recovery)
    write_csv(folder / "confusion.csv", plan.confusion)
    write_csv(folder / "power.csv", plan.power)
    request = plan.request
    write_page(
        folder / "report.html",
        Path(__file__).with_name("plan.html"),
        request=request,
        comparison=advice.compare_designs(plan),
        advice=advice.advise(plan),
        side_by_side=_side_by_side(plan),
        designs=[_design(plan, name) for name in request.protocols],
        power=_power_sections(plan),
        truth=_truth(plan),
        starts=STARTS,
        sweeps=sum(WARM_UP) + KEPT,
        study_size=min(max(request.participants, SMALLEST_STUDY), request.simulations),
        larger_pool=LARGER_POOL * request.simulations,
        counts={"plan": EFFORT, "fit": Effort(), "draws": INTERVAL_DRAWS, "fit_draws": GROUP_DRAWS},
    )


def with_error(value: float, error: float) -> str:
    """A figure to the two digits of its error."""
    if math.isnan(value):
        return ""
    digits = min(max(1 - math.floor(math.log10(error)), 0), 8) if error > 0 else 8
    return f"{value:.{digits}f} ± {error:.{digits}f}"


def _numbers(table: pd.DataFrame, name: str) -> list[str]:
    return list(map(with_error, table[name], table[f"{name}_error"]))


def _percents(table: pd.DataFrame, name: str) -> list[str]:
    figures = map(advice.percent, table[name], table[f"{name}_error"])
    return [figure.replace("+/-", "±") for figure in figures]


def _design(plan: Plan, name: str) -> dict[str, Any]:
    protocol = plan.request.protocols[name]
    recovery = plan.recovery[plan.recovery["protocol"] == name]
    confusion = plan.confusion[plan.confusion["protocol"] == name]
    cells = confusion.assign(text=_percents(confusion, "share"))
    return {
        "name": name,
        "trials": len(protocol),
        "targets": protocol["target"].nunique(),
        "notes": protocol.attrs.get("notes", []),
        "figure": plots.plot_protocol(protocol),
        "recovery": recovery[["model", "parameter", "truth"]].assign(
            **{
                "people with an estimate": _percents(recovery, "identified"),
                "bias": _numbers(recovery, "bias"),
                "RMS error": _numbers(recovery, "rmse"),
                "coverage": _percents(recovery, "coverage"),
            }
        ),
        "confusion": {
            model: rows.to_dict("records")
            for model, rows in cells.groupby("true_model", sort=False)
        },
    }


def _side_by_side(plan: Plan) -> pd.DataFrame:
    """Each parameter's RMS error under each protocol."""
    errors = [text or "not identified" for text in _numbers(plan.recovery, "rmse")]
    cells = plan.recovery.assign(text=errors).set_index(["model", "parameter"])
    columns = {f"with {name}": rows["text"] for name, rows in cells.groupby("protocol", sort=False)}
    return pd.DataFrame(columns).reset_index()


def _power_sections(plan: Plan) -> list[dict[str, Any]]:
    request = plan.request
    sections = []
    for (model, name, size), curves in plan.power.groupby(
        ["model", "parameter", "difference"], sort=False
    ):
        planned = curves[curves["participants"] == request.participants]
        known = curves.dropna(subset="power")
        table = {
            "protocol": list(planned["protocol"]),
            f"power with {request.participants} per group": [
                text or "not identified" for text in _percents(planned, "power")
            ],
            "false positives": _percents(planned, "false_positive_rate"),
            "people per group for 80%": [
                advice.describe_needed(row).replace("+/-", "±") for row in planned.itertuples()
            ],
        }
        protocols = list(request.protocols)
        figure = plots.plot_power(known, protocols, request.participants) if len(known) else None
        title = f"A difference of {size:g} in {name} ({model})"
        sections.append({"title": title, "table": pd.DataFrame(table), "figure": figure})
    return sections


def _truth(plan: Plan) -> pd.DataFrame:
    rows = [
        (model, name, trait.mean, trait.spread, trait.source)
        for model, population in plan.request.populations.items()
        for name, trait in (population.traits | population.noises).items()
        if name in population.traits or trait.mean
    ]
    return pd.DataFrame(rows, columns=["model", "parameter", "mean", "SD between people", "from"])
