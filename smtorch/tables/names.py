"""Which of a file's columns plays which role."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from smtorch.errors import InputError
from smtorch.tables.layout import Layout
from smtorch.tables.spelling import fold, quote, squeeze

# Columns that every table has without holding them.
ORIGINS = ("file", "sheet")

# For each role: the usual names, then rarer ones that count only when no other is present.
# The role's own name beats all. Names are squeezed, and shorn of units.
_NAMES: dict[str, tuple[str, ...]] = {
    "participant": (
        "participantid participantcode participantnumber participantno subject subjectid "
        "subjectnumber subjectnum subjectno subjectnr subj subjid subjnum subid sn person "
        "personid pid ppid prolificpid prolificid",
        "id sub pp ppt",
        "subjidx subjectidx subjectcode",
    ),
    "trial": (
        "trialno trialnr trialnum trialnumber trialn trialindex trialidx trialid trialcount tn",
        "trials",
    ),
    "target": (
        "targetangle targetang targetdirection targetdir targettheta tgt tgtangle tgtang "
        "tgtdir ti aimingtarget",
        "targets targetlocation targetloc targetposition targetpos",
    ),
    "perturbation": (
        "rotation rotationangle rotationsize cursorrotation rot rotangle ri pert perturb "
        "perturbationangle perturbationsize",
        "rotations perturbations clampangle clampsize",
        "rotdeg rotsize rotationamount visuomotorrotation clampoffset clamprotation",
    ),
    "feedback": ("feedbacktype fbtype fb cursorfeedback", "trialtype", "fbmode"),
    "clamp": ("clampi clamped isclamp isclamped errorclamp clamptrial clampflag", ""),
    "visible": ("fbi cursorvisible showcursor cursoron cursorshown feedbackon vision", ""),
    "hand": (
        "handangle handang handtheta handdirection handdir handdeviation handdev reachdev "
        "reachdeviation reachangle reachdirection",
        "ha deviation angulardeviation handangles reachdevs",
        "handfbangle endpointangle movementangle reachtheta reachingangle",
    ),
    "aim": (
        "aimingdeviation aimdeviation aimdev aimangle aimingangle aimreport reportedaim "
        "aimingreport aimdirection aimingdirection aimtheta",
        "aiming",
    ),
    "pause": (
        "pausebefore pauseduration gapbefore iti intertrialinterval itiduration "
        "timesincelasttrial timesinceprevioustrial",
        "",
    ),
    "break_before": ("breakbefore afterbreak setbreak", "wait"),
}
# The samples of a path are gone by the time that a table has a row per trial.
PATH_ROLES = ("x", "y", "time")
# A table is whole without these, so a doubt about one of them never stops the reading.
OPTIONAL_ROLES = ("aim", "pause", "break_before")
# What a force field's columns are called. These count only under the measure `index`.
_INDEX_NAMES = dict.fromkeys(
    ["adaptationindex", "adaptindex", "ai", "forcecompensation", "adaptationcoefficient"], "hand"
) | dict.fromkeys(["channel", "ischannel", "channeltrial", "forcechannel"], "clamp")
_TIME_UNIT = re.compile(
    r"[\W_]+(?:in )?(?:(?P<ms>ms|msecs?|milliseconds?)|(?P<s>s|secs?|seconds?)|"
    r"(?P<min>mins?|minutes?))\W*$"
)
_LENGTH_UNIT = re.compile(r"(?:^|[\W_])(?:[cm]?m|px|pixels?|(?:centi|milli)?met(?:er|re)s?)\W*$")
_RANKS = {
    name: (role, rank)
    for role, tiers in _NAMES.items()
    for rank, tier in enumerate((role, *tiers))
    for name in tier.split()
}
# These may hold trial types, but just as often groups or phases, so they are never assumed to.
VAGUE_LABELS = ("condition", "cond", "type", "kind", "mode", "phase", "block", "blocktype")
_UNIT = re.compile(r"(?:^|[\W_]+)(?:in )?(?:(rad|rads|radians?)|deg|degs|degrees?|\u00b0)\W*$")


def unit_of(header: str) -> str | None:
    """The unit that a header such as `hand (rad)` states."""
    match = _UNIT.search(_words(header))
    if not match:
        return None
    return "radians" if match[1] else "degrees"


def is_length(header: str) -> bool:
    """Whether a header such as `deviation (cm)` ends in a unit of length."""
    return bool(_LENGTH_UNIT.search(fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))))


def time_unit_of(header: str) -> str | None:
    """`ms`, `s` or `min`, if a header such as `ITI (ms)` states it."""
    match = _TIME_UNIT.search(_words(header))
    return match.lastgroup if match else None


def role_of(header: str) -> tuple[str, int] | None:
    """The role that a header is commonly used for, and how sure that is (0 is surest)."""
    timed = _RANKS.get(squeeze(_TIME_UNIT.sub("", _words(header))))
    return timed if timed and timed[0] == "pause" else _RANKS.get(_stem(header))


def index_role_of(header: str) -> tuple[str, int] | None:
    """As `role_of`, for the names that only force-field data use."""
    role = _INDEX_NAMES.get(squeeze(header))
    return (role, 0) if role else None


def _words(header: str) -> str:
    return fold(re.sub(r"(?<=[a-z])(?=Deg|Rad|Ms$|Sec)", " ", header))


def _stem(header: str) -> str:
    return squeeze(_UNIT.sub("", _words(header)))


class Vocabulary:
    """The headers worth keeping: common names, and those that the layout mentions."""

    def __init__(self, layout: Layout) -> None:
        names = [name for names in layout.columns.values() for name in names] + list(layout.where)
        names += layout.mask
        parts = [part for name in names for part in (name, *name.split("+"))]
        self._named = {spell(part) for part in parts for spell in (_stem, squeeze)}

    def knows(self, header: str) -> bool:
        stem = _stem(header)
        named = stem in self._named or squeeze(header) in self._named
        return bool(header) and (
            named or stem == "cursor" or bool(role_of(header) or index_role_of(header))
        )

    def count(self, headers: Sequence[str]) -> int:
        """How many different headers are known: the evidence that a row is the header."""
        return len({_stem(header) for header in headers if self.knows(header)})


def find_columns(name: str, headers: Sequence[str], where: str) -> list[str]:
    """The header that a user means by `name`, or the headers meant by `first+second`."""
    for spell in (str, fold, squeeze, _stem):
        found = [header for header in headers if spell(header) == spell(name) != ""]
        if len(found) > 1:
            raise InputError(f"{where} has {len(found)} columns named {quote(name)}. Rename one.")
        if found:
            return found
    if fold(name) in ORIGINS:
        return [fold(name)]
    if "+" in name.strip("+"):
        return [find_columns(part, headers, where)[0] for part in name.split("+")]
    close = get_close_matches(name, headers, n=1, cutoff=0.8)
    guess = f"Did you mean {quote(close[0])}? " if close else ""
    raise InputError(f"{where} has no column {quote(name)}. {guess}{list_columns(headers)}")


def list_columns(headers: Sequence[str], most: int = 30) -> str:
    named = [quote(header) for header in headers if header]
    return f"Its columns are {', '.join(named[:most])}{', ...' if len(named) > most else ''}."


def is_ignored(header: str, layout: Layout) -> bool:
    return any((squeeze(name) or name) == (squeeze(header) or header) for name in layout.ignore)


def assign_roles(
    headers: Sequence[str], layout: Layout, where: str
) -> tuple[dict[str, list[str]], list[str]]:
    """The columns for each role, and notes on candidates that were passed over."""
    roles: dict[str, list[str]] = {
        role: [column for name in names for column in find_columns(name, headers, where)]
        for role, names in layout.columns.items()
        if role not in PATH_ROLES
    }
    if roles.get("cursor"):
        roles["hand"] = []
    taken = {column for role, columns in roles.items() if role != "group" for column in columns}
    taken |= {header for header in headers if is_ignored(header, layout)}
    candidates: dict[str, list[tuple[int, str]]] = {}
    for header in headers:
        found = (layout.measure == "index" and index_role_of(header)) or role_of(header)
        if found and found[0] not in roles and header not in taken:
            candidates.setdefault(found[0], []).append((found[1], header))
    notes = []
    for role, ranked in candidates.items():
        (rank, best), *others = sorted(ranked, key=lambda candidate: candidate[0])
        if others:
            rival = f"{quote(best)} and {quote(others[0][1])} could each be the {role}"
            if others[0][0] == rank and role not in OPTIONAL_ROLES:
                raise InputError(f"{where}: {rival}. Choose with --column {role}=NAME.")
            notes.append(f"{rival}; the first was used. --column {role}=NAME chooses another.")
        roles[role] = [best]
    return {role: columns for role, columns in roles.items() if columns}, notes
