"""`smtorch list`: the models, the tasks that each can do, the presets and the protocols."""

import argparse
from pathlib import Path

from smtorch.commands.train import add_config_dir

EXAMPLE = "smtorch list"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_dir(parser)


def run(arguments: argparse.Namespace) -> int:
    from smtorch.reports.terminal import print_table
    from smtorch.training.catalogue import describe_models
    from smtorch.training.registry import config_files

    folders = arguments.config_dir
    rows = describe_models(folders)
    print_table(["model=", "task= (default first)", ""], rows)
    print()
    presets = config_files("experiment", folders)
    print_table(["experiment=", ""], [(name, _purpose(path)) for name, path in presets.items()])
    print()
    # Not through smtorch.tables.protocol, which loads pandas.
    protocols = sorted(Path(__file__).parents[1].glob("tables/protocols/*.yaml"))
    print_table(["task.protocol=, or a protocol for plan"], [[path.stem] for path in protocols])
    return 0


def _purpose(preset: Path) -> str:
    """A preset's first comment, less the command that follows it."""
    lines = preset.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    comments = (line[1:].strip() for line in lines if line[:1] == "#" and "@package" not in line)
    return next(comments, "").partition(": smtorch ")[0]
