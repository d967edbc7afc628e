"""The many ways to type one number, flag or trial type."""

import math
import re
import unicodedata

from smtorch.tables.glossary import NO, YES

_MISSING = frozenset(
    ["", "na", "nan", "-nan", "n/a", "#n/a", "<na>", "null", "none", "missing", ".", "-", "[]"]
)
_DASHES = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-"))
_NUMBER = re.compile(
    r"([+-]?) ?((?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?) ?(?:\u00b0|deg|degs|degrees?)?"
)
_FLAGS = dict.fromkeys(YES.split(), True) | dict.fromkeys(NO.split(), False)
_FEEDBACK_LABELS = {
    label: kind
    for kind, labels in {
        "cursor": "cursor normal veridical visible online continuous endpoint terminal feedback "
        "fb rotation rotated aligned contingent cursorfeedback onlinefeedback endpointfeedback",
        "clamp": "clamp clamped errorclamp errorclamped zeroclamp visualclamp clampedfeedback",
        "none": "none nofeedback nofb nocursor novision hidden invisible",
    }.items()
    for label in labels.split()
}
FIELD_LABELS = {
    label: kind
    for kind, labels in {
        "field": "field forcefield ff curl curlfield exposure",
        "null": "null nullfield nf nofield",
        "channel": "channel forcechannel fc ec",
    }.items()
    for label in labels.split()
}


def trim(text: str) -> str:
    """The text without the spaces and invisible padding that exports leave around it."""
    return text.strip().strip("\0\ufeff\u200b").strip()


def fold(text: str) -> str:
    """A form in which case, stray spaces and Unicode variants do not count."""
    return " ".join(unicodedata.normalize("NFKC", trim(text)).casefold().split())


def squeeze(text: str) -> str:
    """Letters and digits only, so that `Hand Angle`, `hand_angle` and `handAngle` agree."""
    return re.sub(r"[\W_]+", "", fold(text))


def to_number(text: str) -> float:
    """The number that `text` spells, NaN if it spells "missing", and ValueError otherwise."""
    plain = fold(text.replace("\u00ba", "\u00b0").replace("\u02da", "\u00b0")).translate(_DASHES)
    if plain in _MISSING:
        return math.nan
    # A spreadsheet user's leading apostrophe only says "keep this as text".
    match = _NUMBER.fullmatch(plain.removeprefix("'"))
    number = float(match[1] + match[2].replace(",", ".")) if match else math.inf
    if math.isinf(number):
        raise ValueError(f"{text!r} is not a number")
    return number


def is_blank(text: str) -> bool:
    """Whether a cell says "missing". The words none and null may be labels, so they do not."""
    return (plain := fold(text)) in _MISSING and plain not in ("none", "null")


def to_flag(text: str) -> bool | None:
    """True or False for a yes/no value such as 1, 0.0 or TRUE, and None for anything else."""
    try:
        return {0.0: False, 1.0: True}.get(to_number(text))
    except ValueError:
        return _FLAGS.get(squeeze(text))


def to_feedback(text: str) -> str | None:
    """`cursor`, `clamp` or `none` for a label that can only mean one of them."""
    return _FEEDBACK_LABELS.get(squeeze(text))


def match_key(text: str) -> str:
    """What two cells share when they mean the same: `1.0` and `1`, `Young ` and `young`."""
    try:
        number = to_number(text)
    except ValueError:
        return fold(text)
    return fold(text) if math.isnan(number) else repr(number + 0.0)


def quote(text: object, longest: int = 40) -> str:
    """A user's text, short and on one line, for a message."""
    whole = str(text)
    return repr(whole if len(whole) <= longest else whole[: longest - 3] + "...")
