"""What the models share, put together from its jobs."""

from typing import Generic, TypeVar

from smtorch.models.checkpoint import LearnerCheckpoint, stored_model_name
from smtorch.models.evaluation import LearnerEvaluation
from smtorch.models.loop import LearnerLoop
from smtorch.models.results import LearnerResults
from smtorch.models.state import ModelSettings
from smtorch.tasks.base import Task

__all__ = ["Learner", "ModelSettings", "stored_model_name"]

SettingsT = TypeVar("SettingsT", bound=ModelSettings)
TaskT = TypeVar("TaskT", bound=Task)


class Learner(
    LearnerLoop, LearnerEvaluation, LearnerResults, LearnerCheckpoint, Generic[SettingsT, TaskT]
):
    """`runs` independent networks that learn `task`, one online update after another.

    A subclass declares `name`, `settings_type` and `tasks`, and writes `build`, `learn_torch`
    and `measure`. Its state lives in buffers whose first axis is the run.
    """

    settings: SettingsT
    task: TaskT
