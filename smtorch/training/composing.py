"""Hydra, set up as its own command line would be, with its errors put into plain words."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from hydra import initialize_config_dir
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from smtorch.errors import InputError, suggest
from smtorch.training.overrides import at_first_value, is_for_hydra, key_of
from smtorch.training.presets import check_interpolations, checked_files

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries conf/ inside the package; a checkout has it beside the package.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
GROUPS = ("model", "task", "hardware", "experiment")
_EXTRAS = {"submitit": "slurm", "optuna": "optuna"}
# Hydra reports a malformed defaults list with Python's own errors.
_ERRORS = HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, AssertionError


@dataclass(frozen=True)
class Request:
    """What was typed. `config_path` is a folder that comes before smtorch's own."""

    overrides: Sequence[str]
    config_name: str = "train"
    config_path: str | None = None


@contextmanager
def composing(request: Request, loader: type = ConfigLoaderImpl) -> Iterator["Composer"]:
    with initialize_config_dir(str(CONF), "smtorch", version_base="1.3"), checked_files():
        yield Composer(request, loader)


class Composer:
    def __init__(self, request: Request, loader: type) -> None:
        self.name = request.config_name
        hydra: Any = GlobalHydra.instance().hydra
        hydra.config_loader = loader(hydra.config_loader.get_search_path())
        self.hydra, self.loader = hydra, hydra.config_loader
        self.overrides = [o for o in request.overrides if key_of(o) != "hydra.searchpath"]
        # As an override, these folders would be hidden from glob() and --config-name.
        path = self.loader.get_search_path()
        for override in self.parse([o for o in request.overrides if o not in self.overrides]):
            places = override.value()
            for place in places if isinstance(places, list) else [places]:
                literal = re.sub(r"(\\*)\1\\\$\{", r"\1${", str(place))
                path.prepend("command-line", literal, SearchPathQuery("schema"))
        if request.config_path is not None:
            path.prepend("command-line", f"file://{request.config_path}", SearchPathQuery("main"))
        with self.explaining():
            self.loader.repository.initialize_sources(path)

    def parse(self, overrides: Sequence[str]) -> list[Override]:
        with self.explaining():
            return OverridesParser.create(self.loader).parse_overrides(list(overrides))

    def compose(self, overrides: Sequence[str], plainly: bool = False) -> DictConfig:
        """`plainly` is as Hydra alone would, without reading the run that `start_from` names."""
        kind = ConfigLoaderImpl if plainly else type(self.loader)
        with self.explaining(overrides):
            config = kind.load_configuration(self.loader, self.name, list(overrides), RunMode.RUN)
            settings: Any = OmegaConf.to_container(config)
            check_interpolations(settings)
        return config

    def outline(self) -> DictConfig:
        """How to run: the mode, launcher, sweeper and folder, as the first job would have them.

        No setting is refused here, as a preset's own grid may yet choose the model that has it.
        """
        overrides = []
        for override in self.parse(self.overrides):
            line = at_first_value(override)
            if is_for_hydra(line) and override.is_sweep_override():
                raise InputError(f"Hydra cannot sweep its own settings: {override.input_line}.")
            is_group = self.loader.repository.group_exists(override.key_or_group)
            if is_for_hydra(line) or (is_group and "={" not in line):
                overrides.append(line)
            elif not override.is_delete():
                overrides.append("++" + line.lstrip("+"))
        rest = [o for o in overrides if not key_of(o).startswith("hydra.sweeper.params")]
        if rest != overrides and self.compose(rest, True).hydra.sweeper.get("params") is None:
            raise InputError(
                "Hydra can change hydra.sweeper.params only where a file sets it. "
                "On the command line, write a grid as -m KEY=VALUE,VALUE."
            )
        return self.compose(overrides, plainly=True)

    def swept(self, outline: DictConfig) -> list[Override]:
        """What a sweeper works on: the configuration's own grid, then the command line."""
        with self.explaining():
            grid = [f"{k!s}={v}" for k, v in (outline.hydra.sweeper.get("params") or {}).items()]
        return self.parse([*grid, *(o for o in self.overrides if not is_for_hydra(o))])

    def first_job(self, outline: DictConfig) -> list[str]:
        chosen = {o.get_key_element(): at_first_value(o) for o in self.swept(outline)}
        return [*filter(is_for_hydra, self.overrides), *chosen.values()]

    def show(self, overrides: Sequence[str], part: str, package: str | None, resolve: bool) -> None:
        with self.explaining(overrides), _current(None):
            shown = self.hydra.get_sanitized_cfg(self.compose(overrides), part)
            if package not in (None, "_global_") and OmegaConf.select(shown, str(package)) is None:
                raise InputError(f"--cfg {part} has no {package}. Leave --package out to see all.")
            self.hydra.show_cfg(self.name, list(overrides), part, package, resolve)

    def show_info(self, overrides: Sequence[str], topic: str) -> None:
        root = logging.getLogger()  # Hydra prints through it.
        level, handlers = root.level, root.handlers[:]
        try:
            with self.explaining(overrides), _current(None):
                self.hydra.show_info(topic, self.name, list(overrides))
        finally:
            root.setLevel(level)
            root.handlers = handlers

    @contextmanager
    def explaining(self, overrides: Sequence[str] = ()) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except RecursionError:
            raise InputError(
                "The settings are nested too deeply, or a preset includes itself. "
                "Check the brackets and each defaults list."
            ) from None
        except _ERRORS as error:
            raise InputError(self._explain(error, overrides)) from None

    def _explain(self, error: Exception, overrides: Sequence[str]) -> str:
        text = str(error)
        if isinstance(error, MissingConfigException):
            group, _, name = str(error.missing_cfg_file).rpartition("/")
            if group.startswith("hydra/") and (extra := _EXTRAS.get(name.partition("_")[0])):
                return f"{name} is an extra. Install it with: pip install 'smtorch[{extra}]'"
            if error.options:
                return f"There is no {group} named {name!r}. {suggest(name, error.options)}"
            if error.missing_cfg_file == self.name:
                return f"There is no config named {self.name}. Give its folder with --config-dir."
        if isinstance(error, OverrideParseException):
            return (
                f"Cannot read {error.override[:200]!r}. Write key=value, and put a value with "
                "unusual characters in quotes."
            )
        if match := re.match(r"Ambiguous value for argument '(.*)'|Sweep parameters '(.*)'", text):
            return (
                f"{match[1] or match[2]} lists several values. "
                "Add -m to sweep them, or [brackets] for a list."
            )
        if match := re.match(r"Could not override '([^']*)'", text):
            return f"There is no setting {match[1]}. {suggest(match[1], self._keys(overrides))}"
        cause = _first_lines(error.__cause__) if error.__cause__ else ""
        return f"{_first_lines(error)} {cause}".strip() or "Hydra cannot compose these settings."

    def _keys(self, overrides: Sequence[str]) -> list[str]:
        """The keys on offer with the chosen model, task, launcher and sweeper."""
        choosing = (*GROUPS, "start_from")
        chosen = [o for o in overrides if key_of(o) in choosing or key_of(o).startswith("hydra/")]
        try:
            config = self.loader.load_configuration(self.name, chosen, RunMode.RUN)
        except HydraException:
            return list(GROUPS)
        keys = [str(key) for key in config if key != "hydra"]
        groups = (*GROUPS, "hydra.launcher", "hydra.sweeper")
        for group in groups if any(map(is_for_hydra, overrides)) else GROUPS:
            keys += [f"{group}.{key!s}" for key in OmegaConf.select(config, group) or ()]
        return [key for key in [*keys, "experiment"] if "_target_" not in key]


def settings_of(config: DictConfig, *keys: str) -> dict[str, Any]:
    """Plain values, with every `${...}` resolved: of `keys`, or of all that is not Hydra's."""
    wanted = keys or [str(key) for key in config if key != "hydra"]
    try:
        with _current(config if "hydra" in config else None):
            return {
                key: _plain(OmegaConf.select(config, key, throw_on_missing=True)) for key in wanted
            }
    except OmegaConfBaseException as error:
        raise InputError(_first_lines(error)) from None


def _plain(value: Any) -> Any:
    if OmegaConf.is_config(value):
        return OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
    return value


@contextmanager
def _current(config: DictConfig | None) -> Iterator[None]:
    """Let `${hydra:...}` see `config`, and leave Hydra's global state as it was."""
    state = HydraConfig.instance()
    previous = state.cfg
    try:
        if config is not None:
            state.set_config(config)
            OmegaConf.set_readonly(config.hydra, False)
        yield
    finally:
        state.cfg = previous


def _first_lines(error: BaseException) -> str:
    return " ".join(line.strip() for line in str(error).strip().splitlines()[:2])
