"""`report.html` of a fit: gathers what each section shows, from the result's tables alone."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from smtorch.fitting.behaviour.angle import angle_transfer
from smtorch.fitting.behaviour.catalogue import find_model
from smtorch.fitting.behaviour.definition import full_vector
from smtorch.fitting.behaviour.network import network_transfer
from smtorch.fitting.behaviour.schedule import Floats, wrap
from smtorch.fitting.behaviour.synthetic import simulated_rows
from smtorch.fitting.inference.participants import EVERYONE
from smtorch.fitting.report import curve_plots, model_plots, population_plots
from smtorch.fitting.report.methods_text import methods_paragraph
from smtorch.fitting.report.term_figures import term_figures
from smtorch.fitting.results.fit_tables import two_rate_model
from smtorch.fitting.results.mean_curves import (
    ONE_STEP,
    POOR_GROUP_FIT,
    align,
    group_mean_r_squared,
    mean_curves,
    single_trial_r_squared,
)
from smtorch.fitting.results.tables import FitTables
from smtorch.reports.page import write_page
from smtorch.reports.style import png_bytes, styled
from smtorch.tables.pictures import paths_figure

# Past these a page gets slow to open; the CSV files hold everything.
MOST_PEOPLE_DRAWN = 400
MOST_DIAGNOSTICS_LISTED = 2000
LAGS = 16
SIMULATED_PEOPLE = 4


def write_report(result: FitTables, path: Path) -> None:
    aligned = align(result.trials, result.predictions, result.participants)
    best, sampled, unit = result.best_model, result._record.options.sampled, _unit(result)
    with_terms = next((name for name in (best, *result.models[::-1]) if "+" in name), best)
    with styled():
        paths = result._record.table and paths_figure(result._record.table)
        drawn = term_figures(result, aligned, with_terms, unit)
        context = {
            "groups": list(_groups(result, aligned)),
            "comparison": _comparison(result),
            "group_estimates": _group_estimates(result),
            "generalisation": _generalisation(result),
            "state_space": len(result.generalisation)
            and png_bytes(model_plots.state_space_figure(result.generalisation)),
            "residuals": _residuals(aligned, best + ONE_STEP * sampled, unit),
            "people": list(_people(result)),
            "term_figures": [(png_bytes(figure), caption) for figure, caption in drawn],
            "paths": paths and png_bytes(paths),
            "posterior": sampled and _posterior(result),
        }
    write_page(
        path,
        Path(__file__).with_name("report.html"),
        result=result,
        record=result._record,
        models={name: find_model(name) for name in result.models},
        with_terms=with_terms,
        split=two_rate_model(result.models, best),
        angles=bool(unit),
        poor_fit=POOR_GROUP_FIT,
        methods=methods_paragraph(result),
        diagnostics=result.diagnostics.head(MOST_DIAGNOSTICS_LISTED),
        **context,
    )


def _unit(result: FitTables) -> str:
    """What follows the name of an axis."""
    return " (°)" if result._record.layout.measure == "angle" else ""


def _of_best(result: FitTables, table: pd.DataFrame) -> pd.DataFrame:
    return table[table["model"] == result.best_model]


def _posterior(result: FitTables) -> dict[str, Any]:
    best, record, unit = result.best_model, result._record, _unit(result)
    coordinates = result._coordinates(best)
    found = _of_best(result, result.diagnostics)
    found = found[found["problem"].str.startswith("mostly")]
    borrowed = set(zip(found["participant"], found["parameter"], strict=True))
    people = _of_best(result, result.parameters).dropna()
    people = people[people["parameter"].isin(coordinates.names)]
    people = people.merge(result.participants[["participant", "group"]])
    people["borrowed"] = [
        key in borrowed for key in zip(people["participant"], people["parameter"], strict=True)
    ]
    groups = _of_best(result, result.summary)
    groups = groups[groups["group"].isin(result.participants["group"])]

    draws = _of_best(result, result.draws)
    if record.options.method == "hierarchical":
        draws = draws[draws["group"] == draws["group"].iloc[0]]
    values = {name: own.to_numpy() for name, own in draws.groupby("parameter")["value"]}
    z = coordinates.unbounded({**record.options.fix, **values})

    trials = result._fitted_trials.assign(hand=result.predictions["hand"])
    shown = list(trials.groupby("participant", sort=False))[:SIMULATED_PEOPLE]
    pairs = [
        (
            rows,
            simulated_rows(
                rows,
                best,
                record.solutions[code][best],
                [record.options.seed, index],
                record.hand_unit,
            )["hand"],
        )
        for index, (code, rows) in enumerate(shown)
    ]
    settling = _of_best(result, result.convergence)
    return {
        "population": png_bytes(population_plots.population_figure(people, groups, unit)),
        "priors": png_bytes(population_plots.prior_figure(coordinates, z, unit)),
        "simulated": png_bytes(curve_plots.simulated_figure(pairs, unit)),
        "codes": [code for code, _ in shown],
        "settling": settling.groupby("parameter", sort=False, as_index=False).agg(
            **{
                "largest R-hat": ("r_hat", "max"),
                "fewest effective draws": ("effective_draws", "min"),
            }
        ),
    }


def _groups(result: FitTables, aligned: pd.DataFrame) -> Iterator[dict[str, Any]]:
    split, unit = two_rate_model(result.models, result.best_model), _unit(result)
    for name, rows in aligned.groupby("group"):
        means, first = mean_curves(rows), rows["participant"].iloc[0]
        kinds = rows.groupby(["trial", "feedback"]).size().unstack(fill_value=0)
        usual_feedback = kinds.idxmax(axis=1).loc[means.index]
        scores = {model: group_mean_r_squared(rows, model) for model in result.models}
        own = result.trials[result.trials["participant"] == first]
        yield {
            "name": name,
            "people": rows["participant"].nunique(),
            "first": first,
            "schedule": png_bytes(curve_plots.schedule_figure(own, unit)),
            "curves": png_bytes(curve_plots.group_figure(means, usual_feedback, scores, unit)),
            "states": split
            and png_bytes(curve_plots.states_figure(means, usual_feedback, split, unit)),
        }


def _comparison(result: FitTables) -> bytes | None:
    if len(result.models) < 2:
        return None
    per_person = bool(result.ranking["times_chosen"].sum() > 1)
    return png_bytes(model_plots.comparison_figure(result.ranking, per_person, _unit(result)))


def _group_estimates(result: FitTables) -> bytes | None:
    if not len(result.differences):
        return None
    summary = result.summary[result.summary["model"] == result.best_model]
    groups = summary[summary["group"] != summary["group"].iloc[0]]
    estimated = groups.groupby("parameter").filter(lambda rows: rows["lower"].notna().any())
    return (
        png_bytes(model_plots.groups_figure(estimated, _unit(result))) if len(estimated) else None
    )


def _generalisation(result: FitTables) -> dict[str, Any] | None:
    """For the best model, or failing that the best of those that have a width."""
    ranked = result.ranking.sort_values(["chosen", "cv_error"], ascending=[False, True])
    model = next((name for name in ranked["model"] if find_model(name).width_name), None)
    if model is None or result.trials.groupby("participant")["target"].nunique().max() < 2:
        return None
    own = result.parameters[result.parameters["model"] == model]
    spatial = own[own["parameter"].isin([find_model(model).width_name, "broad_share"])]
    identified = spatial["estimate"].notna().groupby(spatial["participant"], sort=False).all()
    if result._record.options.pool:
        identified = identified[[EVERYONE]]
    separations = np.linspace(-180.0, 180.0, 181)
    solutions = [result._record.solutions[label][model] for label in identified.index[identified]]
    transfer = np.array([_transfer(model, values, separations) for values in solutions])
    profiles = result.width_profiles
    if len(profiles):
        kept = (profiles["model"] == model) & profiles["participant"].isin(identified.index)
        profiles = profiles[kept].set_index("participant")[["width", "statistic"]]
    lines = [rows.to_numpy() for _, rows in profiles.groupby(level=0)]
    most = 2 * len(transfer) >= len(identified)
    statistic = (
        "Twice the fall in log density"
        if result._record.options.sampled
        else "n ln(SSE / best SSE)"
    )
    figure = model_plots.generalisation_figure(model, separations, transfer, lines, most, statistic)
    counts = {"identified": len(transfer), "fits": len(identified), "most": most}
    return {"model": model, "picture": png_bytes(figure), **counts}


def _transfer(model: str, values: dict[str, float], separations: Floats) -> Floats:
    """The share of a small change at the trained target that shows at each separation."""
    if model == "network":
        return np.asarray(network_transfer(separations, values["tuning_width"])[:, 0])
    chosen = find_model(model)
    full = full_vector(chosen.places, chosen.vector(values))
    return np.asarray(angle_transfer(separations, full)[:, 0])


def _residuals(aligned: pd.DataFrame, model: str, unit: str) -> bytes:
    residual = pd.Series(wrap(aligned["hand"] - aligned[model]))
    by_person = residual.groupby(aligned["participant"], sort=False)
    variance = max((residual**2).mean(), 1e-12)
    correlations = pd.Series(
        {lag: (residual * by_person.shift(lag)).mean() / variance for lag in range(1, LAGS + 1)}
    )
    table = pd.DataFrame({"residual": residual, "predicted": aligned[model]}).dropna()
    return png_bytes(model_plots.residual_figure(table, correlations.fillna(0.0), unit))


def _people(result: FitTables) -> Iterator[dict[str, Any]]:
    """Each person as recorded, unmirrored, with the model chosen for them."""
    pooled = result._record.options.pool
    chosen = result.comparison[result.comparison["chosen"]].set_index("participant")
    table = result.predictions.assign(feedback=result._fitted_trials["feedback"])
    people = list(table.groupby("participant", sort=False))[:MOST_PEOPLE_DRAWN]
    models = [chosen.at[EVERYONE if pooled else code, "model"] for code, _ in people]
    drawn = [(rows, model) for (_, rows), model in zip(people, models, strict=True)]
    pictures = curve_plots.person_pictures(drawn, _unit(result))
    for (code, rows), model, (picture, off_scale) in zip(people, models, pictures, strict=True):
        yield {
            "code": code,
            "model": model,
            "r_squared": single_trial_r_squared(rows, model),
            "picture": picture,
            "off_scale": off_scale,
        }
