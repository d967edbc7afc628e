"""`smtorch fit`: from a lab's files to fitted models, intervals and a report."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from smtorch.errors import InputError
from smtorch.tables import options as reading

if TYPE_CHECKING:
    import pandas as pd

    from smtorch.fitting.result import FitResult

EXAMPLE = """smtorch fit --example --out example_fit
smtorch fit reaches.csv --column hand=hand_theta --group condition --method hierarchical
smtorch fit reaches.csv --model two_rate+error_limit --out my_fit"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help="files of trials, or a folder of them")
    add("--example", action="store_true", help="fit the shipped table of simulated people")
    add("--out", metavar="DIR", help="folder for the results (default: a new one in outputs/)")
    add = parser.add_argument_group("fitting").add_argument
    add(
        "--method",
        metavar="NAME",
        help="hierarchical fits the population and allows for drift, which suits most studies; "
        "likelihood does so for each person alone; least_squares is quickest (the default)",
    )
    add(
        "--model",
        action="append",
        default=[],
        metavar="NAME",
        help="one_state, narrow, network, narrow_broad, two_rate or state_space, with any terms, "
        "as in two_rate+error_limit (repeatable; default: all that the design supports)",
    )
    add(
        "--terms",
        choices=["auto", "none"],
        help="try error_limit, probe_share, fast_time_constant, practice_exponent and aim_weight "
        "where the design identifies them (default: auto, but none under least squares)",
    )
    add(
        "--prior",
        action="append",
        default=[],
        metavar="NAME=LOW,HIGH",
        help="a prior's central 95%% interval, as in width=15,60 (repeatable)",
    )
    add("--sweeps", type=int, metavar="N", help="the cap on sampling (default: 2048)")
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
    from smtorch.tables.display import print_reading
    from smtorch.tables.trials import read_table

    given = {name: getattr(arguments, name, None) for name in FitOptions.model_fields}
    given |= {"models": arguments.model, "fix": _fixed_values(arguments.fix)}
    given["priors"] = _priors(arguments.prior)
    options = FitOptions(**{name: value for name, value in given.items() if value is not None})
    files = arguments.files or [EXAMPLE_FILE]
    table = read_table(files, reading.layout_from_arguments(arguments))
    print_reading(table)
    folder = claim_folder(arguments.out) if arguments.out else None
    result = fit_table(table, options, source_names(files), progress=True)
    _print_result(result)
    if (result.diagnostics["problem"] == "drift").any():
        print(f"\nTo allow for drift, run:\n  {_command_with_drift(arguments, result)}")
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


def _priors(pairs: list[str]) -> dict[str, tuple[float, float]]:
    priors = {}
    for pair in pairs:
        name, _, text = pair.partition("=")
        try:
            low, high = map(float, text.split(","))
        except ValueError:
            raise InputError(
                f"--prior takes NAME=LOW,HIGH, as in width=15,60, not {pair!r}."
            ) from None
        priors[name.strip()] = low, high
    return priors


def _command_with_drift(arguments: argparse.Namespace, result: FitResult) -> str:
    """The command as typed, without what belongs to least squares or to its folder."""
    from smtorch.files import program, shell_command
    from smtorch.fitting.behaviour.catalogue import find_model, parameters_of

    typed = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    for flag in ("--out", "--method", "--model", "--fix", "--bootstrap"):
        typed.add_argument(flag)
    words = typed.parse_known_args(arguments.words[1:])[1]
    models = [name for name in arguments.model if find_model(name).has_likelihood]
    known = {
        each.name for each in parameters_of(map(find_model, models or ["narrow_broad", "two_rate"]))
    }
    held = [pair for pair in arguments.fix if pair.partition("=")[0].strip() in known]
    options = [*(f"--model={name}" for name in models), *(f"--fix={pair}" for pair in held)]
    method = "hierarchical" if result.participants["fitted"].sum() > 1 else "likelihood"
    return shell_command(program("smtorch"), "fit", "--method", method, *options, *words)


def _print_result(result: FitResult) -> None:
    from smtorch.tables.display import print_wrapped

    people, best = result.participants, result.best_model
    if people["outliers"].any() or people["baseline_trials"].any():
        print(
            f"\nOutliers masked: {people['outliers'].sum()}. "
            f"People whose baseline was subtracted: {(people['baseline_trials'] > 0).sum()}."
        )
    options, shown = result._record.options, ["model", "r_squared", "r_squared_group_mean"]
    shown += (
        ["evidence_below_best", "evidence_se"] if options.sampled else ["cv_error", "aic", "bic"]
    )
    _print_frame("Models:", result.ranking[shown])
    if len(result.terms):
        print("\nTerms:")
        for row in result.terms.itertuples():
            print_wrapped(f"  {row.term}: {row.outcome}. {row.detail}")
    criterion = "evidence" if options.sampled else "cross-validation"
    title = f"{best}, chosen by {criterion}" if len(result.models) > 1 else best
    for heading, table in [(title, result.summary), ("Group minus reference", result.differences)]:
        if len(table):
            _print_frame(f"{heading}:", table[table["model"] == best].drop(columns="model"))
    sizes = people[people["fitted"]].groupby("group").size()
    own_intervals = result.parameters["lower"].notna().any()
    if (
        own_intervals
        and not options.pool
        and sizes.min() == 1
        and not (options.sampled and sizes.sum() > 1)
    ):
        print("\nOne person gives no interval for a group. parameters.csv has each person's own.")
    if result.warnings:
        print()
    for warning in result.warnings:
        print_wrapped(f"warning: {warning}")


def _print_frame(heading: str, table: pd.DataFrame) -> None:
    from smtorch.reports.terminal import print_table

    print(f"\n{heading}")
    print_table(list(table.columns), table.itertuples(index=False))
