"""What every task is: validated settings, with methods that say what each trial presents."""

from collections.abc import Iterator
from typing import Any, ClassVar

from smtorch.errors import InputError
from smtorch.settings import Settings


class Task(Settings):
    """`name` is the task's file in conf/task, and is how a checkpoint refers to it."""

    prefix: ClassVar[str] = "task."
    name: ClassVar[str]

    def stored(self) -> dict[str, Any]:
        return {"name": self.name, **self.model_dump(mode="json")}


def restore_task(stored: dict[str, Any], families: tuple[type[Task], ...]) -> Task:
    """Rebuild a task from classes already imported, since a stored name must import nothing."""
    values = dict(stored)
    name = values.pop("name", None)
    for kind in _with_subclasses(families):
        if kind.name == name:
            return kind(**values)
    raise InputError(
        f"This model has no task named {name!r}. If the task is your own, import it first."
    )


def _with_subclasses(kinds: tuple[type[Task], ...]) -> Iterator[type[Task]]:
    for kind in kinds:
        yield kind
        yield from _with_subclasses(tuple(kind.__subclasses__()))
