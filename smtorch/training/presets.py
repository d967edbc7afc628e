"""Users' YAML files, checked before Hydra builds anything from them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.core_plugins import file_config_source
from hydra._internal.sources_registry import SourcesRegistry
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from smtorch.errors import InputError

MOST_BYTES = 1_000_000
MOST_VALUES = 20_000
MOST_LEVELS = 30
_REFERENCE = re.compile(r"\$\{\s*(?:oc\.select:\s*)?(\.*)([\w.\[\]-]+)\s*[,}]")


class FileConfigSource(file_config_source.FileConfigSource):
    """Named as Hydra's own, or Hydra would refuse it as a rival when a worker starts."""

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path, self._normalize_file_name(config_path))
        text = _read(path)
        try:
            config, header = deepcopy(_parse(text)), self._get_header_dict(text)
        except yaml.MarkedYAMLError as error:
            line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
            raise InputError(
                f"{path}{line}: not valid YAML ({error.problem}). "
                "Check the brackets and colons, and indent with spaces."
            ) from None
        except (yaml.YAMLError, OmegaConfBaseException, ValueError) as error:
            raise InputError(f"{path}: {str(error).splitlines()[0]}") from None
        return ConfigResult(self.provider, f"file://{self.path}", config, header)


@contextmanager
def checked_files() -> Iterator[None]:
    sources = SourcesRegistry.instance().types
    previous, sources["file"] = sources["file"], FileConfigSource
    try:
        yield
    finally:
        sources["file"] = previous


def _read(path: Path) -> str:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path} is larger than 1 MB. Check that it is the right file.")
        return path.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save the file as UTF-8.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None


@lru_cache(maxsize=256)  # A sweep reads the same few files for every job.
def _parse(text: str) -> Any:
    _check_shape(text)
    return OmegaConf.create(text) if text.strip() else DictConfig({})


def _check_shape(text: str) -> None:
    """Measure the file as if its aliases were written out, without writing them out."""
    values, anchors = 0, dict[str | None, tuple[int, int]]()
    begun: list[list[Any]] = []  # For each open collection: anchor, values before it, levels in it.
    for event in yaml.parse(text, yaml.SafeLoader):
        size, levels = 1, 0
        if not begun and isinstance(event, yaml.SequenceStartEvent | yaml.ScalarEvent):
            if getattr(event, "value", None) not in ("", "null", "~"):
                raise ValueError("it holds no settings. Write them as key: value.")
        elif isinstance(event, yaml.CollectionStartEvent):
            anchors[event.anchor] = MOST_VALUES, 0  # An alias inside its own anchor never ends.
            begun.append([event.anchor, values, 0])
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, inside = begun.pop()
            size, levels = 0, inside + 1
            anchors[anchor] = values - before, levels
        elif isinstance(event, yaml.AliasEvent):
            size, levels = anchors.get(event.anchor, (1, 0))
        values += size
        if begun:
            begun[-1][2] = max(begun[-1][2], levels)
        if len(begun) + levels > MOST_LEVELS:
            raise ValueError(f"it is nested more than {MOST_LEVELS} levels deep. Flatten it.")
        if values > MOST_VALUES:
            raise ValueError(
                f"it holds more than {MOST_VALUES:,} values, counting each use of an alias "
                "(*name). Shorten it."
            )


def check_interpolations(settings: dict[Any, Any]) -> None:
    """`${...}` multiplies as aliases do, and OmegaConf would follow each one every time."""
    sizes: dict[tuple[str, ...], int] = {}

    def size(path: tuple[str, ...]) -> int:
        if path not in sizes:
            sizes[path] = 1  # OmegaConf itself reports a circle.
            sizes[path] += sum(map(size, _parts(settings, path)))
        return sizes[path]

    if size(()) > 2 * MOST_VALUES:
        raise InputError(
            f"With each ${{...}} written out, the settings hold more than {2 * MOST_VALUES:,} "
            "values. Use fewer interpolations."
        )


def _parts(node: Any, path: tuple[str, ...]) -> list[tuple[str, ...]]:
    """The places that the value at `path` is made from."""
    for depth, key in enumerate(path):
        if isinstance(node, list) and key.isdigit() and int(key) < len(node):
            node = node[int(key)]
        elif isinstance(node, dict):
            node = node.get(key)
        else:
            return [path[:depth]]
    if isinstance(node, dict | list):
        return [(*path, str(key)) for key in (node if isinstance(node, dict) else range(len(node)))]
    return [
        (*(path[: -len(dots)] if dots else ()), *re.findall(r"[\w-]+", keys))
        for dots, keys in _REFERENCE.findall(str(node))
    ]
