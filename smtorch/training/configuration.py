"""From command-line overrides to one plain, checked configuration."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, Literal

import yaml
from hydra import compose, initialize_config_dir
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from smtorch.errors import InputError, suggest
from smtorch.settings import Settings, option

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries conf/ inside the package; a checkout has it beside the package.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
GROUPS = ("model", "task", "hardware", "experiment")


class Hardware(Settings):
    prefix: ClassVar[str] = "hardware."
    device: Literal["auto", "cpu", "cuda"] = option("auto", "where to train")
    backend: Literal["auto", "compiled", "torch"] = option("auto", "which code takes the steps")
    threads: int | None = option(None, "threads that share the runs", ge=1)


class Configuration(Settings):
    """The model checks `seed`, `runs` and its own settings, and the task checks the task's."""

    prefix: ClassVar[str] = ""
    model: dict[str, Any]
    task: dict[str, Any]
    hardware: Hardware
    seed: Any
    runs: Any
    output_dir: str | None = None
    resume: str | None = None
    checkpoint_seconds: float = option(30.0, "time between checkpoints", ge=0)

    def as_yaml(self) -> str:
        return yaml.safe_dump(self.model_dump(), sort_keys=False, allow_unicode=True)


def quoted(text: str | Path) -> str:
    """`text` as a Hydra value that means exactly that, whatever characters it holds."""
    literal = re.sub(r"(\\*)\$\{", r"\1\1\\${", str(text))
    return "'" + re.sub(r"(\\*)('|$)", lambda m: 2 * m[1] + (m[2] and "\\'"), literal) + "'"


def unquoted(text: str) -> str:
    """A path as typed, less the inner quotes that Hydra users add from habit."""
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


def quote_paths(overrides: Sequence[str], sweeping: bool) -> list[str]:
    """Hydra's grammar rejects everyday file names, so quote the keys that hold paths."""
    return [_quote_path(*override.partition("="), sweeping) for override in overrides]


def _quote_path(key: str, equals: str, value: str, sweeping: bool) -> str:
    name = key.lstrip("+")
    if value in ("", "null"):
        return key + equals + value
    if name in ("output_dir", "resume"):
        return f"{key}={quoted(unquoted(value))}"
    if name in ("hydra.sweep.dir", "hydra.run.dir"):
        return f"output_dir={value if '${' in value else quoted(unquoted(value))}"
    if name == "task.protocol":
        several = sweeping and not Path(unquoted(value)).is_file()
        paths = [Path(unquoted(part)) for part in (value.split(",") if several else [value])]
        # Absolute, so that a sweep can be resumed from another folder.
        found = (
            path.expanduser().absolute() if path.expanduser().is_file() else path for path in paths
        )
        return f"{key}={','.join(map(quoted, found))}"
    return key + equals + value


def search_path(folders: Sequence[str]) -> list[str]:
    """The override that adds users' own config folders."""
    for folder in folders:
        if not Path(folder).is_dir():
            raise InputError(f"There is no config folder {folder}. Check the path of --config-dir.")
    places = ",".join(quoted(f"file://{Path(folder).absolute()}") for folder in folders)
    return [f"hydra.searchpath=[{places}]"] if folders else []


@contextmanager
def hydra_session(overrides: Sequence[str]) -> Iterator[None]:
    """Hydra, ready to compose, with its errors put into plain words."""
    with initialize_config_dir(str(CONF), job_name="smtorch", version_base="1.3"):
        try:
            yield
        except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
            raise InputError(_explain(error, overrides)) from None


def configuration_of(config: DictConfig) -> Configuration:
    try:
        values: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    except OmegaConfBaseException as error:
        raise InputError(_first_lines(error)) from None
    return Configuration(**values)


def compose_configuration(overrides: Sequence[str]) -> Configuration:
    with hydra_session(overrides):
        return configuration_of(compose("train", list(overrides)))


def with_hardware(configuration: Configuration, overrides: Sequence[str]) -> Configuration:
    """A stored configuration, with the changes that a resumed run may make."""
    values, asked = configuration.model_dump(), compose_configuration(overrides)
    for key in (override.partition("=")[0] for override in overrides):
        if key == "checkpoint_seconds":
            values[key] = asked.checkpoint_seconds
        elif key.startswith("hardware"):
            field = key.partition(".")[2] or "device"
            values["hardware"][field] = getattr(asked.hardware, field)
    return Configuration(**values)


def _first_lines(error: Exception) -> str:
    return " ".join(line.strip() for line in str(error).strip().splitlines()[:2])


def _explain(error: Exception, overrides: Sequence[str]) -> str:
    text = str(error)
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        if name.startswith("submitit"):
            return "This launcher is an extra. Install it with: pip install hydra-submitit-launcher"
        return f"There is no {group} named {name!r}. {suggest(name, error.options)}"
    if isinstance(error, OverrideParseException):
        return (
            f"Cannot read {error.override!r}. Write key=value, and put a value with unusual "
            "characters in quotes."
        )
    if match := re.match(r"Ambiguous value for argument '(.*)'", text):
        return f"{match[1]} lists several values. Add -m to sweep them, or [brackets] for a list."
    if match := re.match(r"Could not override '([^']*)'", text):
        return f"There is no setting {match[1]}. {suggest(match[1], _keys(overrides))}"
    return _first_lines(error)


def _keys(overrides: Sequence[str]) -> list[str]:
    """The keys on offer with the chosen model and task; in a sweep, with the last of each."""
    chosen = [
        f"{key}={value.split(',')[-1] if key in GROUPS else value}"
        for key, _, value in (override.partition("=") for override in overrides)
        if key in (*GROUPS, "hydra.searchpath")
    ]
    try:
        config = compose("train", chosen)
    except HydraException:
        config = compose("train")
    nested = [f"{group}.{key!s}" for group in GROUPS if group in config for key in config[group]]
    return [key for key in [*map(str, config), "experiment", *nested] if "_target_" not in key]
