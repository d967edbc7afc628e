"""`smtorch fit`: from a lab's files to fitted models, intervals and a report."""

from __future__ import annotations

import argparse
import textwrap
from typing import TYPE_CHECKING

from smtorch.errors import InputError
from smtorch.tables import options as reading

if TYPE_CHECKING:
    import pandas as pd

    from smtorch.fitting.result import FitResult
    from smtorch.tables.trials import TrialTable

EXAMPLE = """smtorch fit --example --out example_fit
smtorch fit reaches.csv --column hand=hand_theta --group condition --out my_fit"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files", nargs="*", metavar="FILE", help="CSV, TSV, xlsx or .mat files, or a folder of them"
    )
    add("--example", action="store_true", help="fit the shipped table of simulated people")
    add("--out", metavar="DIR", help="folder for the results (default: a new one in outputs/)")
    add = parser.add_argument_group("fitting").add_argument
    add(
        "--model",
        action="append",
        default=[],
        metavar="NAME",
        help="one_state, narrow, network, narrow_broad, two_rate or state_space (repeatable; "
        "default: all that the design supports)",
    )
    add(
        "--fix",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="hold a parameter at a value, as in width=23 (repeatable)",
    )
    add("--pool", action="store_true", help="fit one parameter set to everyone")
    add(
        "--outlier-limit",
        type=float,
        metavar="DEGREES",
        help="mask reaches further than this from the target (default: keep all)",
    )
    add(
        "--subtract-baseline",
        action="store_true",
        help="subtract each person's mean, per target, before the first perturbation",
    )
    add("--starts", type=int, metavar="N", help="seeded starts per fit (default: 8)")
    add("--bootstrap", type=int, metavar="N", help="draws per interval, or 0 (default: 200)")
    add("--seed", type=int, metavar="N", help="decides the starts and draws (default: 0)")
    reading.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    if bool(arguments.files) == arguments.example:
        raise InputError("Give either the files to fit, or --example to try simulated people.")

    from smtorch.fitting.behaviour.synthetic import EXAMPLE_FILE
    from smtorch.fitting.options import FitOptions
    from smtorch.fitting.pipeline import fit_table, source_names
    from smtorch.fitting.results.storage import claim_folder
    from smtorch.tables.trials import read_table

    given = {name: getattr(arguments, name, None) for name in FitOptions.model_fields}
    given |= {"models": arguments.model, "fix": _fixed_values(arguments.fix)}
    options = FitOptions(**{name: value for name, value in given.items() if value is not None})
    files = arguments.files or [EXAMPLE_FILE]
    table = read_table(files, reading.layout_from_arguments(arguments))
    _print_reading(table)
    folder = claim_folder(arguments.out) if arguments.out else None
    result = fit_table(table, options, source_names(files), progress=True)
    _print_result(result)
    print(f"\nReport: {result.save(folder) / 'report.html'}")
    return 0


def _fixed_values(pairs: list[str]) -> dict[str, float]:
    fixed: dict[str, float] = {}
    for pair in pairs:
        name, _, text = (part.strip() for part in pair.partition("="))
        try:
            value = float(text)
        except ValueError:
            raise InputError(f"--fix takes NAME=NUMBER, as in width=23, not {pair!r}.") from None
        if name in fixed and fixed[name] != value:
            raise InputError(f"--fix gives {name} two values. Keep one.")
        fixed[name] = value
    return fixed


def _print_reading(table: TrialTable) -> None:
    from smtorch.reports.terminal import print_table

    trials = table.trials
    print(
        f"Participants: {trials['participant'].nunique()}. Trials: {len(trials)}. "
        f"Missing reaches: {trials['hand'].isna().sum()}."
    )
    print_table(["column", "read from"], table.mapping.items())
    for note in table.notes:
        _print_wrapped(f"note: {note}")


def _print_result(result: FitResult) -> None:
    people, best = result.participants, result.best_model
    if people["outliers"].any() or people["baseline_trials"].any():
        print(
            f"\nOutliers masked: {people['outliers'].sum()}. "
            f"People whose baseline was subtracted: {(people['baseline_trials'] > 0).sum()}."
        )
    shown = ["model", "r_squared", "r_squared_group_mean", "cv_error", "aic", "bic"]
    _print_frame("Models:", result.ranking[shown])
    title = f"{best}, chosen by cross-validation" if len(result.models) > 1 else best
    for heading, table in [(title, result.summary), ("Group minus reference", result.differences)]:
        if len(table):
            _print_frame(f"{heading}:", table[table["model"] == best].drop(columns="model"))
    if result.summary["participants"].eq(1).any() and result.summary["lower"].isna().any():
        print("\nOne person gives no interval for a group. parameters.csv has each person's own.")
    if result.warnings:
        print()
    for warning in result.warnings:
        _print_wrapped(f"warning: {warning}")


def _print_frame(heading: str, table: pd.DataFrame) -> None:
    from smtorch.reports.terminal import print_table

    print(f"\n{heading}")
    print_table(list(table.columns), table.itertuples(index=False))


def _print_wrapped(text: str) -> None:
    # Options stay whole, so that they can be copied.
    print(textwrap.fill(text, 100, subsequent_indent="  ", break_on_hyphens=False))
