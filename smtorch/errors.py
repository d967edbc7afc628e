"""Errors that the commands report as a plain message, with no traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A setting, file or request is wrong. The message names the cause and the fix."""


class Diverged(ArithmeticError):
    """Learning produced values that are not finite, so there is no result."""


def describe(error: BaseException) -> str:
    """One line on a failure. Our own errors explain themselves; others need their type."""
    text = " ".join(str(error).split())
    return text if isinstance(error, InputError | Diverged) else f"{type(error).__name__}: {text}"


def suggest(name: str, known: Iterable[str]) -> str:
    """The sentence that follows a report of an unknown name."""
    choices = sorted(known)
    close = get_close_matches(name, choices, n=1)
    return f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(choices)}."
