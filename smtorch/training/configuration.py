"""From command-line overrides to one plain, checked configuration."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Literal

import yaml
from omegaconf import DictConfig, OmegaConf
from pydantic import ConfigDict, field_validator

from smtorch.errors import InputError
from smtorch.settings import Settings, option
from smtorch.training.added_keys import check_added_keys
from smtorch.training.composing import CONF as CONF
from smtorch.training.composing import Composer, Request, composing, settings_of
from smtorch.training.overrides import key_of, quoted


class Hardware(Settings):
    prefix: ClassVar[str] = "hardware."
    device: Literal["auto", "cpu", "cuda"] = option("auto", "where to train")
    backend: Literal["auto", "compiled", "torch"] = option("auto", "which code takes the steps")
    threads: int | None = option(None, "threads that share the runs", ge=1)


class Configuration(Settings):
    """The model checks `seed`, `runs` and its own settings, and the task checks the task's."""

    model_config = ConfigDict(extra="allow")  # A user's own keys, checked when they are composed.
    prefix: ClassVar[str] = ""
    model: dict[str, Any]
    task: dict[str, Any]
    hardware: Hardware
    seed: Any
    runs: Any
    output_dir: str | None = None
    resume: str | None = None
    start_from: str | None = None
    checkpoint_seconds: float = option(30.0, "time between checkpoints", ge=0)
    optimized_metric: str | list[str] | None = None

    @field_validator("start_from")
    @classmethod
    def _absolute(cls, path: str | None) -> str | None:
        """A sweep's waiting jobs may be resumed from any folder."""
        return path and os.path.abspath(os.path.expanduser(path))  # noqa: PTH100, PTH111

    def as_yaml(self) -> str:
        return yaml.safe_dump(self.model_dump(), sort_keys=False, allow_unicode=True)

    def changed(self, changes: Mapping[str, Any]) -> "Configuration":
        """With the changes that `resume_changes` gives."""
        values = self.model_dump()
        for key, value in changes.items():
            group, _, name = key.rpartition(".")
            (values[group] if group else values)[name] = value
        return Configuration(**values)


def search_path(folders: Sequence[str]) -> list[str]:
    """The override that adds users' own config folders."""
    for folder in folders:
        if not Path(folder).is_dir():
            raise InputError(f"There is no config folder {folder}. Check the path of --config-dir.")
    places = ",".join(quoted(f"file://{Path(folder).absolute()}") for folder in folders)
    return [f"hydra.searchpath=[{places}]"] if folders else []


def compose_job(composer: Composer, overrides: Sequence[str]) -> DictConfig:
    """One job as Hydra sees it, with every key checked but no value."""
    config = composer.compose(overrides)
    fields = Configuration.model_fields
    for key in (key for key in fields if fields[key].is_required() and key not in config):
        raise InputError(
            f"The configuration has no {key}. Do not delete it, and begin a --config-name file "
            "with: defaults: [train, _self_]"
        )
    settings: Any = OmegaConf.to_container(config)
    check_added_keys(settings, overrides, fields)
    return config


def configuration_of(config: DictConfig) -> Configuration:
    return Configuration(**settings_of(config))


def output_folder(config: DictConfig, mode: Literal["run", "sweep"]) -> str | None:
    """`output_dir`, or else the folder that a preset names in Hydra's way."""
    (named,) = settings_of(config, "output_dir").values()
    if named is None:
        (named,) = settings_of(config, f"hydra.{mode}.dir").values()
        return None if named == "." else named
    return str(named)


def compose_configuration(overrides: Sequence[str]) -> Configuration:
    with composing(Request(overrides)) as composer:
        return configuration_of(compose_job(composer, composer.overrides))


def resume_changes(overrides: Sequence[str]) -> dict[str, Any]:
    """The settings that `overrides` change in a resumed run, by their dotted keys."""
    overrides = [o for o in overrides if not key_of(o).startswith(("hydra/", "hydra.launcher"))]
    asked, changes = compose_configuration(overrides), dict[str, Any]()
    for key in map(key_of, overrides):
        if key == "checkpoint_seconds":
            changes[key] = asked.checkpoint_seconds
        elif key.startswith("hardware"):
            field = key.partition(".")[2] or "device"
            changes[f"hardware.{field}"] = getattr(asked.hardware, field)
    return changes
