"""`smtorch collect`: a sweep as summary.csv and summary.png."""

import argparse
from pathlib import Path

from smtorch.files import shell_command, write_csv

EXAMPLE = "smtorch collect outputs/SWEEP_DIR"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", type=Path, metavar="SWEEP_DIR", help="a sweep's folder, or any folder of runs"
    )


def run(arguments: argparse.Namespace) -> int:
    from smtorch.reports.networks import networks_figure
    from smtorch.reports.style import save_figure, styled
    from smtorch.reports.sweep import search_figure, sweep_figure
    from smtorch.training.plan import Plan
    from smtorch.training.summary import collect

    folder = arguments.folder.expanduser()
    summary = collect(folder)
    write_csv(folder / "summary.csv", summary)
    counts = summary["status"].value_counts()
    print(f"{len(summary)} jobs: " + ", ".join(f"{n} {status}" for status, n in counts.items()))
    print(f"Table: {shell_command(folder / 'summary.csv')}")
    optimized = Plan.read(folder).optimized if (folder / "sweep.json").is_file() else []
    with styled():
        figures = {
            "summary": search_figure(summary, optimized) if optimized else sweep_figure(summary),
            "reaching": networks_figure(folder, summary),
        }
    for name, figure in figures.items():
        if figure is not None:
            save_figure(figure, folder / f"{name}.png")
            print(f"Plot:  {shell_command(folder / f'{name}.png')}")
    return 0
