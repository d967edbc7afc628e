"""Small hand-typed YAML files: layouts and protocols."""

import logging
import re
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from smtorch.errors import InputError, suggest
from smtorch.files import check_version
from smtorch.tables.decoding import MEGABYTE, check_file, is_utf8, read_text

_NOTHING = ("", "~", "null")


class _TextLoader(yaml.BaseLoader):
    """Keeps every value as typed: YAML's own typing reads `045` as 37 and `no` as False."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"{key.value!r} is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def read_yaml(path: Path, encoding: str | None = None) -> Any:
    """The file as lists, dictionaries and text. `encoding` counts only if it is not UTF-8."""
    check_file(path, limit=MEGABYTE)
    # The encoding is mostly given for the data, while the layouts that we write are UTF-8.
    text, notes = read_text(path, None if is_utf8(path.read_bytes()) else encoding)
    if notes:
        logging.getLogger(__name__).warning(
            "%s was read as cp1252. If its text looks wrong, save it as UTF-8.", path.name
        )
    text = re.sub(r"^```.*$", "", text.replace("\u00a0", " "), flags=re.MULTILINE)
    try:
        return yaml.load(text, Loader=_TextLoader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{path.name}{line}: not valid YAML ({error.problem}). "
            "Check the brackets and colons, and indent with spaces."
        ) from error
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(
            f"{path.name} is not YAML text. Check that it is the right file."
        ) from error


def tidy_keys(mapping: dict[str, Any], known: Iterable[str], where: str) -> dict[str, Any]:
    """The mapping with its keys spelt as in `known`, and without its empty values."""
    names = list(known)
    tidy: dict[str, Any] = {}
    for typed, value in mapping.items():
        key = re.sub(r"[\s-]+", "_", str(typed).strip().casefold())
        if key not in names:
            raise InputError(f"{where}: unknown key {typed!r}. {suggest(key, names)}")
        if key in tidy:
            raise InputError(f"{where}: {key!r} is given twice. Keep one.")
        tidy[key] = value
    return {key: value for key, value in tidy.items() if not is_nothing(value)}


def is_nothing(value: object) -> bool:
    return value is None or (isinstance(value, str) and value in _NOTHING)


def check_format_version(version: object, latest: int, where: str) -> int:
    """Refuse a file from a later smtorch before its keys can be misunderstood."""
    is_scalar = isinstance(version, str | int)
    number = re.fullmatch(r"\s*(\d{1,9})(\.0*)?\s*", str(version) if is_scalar else "")
    if not number or int(number[1]) < 1:
        raise InputError(f"{where}: format_version must be {latest}.")
    check_version(int(number[1]), latest, where)
    return int(number[1])


def explain(error: ValidationError, where: str) -> InputError:
    """The first of pydantic's complaints, as one line."""
    first = error.errors()[0]
    key = ".".join(str(part) for part in first["loc"] if not isinstance(part, int))
    cause = first["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if first["type"] == "missing":
        return InputError(f"{where}: {key} is missing. Add it.")
    if first["type"] != "value_error" and isinstance(first["input"], str | int | float):
        cause += f", not {first['input']!r}"
    return InputError(f"{where}: {key.removesuffix('.[key]') + ': ' if key else ''}{cause}.")
