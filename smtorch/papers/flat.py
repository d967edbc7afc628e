"""Experiments name the settings of a model and of its task in one flat list."""

from typing import Any, TypeVar

from smtorch.models.base import Learner
from smtorch.tasks.base import Task

LearnerT = TypeVar("LearnerT", bound=Learner)


def configure(model: type[LearnerT], task: type[Task], **settings: Any) -> LearnerT:
    """An untrained model. Each setting goes to the task if it has one of that name."""
    of_task = {name: settings.pop(name) for name in task.model_fields if name in settings}
    return model(task(**of_task), **settings)
