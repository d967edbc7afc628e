"""Under `start_from`, the old run's model, task, seed and settings are the defaults.

They enter Hydra's defaults list as `inherited`, after the model and the task and before a preset.
This is done in the loader, since each launcher composes its jobs again, in its own processes.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

import smtorch
from smtorch.errors import InputError
from smtorch.training.overrides import escaped, is_for_hydra, key_of

if TYPE_CHECKING:
    from smtorch.tasks.base import Task
    from smtorch.training.origin import Origin

_GROUP = "inherited"


class InheritingLoader(ConfigLoaderImpl):
    def load_configuration(
        self, config_name: str | None, overrides: list[str], *given: Any, **named: Any
    ) -> DictConfig:
        plain = super().load_configuration
        if not _typed(overrides):
            config = plain(config_name, overrides, *given, **named)
            if config.get("start_from") is None:  # A preset may name one too.
                return config
        asked = self._asked(config_name, overrides)
        with _inherited(_defaults(str(asked.start_from), asked)):
            return plain(config_name, overrides, *given, **named)

    def load_sweep_config(self, master_config: DictConfig, overrides: list[str]) -> DictConfig:  # type: ignore[override]
        """A job that has begun no longer needs its origin. One that has not will fail by itself."""
        with suppress(InputError):
            return super().load_sweep_config(master_config, overrides)
        return self._asked(
            master_config.hydra.job.config_name, [*master_config.hydra.overrides.hydra, *overrides]
        )

    def _asked(self, config_name: str | None, overrides: list[str]) -> DictConfig:
        """Only the model, task and settings that the command line and its preset name."""
        lines = [
            line if self._stands_alone(line) else "++" + line.lstrip("+")
            for line in overrides
            if self._stands_alone(line) or not line.startswith("~")
        ]
        with _inherited({"defaults": _choosing_none("model", "task")}):
            config = super().load_configuration(config_name, lines, RunMode.RUN)
        config.hydra.overrides.task = [line for line in overrides if not is_for_hydra(line)]
        return config

    def _stands_alone(self, line: str) -> bool:
        is_group = self.repository.group_exists(key_of(line).partition("@")[0])
        return is_for_hydra(line) or (is_group and "={" not in line)


def _typed(overrides: list[str]) -> bool:
    lines = [line for line in overrides if key_of(line) == "start_from"]
    return bool(lines) and OverridesParser.create().parse_override(lines[-1]).value() is not None


@contextmanager
def _inherited(node: dict[str, Any]) -> Iterator[None]:
    store = ConfigStore.instance()
    store.store("settings", node, _GROUP, package="_global_")
    try:
        yield
    finally:
        del store.repo[_GROUP]


def _choosing_none(*groups: str) -> list[Any]:
    return [{f"override /{group}": None} for group in groups]


def _defaults(path: str, asked: DictConfig) -> dict[str, Any]:
    # These load torch, which a command without start_from may not need.
    from smtorch.models.base import Learner
    from smtorch.tasks.base import Task
    from smtorch.training.origin import check_kind, describe_origin
    from smtorch.training.registry import class_of

    old, choices = describe_origin(path), asked.hydra.runtime.choices
    model, task = (_section(asked, group) for group in ("model", "task"))
    if "_target_" in model:
        check_kind(path, old.kind, class_of(model, Learner))
    defaults = {"seed": old.seed, "runs": old.runs, "model": {}}
    settings = dict(old.settings)
    if "_target_" not in task:
        defaults["task"] = _values(type(old.task), _next_task(old, task).model_dump(mode="json"))
    elif (following := class_of(task, Task)).name != old.task.name:
        suited = old.kind.defaults_on(following.model_construct())
        settings |= {key: value for key, value in suited.items() if key not in old.structure}
    if choices.get("model") in (None, old.kind.name):  # A user's own model file keeps its values.
        defaults["model"] = _values(old.kind, settings)
    return {"defaults": _choosing_none("model", "task"), **defaults}


def _next_task(old: "Origin", changes: dict[str, Any]) -> "Task":
    """More of the old task, as long again. A protocol is repeated, unless it is being replaced."""
    task = old.task
    if "protocol" in changes or (changes and getattr(task, "protocol", None) is not None):
        return type(task)()
    length = getattr(task, "trials", None) or getattr(task, "epochs", None)
    if length is None or getattr(task, "protocol", None) is not None:
        return task
    return task.extended(length)


def _section(config: DictConfig, group: str) -> dict[str, Any]:
    section: Any = config.get(group)
    return OmegaConf.to_container(section) if OmegaConf.is_dict(section) else {}  # type: ignore[return-value]


def _values(kind: type, values: dict[str, Any]) -> dict[str, Any]:
    is_ours = getattr(smtorch, kind.__name__, None) is kind  # Our public names outlast any move.
    home = "smtorch" if is_ours else kind.__module__
    return {"_target_": f"{home}.{kind.__qualname__}", **_literal(values)}


def _literal(value: Any) -> Any:
    """Stored text must not be taken for an interpolation."""
    if isinstance(value, dict):
        return {key: _literal(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_literal, value))
    return escaped(value) if isinstance(value, str) else value
