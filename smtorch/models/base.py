"""What the models share, put together from its three jobs."""

from typing import Generic, TypeVar

from smtorch.models.loop import LearnerLoop
from smtorch.models.results import LearnerResults
from smtorch.models.state import ModelSettings, stored_model_name
from smtorch.tasks.base import Task

__all__ = ["Learner", "ModelSettings", "stored_model_name"]

SettingsT = TypeVar("SettingsT", bound=ModelSettings)
TaskT = TypeVar("TaskT", bound=Task)


class Learner(LearnerLoop, LearnerResults, Generic[SettingsT, TaskT]):
    """`runs` independent networks that learn `task`, one online update after another.

    A subclass declares the class attributes below and writes `build`, `learn_torch` and
    `measure`. Its state lives in buffers whose first axis is the run.
    """

    settings: SettingsT
    task: TaskT
