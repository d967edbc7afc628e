"""Which tasks each model can do. Plain files and classes are read, and any other is imported."""

import ast
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

import smtorch
from smtorch.training.configuration import compose_configuration, search_path
from smtorch.training.declarations import declared
from smtorch.training.registry import class_of, config_files

Row = tuple[str, str, str]


def describe_models(folders: Sequence[str]) -> list[Row]:
    """Each model's name, its tasks with the default first, and its docstring's first line."""
    search, tasks, rows = search_path(folders), config_files("task", folders), []
    for name, path in config_files("model", folders).items():
        try:
            rows.append(_row(name, *_read(path, tasks)))
        except (LookupError, TypeError, ImportError, SyntaxError, RecursionError, yaml.YAMLError):
            rows.append(_row(name, *_imported(name, tasks, search)))
    return rows


def _row(name: str, fitting: list[str], default: str, docstring: str | None) -> Row:
    fitting.sort(key=lambda task: task != default)
    return name, ", ".join(fitting), (docstring or "").strip().split("\n")[0]


def _read(path: Path, tasks: dict[str, Path]) -> tuple[list[str], str, str | None]:
    config = yaml.safe_load(path.read_bytes())
    model = declared(config["model"]["_target_"])
    accepted = set(model.tasks())
    fitting = [
        name
        for name, file in tasks.items()
        if accepted & set(declared(yaml.safe_load(file.read_bytes())["_target_"]).lineage())
    ]
    return fitting, config["defaults"][0]["override /task"], ast.get_docstring(model.node)


def _imported(
    name: str, tasks: dict[str, Path], search: list[str]
) -> tuple[list[str], str, str | None]:
    def composed(group: str, choice: str) -> Any:
        return compose_configuration([f"{group}={choice}", *search])

    kinds = {task: class_of(composed("task", task).task, smtorch.Task) for task in tasks}
    default = composed("model", name)
    model, first = class_of(default.model, smtorch.Learner), class_of(default.task, smtorch.Task)
    fitting = [task for task, kind in kinds.items() if issubclass(kind, model.tasks)]
    return fitting, next((task for task in fitting if kinds[task] is first), ""), model.__doc__
