"""Which columns hold the coordinates of a path."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from smtorch.errors import InputError
from smtorch.tables.lookup import Lookup
from smtorch.tables.names import find_columns
from smtorch.tables.spelling import quote, squeeze

_UNIT = re.compile(r"(?i)[\W_]+(?:in )?(?:mm|cm|m|px|pix|pixels?|ms|msecs?|s|secs?|seconds?)\W*$")
_PATH_WORDS = (
    "positions?|pos|coordinates?|coords?|paths?|trajector(?:y|ies)|trajs?|traces?|samples?|"
    "tracking|xy|points"
)
_FILLER = re.compile(rf"{_PATH_WORDS}|data|raw|filt(?:ered)?|kinematics|kin|trial|movement|\d")
_OWNERS = {
    "other": "vel|acc|speed|force|gaze|eye|end|final|peak|click|size|offset|max|mid|dev|err|fb",
    "start": "start|home|origin",
    "target": "target|tgt",
    "cursor": "curs|^cs?$",
    "hand": "hand|mouse|stylus|pen|robot|finger|tablet|wrist|joystick|manipulandum|pointer|"
    "reach|controller|touch|effector|^h$",
    "plain": "^s?$",
}
_TIME = re.compile(r"(?:elapsed|sample)?(?:t|ts|times?|timestamps?|clock|elapsed)(?:ms|s|sec)?")
_CLOCK = re.compile(r"(?:sample|trial|elapsed)?(?:time|timestamp)(?:ms|s|sec)?")
_COUNT = re.compile(r"(?:sample|frame)(?:index|idx|number|num|nr|no|n)?")


@dataclass(frozen=True)
class PathColumns:
    """The columns of one path. Without `y`, the cells of `x` hold whole points."""

    x: str
    y: str | None = None
    z: str | None = None
    time: str | None = None
    owner: str = "hand"

    @property
    def headers(self) -> list[str]:
        return [header for header in (self.x, self.y, self.z, self.time) if header]

    @property
    def label(self) -> str:
        return " and ".join(quote(header) for header in (self.x, self.y) if header)

    @property
    def options(self) -> str:
        named = (("x", self.x), ("y", self.y))
        return " ".join(f"--column {role}={argument(header)}" for role, header in named if header)


def argument(header: str) -> str:
    """A header as it can be typed in a shell: punctuation does not count in a column's name."""
    return header if re.fullmatch(r"[\w.]+", header) else squeeze(header)


@lru_cache(maxsize=4096)
def _plain(header: str) -> str:
    return squeeze(_UNIT.sub("", header))


def _owner(stem: str) -> str:
    rest = _FILLER.sub("", stem)
    return next((owner for owner, words in _OWNERS.items() if re.search(words, rest)), "unknown")


def pairs(headers: Sequence[str]) -> list[PathColumns]:
    """Headers that differ only in an x for a y."""
    by_name = {_plain(header): header for header in headers}
    found = []
    for name, header in by_name.items():
        for at in (match.start() for match in re.finditer("x", name)):
            before, after = name[:at], name[at + 1 :]
            if y := by_name.get(f"{before}y{after}"):
                z = by_name.get(f"{before}z{after}")
                time = by_name.get(f"{before}t{after}") or by_name.get(f"{before}time{after}")
                found.append(PathColumns(header, y, z, time, _owner(before + after)))
    return found


def names_a_path(header: str) -> bool:
    return bool(re.search(_PATH_WORDS, _plain(header)))


def may_hold_points(header: str) -> bool:
    """Whether a column of this name could hold the hand's path as a list of points."""
    owner = _owner(_plain(header))
    return owner in ("hand", "cursor") or (owner == "plain" and names_a_path(header))


def find_path(
    headers: Sequence[str], points: Sequence[str], lookup: Lookup, where: str
) -> PathColumns | None:
    """The path that the layout names, or else the likeliest, whoever's it is.

    `points` are the columns whose cells hold lists of points.
    """
    named = {str(role): names for role, names in lookup.layout.columns.items()}
    if [] in (named.get("x"), named.get("y")) or lookup.layout.measure == "index":
        return None
    found = pairs(headers) + [PathColumns(name, owner=_owner(_plain(name))) for name in points]
    if named.get("x") or named.get("y"):
        path = _as_named(found, headers, named, where)
    elif cursors := [path for path in found if lookup.is_named_as(path.x, "cursor")]:
        path = cursors[0]
    else:
        ranks = ("hand", "plain", "cursor", "unknown")
        owner = next((rank for rank in ranks if any(path.owner == rank for path in found)), None)
        if owner is None:
            return None
        path, *rivals = [path for path in found if path.owner == owner]
        if rivals and owner != "cursor":
            path = PathColumns(path.x, path.y, path.z, path.time, "one of several")
    if "time" in named:
        time = next((find_columns(name, headers, where)[0] for name in named["time"]), None)
    else:
        time = path.time or time_column(headers)
    return PathColumns(path.x, path.y, path.z, time, path.owner)


def _as_named(
    found: list[PathColumns], headers: Sequence[str], named: dict[str, list[str]], where: str
) -> PathColumns:
    x, y = (
        find_columns(named[axis][0], headers, where)[0] if axis in named else "" for axis in "xy"
    )
    if x and y:
        return PathColumns(x, y, time=next((path.time for path in found if path.x == x), None))
    for path in found:
        if path.x == x or (y and y in (path.y, path.z)):
            return PathColumns(path.x, y or path.y, None if y else path.z, path.time)
    raise InputError(
        f"{where}: {quote(x or y)} is only one coordinate. Name both, as in "
        "--column x=NAME --column y=NAME."
    )


def time_column(headers: Sequence[str]) -> str | None:
    for header in headers:
        *_, last = header.rsplit(".", 1)
        if _TIME.fullmatch(_plain(last)) or _CLOCK.fullmatch(_plain(header)):
            return header
    return next((header for header in headers if _COUNT.fullmatch(_plain(header))), None)
