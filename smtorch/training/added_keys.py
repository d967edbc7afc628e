"""Keys of a user's own, such as `+note=pilot`, told apart from misspelt settings."""

import re
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from typing import Any

from smtorch.errors import InputError, suggest
from smtorch.training.overrides import key_of


def check_added_keys(
    settings: dict[Any, Any], overrides: Sequence[str], known: Collection[str]
) -> None:
    """An added key changes no result, so it must not pass for one that does."""
    added = {key_of(o).partition(".")[0] for o in overrides if o.startswith("+")}
    meanings = {
        str(key): f"{group}.{key}"
        for group in ("hardware", "task", "model")
        if isinstance(settings.get(group), dict)
        for key in settings[group]
    } | {key: key for key in known}
    for key in (str(key) for key in settings if key not in (*known, "hydra")):
        if key == "experiment":
            raise InputError("A preset's first line must be: # @package _global_")
        if key == "self" or key not in settings:
            raise InputError(f"{key} cannot be the name of a key. Choose another.")
        if re.search(rf"\$\{{\s*(\.*|[\w.]+:[^}}]*?\b){re.escape(key)}\b", str(settings)):
            continue
        if close := get_close_matches(key, meanings, n=1, cutoff=0.8):
            advice = " A label of your own needs another name." if key in added else ""
            raise InputError(
                f"There is no setting {key}. Did you mean {meanings[close[0]]}?{advice}"
            )
        if key not in added:
            raise InputError(
                f"There is no setting {key}. {suggest(key, known)} "
                f"Add a label of your own on the command line, as +{key}=VALUE."
            )
