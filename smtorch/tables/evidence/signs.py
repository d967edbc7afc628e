"""Whether the hand opposes the perturbation, as learning does. All thresholds are assumed."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from smtorch.tables.advice import column_option, listed
from smtorch.tables.angles import wrap
from smtorch.tables.columns import Columns
from smtorch.tables.evidence.spare import spare_columns
from smtorch.tables.meanings import sense_of
from smtorch.tables.spelling import quote

_FEWEST_BASELINE = 3
_FEWEST_TRAINING = 8
_STANDARD_ERRORS = 3.0
# Successive reaches are not independent, so one person's slope must stand out further.
_PLAINLY = 5.0
_DRIFT = 0.25
_SMALLEST_STEP = 10.0


def judge_signs(study: pd.DataFrame, files: list[Columns]) -> list[str]:
    """At most one warning, for the likeliest cause."""
    slopes = _learning_slopes(study).dropna()
    checks = (
        _holds_the_target(study, files[0]),
        _is_the_cursor(study, files[0]),
        _mirrored(study, slopes, files[0]),
        _unsigned(study, slopes, files),
        _reversed(slopes, files[0]),
    )
    return next(([warning] for check in checks for warning in check), [])


def _holds_the_target(study: pd.DataFrame, file: Columns) -> Iterator[str]:
    """A perturbation that was saved as a direction equals each target at baseline."""
    same = wrap((study["perturbation"] - study["target"]).to_numpy()) == 0
    first = same[study.groupby("person").cumcount() < _FEWEST_TRAINING]
    if "perturbation" in file and first.all() and study["target"][same].nunique() > 2:
        yield (
            f"{quote(file.header('perturbation'))} equals the target on the first trials, so it "
            "looks like a direction. Subtract the target from it, or use --column perturbation= "
            "with ranges such as --perturbation 41-200=30."
        )


def _is_the_cursor(study: pd.DataFrame, file: Columns) -> Iterator[str]:
    """No hand can know of a rotation on its first trial, but the cursor jumps by all of it."""
    if "hand" not in file or file.layout.measure != "angle":
        return
    turn = study["drive"].where(study["feedback"] == "cursor")
    step, change = (values.groupby(study["person"]).diff() for values in (turn, study["hand"]))
    steps = step.abs() >= _SMALLEST_STEP
    jumps = (change / step)[steps].dropna()
    noise = change[~steps].abs().dropna()
    if (
        jumps.empty
        or noise.empty
        or step[steps].abs().median() * len(jumps) ** 0.5 < 6 * noise.median()
    ):
        return
    sign = np.sign(jumps.median())
    if not 0.75 < abs(jumps.median()) < 1.25 or (jumps * sign > 0.5).mean() < 0.7:
        return
    header = file.header("hand")
    if file.sheet.traced:
        header = header.removeprefix("direction of ").split(", ")[0]
    fix = column_option("cursor", header)
    if sign < 0:
        # People who are told of the rotation also counter it at once, but they keep that up.
        if not (study["hand"] / turn.where(turn != 0)).median() > -0.5 or file.sheet.traced:
            return
        fix += " --flip cursor"
    place = f", in place of --column hand={header}" if file.named("hand") else ""
    yield (
        f"{quote(file.header('hand'))} jumps with each change of the rotation, as the "
        f"cursor does and no hand can. If it is the cursor or its error, use {fix}{place}."
    )


def _unsigned(study: pd.DataFrame, slopes: pd.DataFrame, files: list[Columns]) -> Iterator[str]:
    """Everyone has one direction in the file, yet some people learn the other way."""
    plain = slopes["slope"].abs() > _PLAINLY * slopes["error"]
    follow, oppose = (slopes["slope"][plain & (slopes["slope"] * side > 0)] for side in (-1, 1))
    if min(len(follow), len(oppose)) < max(1, len(slopes) / 5) or study["direction"].min() < 0:
        return
    if -follow.median() < 0.4 * oppose.median():
        return
    codes = study["participant"][study["person"].isin(follow.index)].unique()
    fix = "name its column too, as in --column perturbation=SIZE+DIRECTION"
    for spare in spare_columns(files) if "perturbation" in files[0] else []:
        senses = (sense_of(level, spare.header) for level in spare.levels)
        if spare.has_few_levels and set(senses) >= {-1, 1}:
            size = files[0].header("perturbation")
            fix = f"use {column_option('perturbation', size, spare.header)}"
            break
    yield (
        f"The hand follows the perturbation in {len(follow)} of {len(slopes)} people "
        f"({listed(codes, 4)}), and opposes it in others. If the perturbation was saved without "
        f"its direction, {fix}."
    )


def _reversed(slopes: pd.DataFrame, file: Columns) -> Iterator[str]:
    # One or two people who do not learn may drift a little way along the perturbation.
    least = _DRIFT if len(slopes) < 3 else 0.0
    follows = slopes["slope"] < -(_PLAINLY * slopes["error"]).clip(lower=least)
    if slopes.empty or follows.mean() < 0.5 or (slopes["slope"] < 0).mean() < 0.75:
        return
    role = "hand" if "hand" in file else "cursor"
    if role == "cursor" or file.sheet.traced or file.layout.hand_direction == "absolute":
        # The targets fix the sense of such angles.
        fix = "If the perturbation counts the other way round, "
        role = "perturbation"
    else:
        fix = "If its sign was reversed, as when learning is made positive, "
    flipped = [name for name in (role, "perturbation") if name in file.layout.flip]
    fix += f"remove --flip {flipped[0]}." if flipped else f"use --flip {role}."
    if role == "hand" and not flipped:
        fix += " If the perturbation counts the other way round, use --flip perturbation."
    yield f"The hand follows the perturbation instead of opposing it. {fix}"


def _mirrored(study: pd.DataFrame, slopes: pd.DataFrame, file: Columns) -> Iterator[str]:
    """Whether the hand follows the perturbation in one direction's people, and only in them."""
    person = study["person"]
    direction = study["direction"].groupby(person).first()
    if not {-1, 1} <= set(direction):
        return
    for sign in (1, -1):
        own, other = (slopes[direction[slopes.index] == side] for side in (sign, -sign))
        if own.empty or other.empty or other["slope"].median() <= 0:
            continue
        follows = own["slope"] < -_STANDARD_ERRORS * own["error"]
        as_much = own["slope"].median() < -0.25 * other["slope"].median()
        apart = (own["slope"] < 0).mean() >= 0.75 and (other["slope"] > 0).mean() >= 0.75
        if follows.mean() >= 0.5 and as_much and apart:
            yield (
                f"The hand follows the perturbation in the people whose perturbation is "
                f"{'positive' if sign > 0 else 'negative'} ({(own['slope'] < 0).sum()} of "
                f"{len(own)}), and opposes it in the others. If it was mirrored so that everyone "
                f"learns the same way, {_undoing(file, sign)}."
            )


def _undoing(file: Columns, sign: int) -> str:
    role = "hand" if "hand" in file else "cursor"
    mirror = "remove --mirrored-hand" if file.layout.mirrored_hand else "use --mirrored-hand"
    if sign > 0:
        return mirror
    if role in file.layout.flip:
        return f"{mirror} and remove --flip {role}"
    return (
        f"{mirror} and add --flip {role}"
        if file.layout.mirrored_hand
        else f"{mirror} --flip {role}"
    )


def _learning_slopes(study: pd.DataFrame) -> pd.DataFrame:
    """For each person, the hand's slope on a running mean of what would cancel the perturbation."""
    person = study["person"]
    shown = study["drive"].where(study["feedback"] != "none")
    learned = (
        -shown.groupby(person).ewm(alpha=0.1, adjust=False, ignore_na=True).mean().droplevel(0)
    )
    pairs = pd.DataFrame({"x": learned.groupby(person).shift(), "y": study["hand"]}).dropna()
    person = person[pairs.index]
    # Without a baseline an offset cannot be told from learning, so it counts as learning.
    anchored = study["before"][pairs.index].groupby(person).transform("sum") >= _FEWEST_BASELINE
    pairs -= pairs.groupby(person).transform("mean").mul(anchored, axis=0)
    products = {"xx": pairs["x"] ** 2, "xy": pairs["x"] * pairs["y"], "yy": pairs["y"] ** 2, "n": 1}
    sums = pd.DataFrame(products).groupby(person).sum()
    sums = sums[(sums["xx"] > 0) & (sums["n"] >= _FEWEST_TRAINING)]
    slope = sums["xy"] / sums["xx"]
    variance = (sums["yy"] - slope * sums["xy"]).clip(lower=0) / sums["n"]
    return pd.DataFrame({"slope": slope, "error": np.sqrt(variance / sums["xx"])})
