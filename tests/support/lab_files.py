"""Simulated studies, and a user who does as the messages say, and nothing else."""

import re
import shlex

import numpy as np
import pandas as pd
from pandas.testing import assert_frame_equal

from smtorch import InputError

_OPTION = r"--[a-z-]+(?: (?!--)(?:'[^']*'|[^\s']+)+)?"
_SWITCHES = r"--(?:absolute-hand|relative-hand|mirrored-hand|interleave|radians|degrees)"
_ADVICE = re.compile(rf"(?:[Uu]se|as in|means:)((?: (?:{_SWITCHES}|{_OPTION}))+)")


def advised(message):
    """The first options that a message recommends."""
    found = _ADVICE.search(message)
    assert found, f"no option is advised: {message}"
    return [word.rstrip(".,;") for word in shlex.split(found[1])]


def follow(read, source, *flags, most=3):
    """The table once no message is left, and the messages on the way."""
    flags, messages = list(flags), []
    for _ in range(most + 1):
        try:
            table = read(source, *flags)
            if not table.warnings:
                return table, messages
            messages.append(table.warnings[0])
        except InputError as error:
            messages.append(str(error))
        flags += advised(messages[-1])
    raise AssertionError(f"the advice leads nowhere: {messages}")


def assert_advice_gives(read, saved, expected, *flags):
    assert_frame_equal(follow(read, saved, *flags)[0].trials, expected, atol=1e-3)


def study(middle="cursor", last="none", sizes=(30, 30, 30), targets=(45, 135), seed=0):
    """Simulated one-state learners: 8 baseline trials, 24 perturbed, and 8 more."""
    random, rows = np.random.default_rng(seed), []
    for person, size in enumerate(sizes, start=1):
        state = 0.0
        for trial in range(1, 41):
            kind = "cursor" if trial <= 8 else middle if trial <= 32 else last
            turn = float(size) if 8 < trial <= 32 else 0.0
            hand = round(state + random.normal(0, 2), 1)
            rows.append(
                (f"s{person}", trial, float(targets[trial % len(targets)]), turn, kind, hand)
            )
            state = 0.98 * state - 0.2 * {"cursor": state + turn, "clamp": turn, "none": 0}[kind]
    names = ["participant", "trial", "target", "perturbation", "feedback", "hand"]
    return pd.DataFrame(rows, columns=names)


PROBED, CLAMPED, PLAIN = study(), study("clamp", sizes=(10, 10, 10)), study(last="cursor")
ONE_TARGET = study(last="cursor", targets=[0])
