"""What the reaches say about the reading. All thresholds are assumed, and far from usual data."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from smtorch.tables.advice import feedback_option
from smtorch.tables.angles import mean_direction, round_direction, wrap
from smtorch.tables.columns import Columns
from smtorch.tables.hands import training_direction
from smtorch.tables.ranges import ALL_PERTURBED

_FEWEST_BASELINE = 3
_MOST_BASELINE = 24
_FEWEST_TRAINING = 8
_FEWEST_WASHOUT, _MOST_WASHOUT = 6, 16
# Degrees from the target at which baseline reaches earn a warning, and a stop.
_ODD_BASELINE, _IMPOSSIBLE_BASELINE = 15.0, 35.0
# Without a baseline, the first reaches may carry what was learned before.
_ODD_START = 40.0
_STANDARD_ERRORS = 3.0


def judge_behaviour(trials: pd.DataFrame, files: list[Columns]) -> None:
    """Add warnings to the first file. The trials are in order."""
    first = files[0]
    study = trials.assign(person=pd.factorize(trials["participant"])[0])
    study["drive"] = study["perturbation"].where(study["feedback"] != "none", 0.0)
    study["direction"] = training_direction(trials)
    study["before"] = ~(study["drive"] != 0).groupby(study["person"]).cummax()
    if first.layout.measure == "index":
        first.warnings += _in_percent(study)
    elif offsets := list(_far_from_target(study, first)):
        first.warnings += offsets
        return  # Nothing else can be judged from such angles.
    else:
        first.warnings += [*_beyond_the_rotation(study), *_padded_with_zeros(study, first)]
        if not (first.layout.feedback or {"feedback", "visible", "hidden"} & set(first.roles)):
            first.warnings += _no_washout(study)
    first.warnings += _mirrored(study, first)


def _in_percent(study: pd.DataFrame) -> Iterator[str]:
    if (usual := study["hand"].abs().quantile(0.75)) > 3 * max(1, study["drive"].abs().max()):
        yield (
            f"The index is often {usual:.0f} or more, where 1 is full compensation. If it is in "
            "percent, divide it by 100; if it is an angle, remove --measure index."
        )


def _far_from_target(study: pd.DataFrame, file: Columns) -> Iterator[str]:
    layout = file.layout
    reaches = study[study["hand"].notna()]
    place = reaches.groupby("person").cumcount()
    early = reaches[reaches["before"] & (place < _MOST_BASELINE)]
    has_baseline = len(early) >= _FEWEST_BASELINE * reaches["person"].nunique() / 2 + 2
    anchored = has_baseline and not study["before"].all()
    early = early if anchored else reaches[place < _FEWEST_BASELINE]
    distance = early["hand"].abs().median()
    if layout.hand_direction == "relative" or len(reaches) < _FEWEST_TRAINING:
        return
    mean = mean_direction(early["hand"].to_numpy())
    together = np.median(np.abs(wrap(early["hand"].to_numpy() - mean))) < distance / 2
    if distance <= (_ODD_BASELINE if anchored and together else _ODD_START):
        return
    which = "Baseline reaches" if anchored else "The first reaches"
    finding = f"{which} lie about {distance:.0f} degrees from the target, not near 0."
    one_target = study["target"].nunique() == 1
    if together and one_target:
        direction = round_direction(
            mean + study["target"].iloc[0] * (layout.hand_direction == "absolute")
        )
        finding = f"{which} sit near {mean % 360:.0f} degrees, not near 0."
        fix = f"If the hand is an absolute direction, use --target {direction:g} --absolute-hand."
    elif one_target:
        fix = "If the hand is an absolute direction, use --column target=NAME --absolute-hand."
    elif layout.hand_direction == "absolute":
        fix = _other_convention(early)
    else:
        fix = "The hand should be its direction minus the target's. Check --column hand=NAME."
    message = f"{finding} {fix}"
    if layout.hand_direction is None:
        message += " If they truly miss so far, use --relative-hand."
    assumed = "target" not in file and layout.hand_direction is None
    if assumed and distance > _IMPOSSIBLE_BASELINE:
        file.doubt(f"{file.sheet.name}: {message}")
    else:
        yield message


def _other_convention(early: pd.DataFrame) -> str:
    target = early["target"].to_numpy()
    recorded = early["hand"].to_numpy() + target
    if np.median(np.abs(wrap(recorded))) < _ODD_BASELINE:
        return "The hand is relative to the target already: remove --absolute-hand."
    if np.median(np.abs(wrap(-recorded - target))) < _ODD_BASELINE:
        return "The hand's angles run the other way round from the targets': use --flip hand."
    return "Hand and target need the same zero and the same sense of rotation."


def _beyond_the_rotation(study: pd.DataFrame) -> Iterator[str]:
    """A cursor stops the learning once it hits. Only a clamp drives the hand further."""
    person = study["person"]
    direction = study["direction"]
    size = study["drive"] * direction
    baseline = study["hand"].where(study["before"]).groupby(person).transform("median")
    table = pd.DataFrame(
        {
            "person": person,
            "needed": size.groupby(person).cummax(),
            "moved": -direction * (study["hand"] - baseline.fillna(0.0)),
            "slack": np.where(baseline.isna(), 8.0, 3.0),
        }
    )
    after_clamp = ((study["feedback"] == "clamp") & (size != 0)).groupby(person).cummax()
    rotated = (study["feedback"] == "cursor") & ~after_clamp
    table = table[rotated & (size > 0) & study["hand"].notna()]
    counts = table.groupby("person")["moved"].transform("size")
    late = table[(counts >= _FEWEST_TRAINING) & (table.groupby("person").cumcount() >= counts / 2)]
    if late.empty:
        return
    by_person = late.assign(excess=late["moved"] - late["needed"]).groupby("person")
    people = by_person.median()
    error = by_person["excess"].sem()
    # Now and then one person overshoots a rotation with a strategy.
    margin = np.maximum((0.25 if len(people) > 2 else 0.5) * people["needed"], people["slack"])
    beyond = people["excess"] > np.maximum(margin, _STANDARD_ERRORS * error)
    far = beyond & (people["excess"] > 2 * margin)
    if beyond.mean() < 0.5 and far.sum() < max(2, 0.2 * len(people)):
        return
    moved, needed = people.loc[beyond, ["moved", "needed"]].median()
    who = f" in {beyond.sum()} of {len(people)} people" if len(people) > 1 else ""
    rows = ((study["feedback"] == "cursor") & (study["drive"] != 0)).to_numpy()
    fix = f"If these are clamp trials, use {feedback_option(study, rows, 'clamp', ALL_PERTURBED)}."
    if set(study["drive"].abs().unique()) <= {0, 1}:
        fix += " If 1 only marks the perturbed trials, use --recode perturbation:1=DEGREES."
    yield (
        f"The hand moves {moved:.0f} degrees{who}, far beyond the {needed:g} that the rotation "
        f"needs, as it does under a clamp. {fix}"
    )


def _no_washout(study: pd.DataFrame) -> Iterator[str]:
    """With a true cursor, what was learned is lost about as fast as it was gained."""
    if (study["feedback"] != "cursor").any():
        return
    person, perturbed = study["person"], study["drive"] != 0
    after = ~perturbed[::-1].groupby(person[::-1]).cummax()[::-1] & ~study["before"]
    span = int(min(after.groupby(person).sum().median(), _MOST_WASHOUT))
    direction = study["direction"]
    if span < _FEWEST_WASHOUT or (study["drive"] * direction < 0).any():
        return
    moved = -direction * study["hand"]

    def level(rows: pd.Series, places: range, backwards: bool = False) -> pd.DataFrame:
        place = study[rows].groupby("person").cumcount(ascending=not backwards)
        return moved[place.index[place.isin(places)]].groupby(person).agg(["mean", "sem"])

    later = range(span // 2, span)
    start, risen = level(study["before"], range(span), True), level(perturbed, later)
    peak, fallen = level(perturbed, range(span // 2), True), level(after, later)
    gained, lost = (risen - start)["mean"].dropna(), (peak - fallen)["mean"].dropna()
    error = np.sqrt(sum(part["sem"].pow(2).mean() for part in (start, risen, peak, fallen)))
    margin = _STANDARD_ERRORS * error / np.sqrt(max(len(lost), 1))
    if gained.mean() > 5 and lost.mean() < min(0.3 * gained.mean(), gained.mean() - margin):
        fix = feedback_option(study, after.to_numpy(), "none", "TRIALS")
        yield (
            "The hand stays turned after the perturbation ends, though those trials are read as "
            f"showing the cursor. If they had no feedback, use {fix}; for a zero clamp, end it "
            "with =clamp."
        )


def _padded_with_zeros(study: pd.DataFrame, file: Columns) -> Iterator[str]:
    zero = study["hand"] == 0
    trailing = zero[::-1].groupby(study["person"][::-1]).cummin()[::-1]
    counts = trailing.groupby(study["person"]).sum()
    if "hand" in file and counts.max() >= 3 and zero[~trailing].mean() < 0.03:
        code = study["participant"][trailing & (study["person"] == counts.idxmax())].iloc[0]
        yield (
            f"The last {counts.max()} reaches of {code!r} are exactly 0. If 0 fills in for a "
            f"missing reach, use --mask {file.header('hand')}=0."
        )


def _mirrored(study: pd.DataFrame, file: Columns) -> Iterator[str]:
    """Whether the hand follows the perturbation in one direction's people, and only in them."""
    person = study["person"]
    direction = study["direction"].groupby(person).first()
    if not {-1, 1} <= set(direction):
        return
    slopes = _learning_slopes(study).dropna()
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
