"""`smtorch benchmark`: speed and memory beside the peers, as ratios from one run."""

import argparse
import sys
from pathlib import Path

from smtorch.benchmark.runner import case_names
from smtorch.errors import InputError, suggest
from smtorch.files import new_output_folder, shell_command, write_csv, write_json

EXAMPLE = "smtorch benchmark rbm sparse --out outputs/benchmark"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "cases", nargs="*", metavar="CASE", help=f"{', '.join(case_names())} (default: all)"
    )
    parser.add_argument(
        "--quick", action="store_true", help="tiny sizes, which only show that the cases run"
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="where to write (default: a new folder in outputs/)"
    )


def run(arguments: argparse.Namespace) -> int:
    from smtorch.benchmark.processes import in_new_process
    from smtorch.benchmark.runner import describe_machine, run_case, table_of
    from smtorch.benchmark.timing import Skipped
    from smtorch.reports.terminal import print_table, progress

    for name in arguments.cases:
        if name not in case_names():
            raise InputError(f"There is no case {name!r}. {suggest(name, case_names())}")
    folder = new_output_folder(arguments.out, ["benchmark.csv"], "benchmark")
    write_json(
        folder / "machine.json", in_new_process(describe_machine) | {"quick": arguments.quick}
    )
    rows, skipped, failures = [], [], []
    for name in progress(arguments.cases or case_names(), desc="cases", unit=""):
        try:
            rows += in_new_process(run_case, name, arguments.quick)
        except Skipped as reason:
            skipped.append(f"{name} was skipped: {reason}")
        except InputError as error:
            failures.append(f"error in {name}: {error}")
        write_csv(folder / "benchmark.csv", table_of(rows))
    shown = table_of(rows).drop(columns=["startup_seconds", "note"])
    print_table(list(shown), shown.itertuples(index=False))
    for line in skipped:
        print(line)
    if arguments.quick:
        print("These sizes are too small to measure speed. Run without --quick.")
    print(f"Table, with each case's method: {shell_command(folder / 'benchmark.csv')}")
    for failure in failures:
        print(failure, file=sys.stderr)
    return 1 if failures else 0
