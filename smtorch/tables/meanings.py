"""What a header or a label is about, judged word by word."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from smtorch.tables.glossary import GLOSSARY
from smtorch.tables.spelling import fold, squeeze, to_feedback, to_flag

UNKNOWN = "unknown"
# The parts of an experiment, in the order in which they usually come.
PHASES = ("practice", "baseline", "training", "probe", "test", "washout", "relearning")
_LONGEST_WORD = 40
# A known word of this length counts even within an unknown one.
_SHORTEST_STEM = 5
_NEGATED = {"cursor": "hidden", "shown": "hidden", "hidden": "shown", "clamp": "plain"}
_SENSES = {"ccw": 1, "acw": 1, "counterclockwise": 1, "anticlockwise": 1, "cw": -1, "clockwise": -1}
_ABOUT_FEEDBACK = {"cursor", "shown", "hidden", "clamp", "end", "plain", "trial", "hand", "kind"}


def _unaccented(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


_MEANINGS = {
    _unaccented(word): meaning for meaning, words in GLOSSARY.items() for word in words.split()
}
_STEMS = {
    word: meaning
    for word, meaning in _MEANINGS.items()
    if len(word) >= _SHORTEST_STEM and meaning in ("cursor", "clamp", "target", "person")
}


def words_of(text: str) -> list[str]:
    """`noCursor_2` gives `no` and `cursor`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text[:200])
    return re.findall(r"[^\W\d_]+", _unaccented(fold(spaced)))


@lru_cache(maxsize=4096)
def meanings_of(text: str) -> frozenset[str]:
    """The glossary's meanings in a text, and `UNKNOWN` if a word has none.

    A negation is applied, so that `no cursor` and `cursor off` both mean `hidden`.
    """
    words = words_of(text)
    whole = _MEANINGS.get("".join(words))
    found = [whole] if whole else [meaning for word in words for meaning in _word_meanings(word)]
    found = [meaning for meaning in found if meaning != "filler"]
    while "not" in found and len(found) > 1:
        at = found.index("not")
        del found[at]
        if found[at : at + 1] == ["end"]:
            found.insert(at, "cursor")
        at = min(at, len(found) - 1)
        found[at] = _NEGATED.get(found[at], found[at])
    return frozenset(found)


def _word_meanings(word: str) -> tuple[str, ...]:
    glued = _split(word) if len(word) <= _LONGEST_WORD else None
    return glued or (UNKNOWN, *(meaning for stem, meaning in _STEMS.items() if stem in word))


@lru_cache(maxsize=4096)
def _split(word: str) -> tuple[str, ...] | None:
    """The meanings of a word that is made wholly of known ones, as `showcursor` is."""
    if word in _MEANINGS:
        return (_MEANINGS[word],)
    for cut in range(len(word) - 1, 0, -1):
        if word[:cut] in _MEANINGS and (rest := _split(word[cut:])):
            return (_MEANINGS[word[:cut]], *rest)
    return None


class Guess(NamedTuple):
    kind: str | None
    sure: bool


def guess_feedback(label: str) -> Guess:
    """The trial type that a label suggests. It is sure if no word could change its sense."""
    meanings = meanings_of(label)
    if meanings and meanings <= {"cursor", "shown"} and re.search(r"(?:-|(?<!\d)0)$", label):
        return Guess("none", False)  # As in FB- or vision0.
    if kind := to_feedback(label):
        return Guess(kind, True)
    sure = meanings <= _ABOUT_FEEDBACK | set(PHASES) - {"probe"}
    if meanings & {"elsewhere", "target"} and not meanings & {"cursor", "clamp"}:
        return Guess(None, False)
    if "hidden" in meanings:
        return Guess(
            "none", sure and not meanings & {"end", "clamp"} and "online" not in fold(label)
        )
    if "clamp" in meanings:
        return Guess("clamp", sure)
    if "fixed" in meanings and meanings <= _ABOUT_FEEDBACK | {"fixed"}:
        return Guess("clamp", False)
    if meanings & {"cursor", "shown"}:
        return Guess("cursor", sure and not re.search(r"\d", label))
    if "probe" in meanings:
        return Guess("clamp" if "ec" in words_of(label) else "none", False)
    if meanings == {"not"}:
        return Guess("none", False)
    return Guess("cursor" if meanings & {"plain", "end", *PHASES} - {"test"} else None, False)


def sure_feedback(label: str) -> str | None:
    """`cursor`, `clamp` or `none` for a label that can only mean one of them."""
    kind, sure = guess_feedback(label)
    return kind if sure else None


def sense_of(cell: str, header: str) -> int | None:
    """1 if the cell says counter-clockwise, and -1 if clockwise. A flag goes by its header."""
    if sense := _SENSES.get(squeeze(cell)):
        return sense
    words = words_of(header)
    named = re.search("|".join(_SENSES), "".join(words))
    flag = to_flag(cell)
    if named and flag is not None:
        return _SENSES[named[0]] * (1 if flag else -1)
    signed = {"sign", "dir", "direction"} & set(words)
    return {"1": 1, "+1": 1, "-1": -1}.get(cell.removesuffix(".0")) if signed else None
