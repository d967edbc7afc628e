"""The models, tasks and presets on offer, found from the config folders."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from hydra.utils import get_object

from smtorch.errors import InputError
from smtorch.tasks.base import Task
from smtorch.training.configuration import CONF, Configuration

if TYPE_CHECKING:
    from smtorch.models.base import Learner

Base = TypeVar("Base")


def config_files(group: str, folders: Sequence[str] = ()) -> dict[str, Path]:
    found = (
        path for folder in (*folders, str(CONF)) for path in Path(folder, group).glob("*.yaml")
    )
    return dict(sorted({path.stem: path for path in found}.items()))


def class_of(section: dict[str, Any], base: type[Base]) -> type[Base]:
    """The class that `_target_` names. Nothing but a model or a task is ever called."""
    target = section.get("_target_")
    try:
        found = get_object(str(target))
    except (ImportError, ValueError) as error:
        raise InputError(
            f"Cannot import _target_ {target}: {error.__cause__ or error}. "
            "Check the name, and install the package that holds it."
        ) from None
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"_target_ {target} must be a subclass of smtorch.{base.__name__}.")
    return found


def build_model(configuration: Configuration) -> "Learner":
    from smtorch.models.base import Learner  # Loads torch, which `smtorch list` does without.

    task, model = (
        {key: value for key, value in section.items() if key != "_target_"}
        for section in (configuration.task, configuration.model)
    )
    return class_of(configuration.model, Learner)(
        class_of(configuration.task, Task)(**task),
        seed=configuration.seed,
        runs=configuration.runs,
        backend=configuration.hardware.backend,
        **model,
    )
