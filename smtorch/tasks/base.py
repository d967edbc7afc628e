"""What every task is: validated settings, with methods that say what each trial presents."""

from collections.abc import Iterator
from typing import Any, ClassVar, Self, TypeVar

from smtorch.errors import InputError
from smtorch.settings import Settings

Base = TypeVar("Base")
Kind = TypeVar("Kind", bound="Task")


class Task(Settings):
    """`name` is the task's file in conf/task, and is how a checkpoint refers to it."""

    prefix: ClassVar[str] = "task."
    name: ClassVar[str]

    def stored(self) -> dict[str, Any]:
        return {"name": own_name(type(self)), **self.model_dump(mode="json")}

    def extended(self, count: int) -> Self:
        """The task that takes up where this one ends, for `count` more trials."""
        return self.changed(trials=count)

    def _as_far_as(self, done: int) -> Self:
        """Without the later phases that a run of `done` trials never came to."""
        return self

    def changed(self, **values: Any) -> Self:
        return type(self)(**self.model_dump() | values)


def restore_task(stored: dict[str, Any], families: tuple[type[Kind], ...]) -> Kind:
    """Rebuild a task from classes already imported, since a stored name must import nothing."""
    values = dict(stored)
    name = values.pop("name", None)
    for kind in with_subclasses(families):
        if vars(kind).get("name") == name:
            return kind(**values)
    raise InputError(
        f"This model has no task named {name!r}. If the task is your own, import it first."
    )


def own_name(kind: type) -> str:
    """With an inherited name, a checkpoint would come back as the parent class."""
    if "name" not in vars(kind):
        raise InputError(f'Give the class {kind.__name__} a name of its own: name = "...".')
    return vars(kind)["name"]


def with_subclasses(kinds: tuple[type[Base], ...]) -> Iterator[type[Base]]:
    for kind in kinds:
        yield kind
        yield from with_subclasses(tuple(kind.__subclasses__()))
