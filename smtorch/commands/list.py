"""`smtorch list`: the models, the tasks that each can do, the presets and the protocols."""

import argparse
from pathlib import Path

from smtorch.commands.train import add_config_dir

EXAMPLE = "smtorch list"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_dir(parser)


def run(arguments: argparse.Namespace) -> int:
    from smtorch.models.base import Learner
    from smtorch.reports.terminal import print_table
    from smtorch.tables.protocol import shipped_protocols
    from smtorch.tasks.base import Task
    from smtorch.training.configuration import compose_configuration, search_path
    from smtorch.training.registry import class_of, config_files

    folders = arguments.config_dir
    search = search_path(folders)
    tasks = {
        name: class_of(compose_configuration([f"task={name}", *search]).task, Task)
        for name in config_files("task", folders)
    }
    rows = []
    for name in config_files("model", folders):
        default = compose_configuration([f"model={name}", *search])
        model, first = class_of(default.model, Learner), class_of(default.task, Task)
        fitting = [task for task, kind in tasks.items() if issubclass(kind, model.tasks)]
        fitting.sort(key=lambda task: tasks[task] is not first)
        rows.append((name, ", ".join(fitting), (model.__doc__ or "").strip().split("\n")[0]))
    print_table(["model=", "task= (default first)", ""], rows)
    print()
    presets = config_files("experiment", folders)
    print_table(["experiment=", ""], [(name, _purpose(path)) for name, path in presets.items()])
    print()
    print_table(
        ["task.protocol=, or a protocol for plan"], [[name] for name in shipped_protocols()]
    )
    return 0


def _purpose(preset: Path) -> str:
    """A preset's first comment, less the command that follows it."""
    lines = preset.read_text(encoding="utf-8-sig").splitlines()
    comments = (line[1:].strip() for line in lines if line[:1] == "#" and "@package" not in line)
    return next(comments, "").partition(": smtorch ")[0]
