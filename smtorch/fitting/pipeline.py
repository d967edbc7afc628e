"""`fit`: from a lab's trials to every table of a result."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from smtorch.errors import InputError, suggest
from smtorch.fitting.behaviour.schedule import MOST_EXACT_TARGETS
from smtorch.fitting.inference.methods import fit_study
from smtorch.fitting.inference.participants import participant_table, prepare_participants
from smtorch.fitting.options import FitOptions
from smtorch.fitting.result import FitResult
from smtorch.fitting.results import fit_tables, group_tables, population_tables
from smtorch.fitting.results.diagnostics import diagnostic_table
from smtorch.fitting.results.mean_curves import align
from smtorch.fitting.results.tables import Record
from smtorch.tables.layout import Layout
from smtorch.tables.sources import Source
from smtorch.tables.trials import TrialTable, read_table


def fit(
    source: Source,
    *,
    models: str | Sequence[str] | None = None,
    method: str = "least_squares",
    terms: Literal["auto", "none"] | None = None,
    fix: Mapping[str, float] | None = None,
    priors: Mapping[str, tuple[float, float]] | None = None,
    pool: bool = False,
    group: str | None = None,
    outlier_limit: float | None = None,
    subtract_baseline: bool = False,
    starts: int = 8,
    bootstrap: int = 200,
    sweeps: int = 2048,
    seed: int = 0,
    layout: str | Path | None = None,
    progress: bool = False,
    **reading: Any,
) -> FitResult:
    """Fit models of adaptation to single trials. Nothing is written until the result is saved.

    Args:
        source: A data frame, a file of trials, or a list or folder of files.
        models: Any of `one_state`, `narrow`, `network`, `narrow_broad`, `two_rate` and
            `state_space`, perhaps with terms, as in `two_rate+error_limit`. By default, all that
            the design supports.
        method: `least_squares`; `likelihood`, which allows for drift; or `hierarchical`, which
            also fits the population.
        terms: `auto` tries the terms that the design identifies. That is the default, except under
            least squares, where it is `none`.
        priors: Central 95% intervals that replace assumed ones, such as `{"width": (15, 60)}`.
        fix: Parameters to hold at a value, such as `{"width": 23}`.
        pool: Fit one parameter set to everyone, under the participant `all`.
        group: The column that names each person's group; groups are then compared.
        outlier_limit: Mask reaches more than this many degrees from the target.
        subtract_baseline: Subtract each person's mean, per target, before the first perturbation.
        starts: Seeded starting points for each fit.
        bootstrap: Draws behind each least-squares interval; 0 skips them.
        sweeps: The cap on sampling, which stops sooner once it has settled.
        seed: Decides the starts and the draws.
        layout: A layout file that says how to read the source.
        progress: Show a progress bar.
        **reading: Keys of a layout file, such as `columns={"hand": "theta"}`.

    Raises:
        InputError: If the source is ambiguous or an option is wrong.
    """
    for name in reading.keys() - Layout.model_fields.keys():
        known = [*FitOptions.model_fields, *Layout.model_fields, "group", "layout", "progress"]
        raise InputError(f"fit has no argument {name!r}. {suggest(name, known)}")
    options = FitOptions(
        models=[] if models is None else models,
        method=method,
        terms=terms,
        fix=fix or {},
        priors=priors or {},
        sweeps=sweeps,
        pool=pool,
        outlier_limit=outlier_limit,
        subtract_baseline=subtract_baseline,
        starts=starts,
        bootstrap=bootstrap,
        seed=seed,
    )
    choices = (Layout() if layout is None else Layout.load(layout)).updated(reading)
    table = read_table(source, choices.updated({"columns": {"group": group}} if group else {}))
    return fit_table(table, options, source_names(source), progress)


def source_names(source: Source) -> list[str]:
    """Without their folders, since a report is passed on."""
    parts = source if isinstance(source, list | tuple) else [source]
    return [Path(part).name if isinstance(part, str | Path) else "a data frame" for part in parts]


def fit_table(
    table: TrialTable, options: FitOptions, sources: list[str], progress: bool
) -> FitResult:
    trials = table.trials
    people = prepare_participants(trials, options)
    study = fit_study(people, options, table.layout.measure == "index", progress)
    participants, predictions = (
        participant_table(people),
        fit_tables.prediction_table(study, trials),
    )
    comparison = fit_tables.comparison_table(study)
    aligned = align(trials, predictions, participants)
    tables = {
        "ranking": fit_tables.ranking_table(study, comparison, aligned),
        "summary": group_tables.summary_table(study),
        "convergence": population_tables.convergence_table(study),
    }
    notes = [*table.notes, *study.notes]
    if "group" in trials and not study.groups():
        notes.append("Everyone who was fitted is in one group, so there is nothing to compare.")
    if trials.groupby("participant")["target"].nunique().max() > MOST_EXACT_TARGETS:
        notes.append("There are very many targets, so they were fitted to the nearest degree.")
    return FitResult(
        trials=trials,
        participants=participants,
        parameters=fit_tables.parameter_table(study),
        predictions=predictions,
        comparison=comparison,
        **tables,
        differences=group_tables.difference_table(study),
        diagnostics=diagnostic_table(study, people, tables, aligned),
        width_profiles=fit_tables.profile_table(study),
        generalisation=group_tables.generalisation_table(study),
        f_tests=group_tables.f_test_table(study),
        terms=fit_tables.term_table(study),
        priors=population_tables.prior_table(study),
        draws=population_tables.draw_table(study),
        _record=Record(
            options,
            table.layout,
            sources,
            table.mapping,
            notes,
            fit_tables.solutions(study),
            study.hand_unit,
            table.warnings,
            table if table.paths else None,
        ),
    )
