"""`smtorch read`: how a lab's files are understood, with no fit."""

import argparse

from smtorch.tables import options as reading

EXAMPLE = """smtorch read reaches.csv
smtorch read reaches.csv --column hand=hand_theta --mask excluded=1 --out as_read"""
FILES = ("trials.csv", "layout.yaml", "reading.png")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="files of trials, or a folder")
    parser.add_argument(
        "--out", metavar="DIR", help=f"folder for {', '.join(FILES)} (default: write nothing)"
    )
    reading.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from smtorch.files import new_output_folder, write_csv
    from smtorch.tables import display
    from smtorch.tables.trials import read_table

    table = read_table(arguments.files, reading.layout_from_arguments(arguments))
    folder = new_output_folder(arguments.out, FILES) if arguments.out else None
    display.print_reading(table)
    display.print_people(table.trials)
    display.print_schedules(table.trials)
    if folder:
        from smtorch.reports.style import save_figure
        from smtorch.tables.pictures import reading_figure

        trials, layout, picture = (folder / name for name in FILES)
        write_csv(trials, table.trials)
        table.layout.save(layout)
        save_figure(reading_figure(table), picture)
        print(f"\nWrote {', '.join(FILES)} to {folder}")
    return 0
