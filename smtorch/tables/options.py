"""The command-line flags that say how to read a lab's files."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from smtorch.errors import InputError

if TYPE_CHECKING:
    from smtorch.tables.layout import Layout

# Flag, value, help. These may be repeated.
_SCHEDULE_FLAGS = (
    (
        "--column",
        "ROLE=NAME",
        "your name for a column, as in hand=hand_theta. Roles: participant, trial, target, "
        "perturbation, feedback, hand, cursor, aim, pause, clamp_size, a path's x, y and time, "
        "and the 0/1 flags clamp, visible, hidden, endpoint and break_before. "
        "participant=site+id joins two columns; ROLE= ignores one",
    ),
    ("--ignore", "COLUMN", "give this column no role, and ask nothing about it"),
    ("--where", "COLUMN=VALUE", "keep only these rows"),
    ("--recode", "ROLE:CODE=VALUE", "what a code means, as in feedback:2=clamp or target:1=45"),
    ("--missing", "VALUE", "a value that stands for a missing angle, such as 999"),
    (
        "--feedback",
        "TRIALS=TYPE",
        "trial type by range or file: 1-40=none, probes.csv=none, all-perturbed=clamp",
    ),
    ("--perturbation", "TRIALS=DEGREES", "perturbation by range or file: 41-200=30"),
    ("--unit", "ROLE=UNIT", "degrees or radians for one angle, as in hand=radians"),
    ("--flip", "ROLE", "reverse the sign of hand, cursor, aim, perturbation or target"),
    ("--sheet", "NAME", "the workbook's sheet to read, or 'all'"),
)
_MASK_FLAG = ("--mask", "COLUMN=VALUE", "empty the hand on these rows, and keep the trials")


def add_arguments(parser: argparse.ArgumentParser, behaviour: bool = True) -> None:
    """Add the reading flags; without `behaviour`, only those that a protocol can need."""
    group = parser.add_argument_group("reading files")
    group.add_argument("--layout", metavar="FILE", help="these choices as YAML; flags override it")
    for flag, value, explanation in _SCHEDULE_FLAGS + (_MASK_FLAG,) * behaviour:
        group.add_argument(
            flag, metavar=value, action="append", default=[], help=f"{explanation} (repeatable)"
        )
    group.add_argument(
        "--blank-perturbation",
        choices=("clamp", "zero", "none"),
        help="an empty perturbation means a zero clamp, no perturbation, or no feedback",
    )
    _add_either(group, "angle_unit", "every angle is in {}", radians="radians", degrees="degrees")
    group.add_argument("--encoding", metavar="NAME", help="code page of text files, such as cp1250")
    group.add_argument("--variable", metavar="NAME", help="the MATLAB variable to read")
    group.add_argument(
        "--trials-along", choices=("rows", "columns"), help="how trials run in a matrix or sheet"
    )
    add = group.add_argument
    add("--target", metavar="DEGREES", help="the direction of the one target, if it is not stored")
    add(
        "--file-order",
        metavar="A,B,C",
        help="the order of a person's files or sheets, by words in their names",
    )
    add(
        "--measure",
        choices=("angle", "index"),
        help="the hand is an angle (the default), or the adaptation index of a force field",
    )
    add("--break-seconds", metavar="S", help="the length of the breaks that a 0/1 column marks")
    add("--pause-unit", choices=("s", "ms", "min"), help="the unit of the pause column")
    if not behaviour:
        return
    add(
        "--people-columns",
        metavar="PATTERN",
        help="the hand is in a column per person: a regular expression for their whole names",
    )
    add(
        "--at-distance",
        metavar="SHARE",
        help="where on a path to take the hand: a share of the reach, as in 0.5, or peak_speed",
    )
    add("--start", metavar="X,Y", help="where reaches start, or 'first' for a path's first sample")
    add("--y-axis", choices=("up", "down"), help="which way a path's y grows")
    add(
        "--mirrored-hand",
        action="store_true",
        help="the hand was flipped for one direction's people, so that all learn the same way",
    )
    _add_either(
        group,
        "hand_direction",
        "the hand's direction is {} (relative: hand minus target)",
        absolute_hand="absolute",
        relative_hand="relative",
    )
    group.add_argument(
        "--interleave",
        action="store_true",
        help="the files count trials separately and alternate, in the order given",
    )
    group.add_argument(
        "--group", metavar="COLUMN", help="the column that names each person's group, or 'file'"
    )


def _add_either(group: argparse._ArgumentGroup, name: str, explanation: str, **flags: str) -> None:
    either = group.add_mutually_exclusive_group()
    for flag, value in flags.items():
        either.add_argument(
            "--" + flag.replace("_", "-"),
            dest=name,
            action="store_const",
            const=value,
            help=explanation.format(value),
        )


def layout_from_arguments(arguments: argparse.Namespace) -> Layout:
    """The layout file, if one was given, with the flags on top."""
    from smtorch.tables.layout import ANGLE_ROLES, Layout

    flags = vars(arguments)
    columns = _lists(_pairs(flags, "column"))
    if flags.get("group"):
        columns["group"] = [flags["group"]]
    units = dict.fromkeys(ANGLE_ROLES, flags["angle_unit"]) if flags["angle_unit"] else {}
    changes = {
        "columns": columns,
        "where": _lists(_pairs(flags, "where")),
        "mask": _lists(_pairs(flags, "mask")),
        "recode": _recodes(_pairs(flags, "recode", str.rpartition)),
        "units": units | dict(_pairs(flags, "unit")),
        "feedback": dict(_pairs(flags, "feedback", str.rpartition)),
        "perturbation": dict(_pairs(flags, "perturbation", str.rpartition)),
        "sheets": flags["sheet"],
    } | {name: flags.get(name) for name in _SAME_NAME}
    layout = Layout.load(flags["layout"], flags["encoding"]) if flags["layout"] else Layout()
    return layout.updated({name: value for name, value in changes.items() if value})


_SAME_NAME = (
    "missing",
    "ignore",
    "flip",
    "blank_perturbation",
    "hand_direction",
    "interleave",
    "encoding",
    "variable",
    "trials_along",
    "people_columns",
    "target",
    "mirrored_hand",
    "file_order",
    "at_distance",
    "start",
    "y_axis",
    "measure",
    "break_seconds",
    "pause_unit",
)


def _pairs(
    flags: dict[str, Any],
    name: str,
    split: Callable[[str, str], tuple[str, str, str]] = str.partition,
) -> list[tuple[str, str]]:
    pairs = []
    for text in flags.get(name, []):
        key, equals, value = split(text, "=")
        if not equals or not key.strip():
            forms = {flag: form for flag, form, _ in (*_SCHEDULE_FLAGS, _MASK_FLAG)}
            form = forms[f"--{name}"]
            raise InputError(f"--{name} takes {form}, but was given {text!r}.")
        pairs.append((key.strip(), value.strip()))
    return pairs


def _lists(pairs: list[tuple[str, str]]) -> dict[str, list[str]]:
    return {key: [value for other, value in pairs if other == key] for key, _ in pairs}


def _recodes(pairs: list[tuple[str, str]]) -> dict[str, dict[str, str]]:
    recodes: dict[str, dict[str, str]] = {}
    for key, value in pairs:
        role, colon, code = key.partition(":")
        if not colon:
            raise InputError(f"--recode takes ROLE:CODE=VALUE, as in feedback:{key}={value}.")
        recodes.setdefault(role, {})[code] = value
    return recodes
