"""What the reaches say about the reading. All thresholds are assumed, and far from usual data."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from smtorch.tables.advice import feedback_option, option
from smtorch.tables.angles import mean_direction, round_direction, stated_unit, wrap
from smtorch.tables.columns import Columns
from smtorch.tables.evidence.false_friends import hits_for_feedback
from smtorch.tables.evidence.signs import judge_signs
from smtorch.tables.evidence.study import leaves_open
from smtorch.tables.hands import recorded_role, training_direction
from smtorch.tables.meanings import meanings_of
from smtorch.tables.names import is_length
from smtorch.tables.ranges import ALL_PERTURBED
from smtorch.tables.spelling import is_blank, quote, to_flag

_FEWEST_BASELINE = 3
_MOST_BASELINE = 24
_FEWEST_TRAINING = 8
_FEWEST_WASHOUT, _MOST_WASHOUT = 6, 16
# Degrees from the target at which baseline reaches earn a warning, and a stop.
_ODD_BASELINE, _IMPOSSIBLE_BASELINE = 15.0, 35.0
# Without a baseline, the first reaches may carry what was learned before.
_ODD_START = 40.0
_STANDARD_ERRORS = 3.0
_MISSING_CODES = (99, -99, 99.9, -99.9, 99.99, -99.99, 555, 666, -666)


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
        first.warnings += _in_lengths(first)
        first.warnings += hits_for_feedback(study, files)
        first.warnings += list(_beyond_the_rotation(study)) or _said_to_be_clamps(study, files)
        first.warnings += list(_padded_with_zeros(study, first)) or _scattered_zeros(study, first)
        first.warnings += _codes_for_missing(files)
        first.warnings += _late_start(study, first)
        if leaves_open(files, "none") and set(first.layout.feedback.values()) <= {"clamp"}:
            first.warnings += _no_washout(study)
    first.warnings += judge_signs(study, files)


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
    # Without a baseline, a hand that counters the perturbation may have learned it already.
    learned = (-early["hand"] / early["drive"].where(early["drive"] != 0)).between(0, 1.25)
    distance = early["hand"].abs().mask(learned, 0.0).median()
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
        fix = f"If 1 only marks the perturbed trials, use --recode perturbation:1=DEGREES. {fix}"
    yield (
        f"The hand moves {moved:.0f} degrees{who}, far beyond the {needed:g} that the rotation "
        f"needs, as it does under a clamp. {fix}"
    )


def _said_to_be_clamps(study: pd.DataFrame, files: list[Columns]) -> Iterator[str]:
    """A large clamp does not show in the hand, so a name or a remark may be the only sign."""
    names = [" ".join(f.sheet.origin.get(part, "") for part in ("file", "sheet")) for f in files]
    signs = [f"The name {quote(names[0].strip())}"] * all(map(_affirms_clamps, names))
    signs += [
        f"Beside the table in {file.sheet.name}, {quote(remark)}"
        for file in files
        for remark in filter(_affirms_clamps, file.sheet.remarks)
    ]
    rows = ((study["feedback"] == "cursor") & (study["drive"] != 0)).to_numpy()
    if not signs or files[0].named("clamp"):
        return
    if rows.any() and leaves_open(files, "clamp") and not (study["feedback"] == "clamp").any():
        fix = feedback_option(study, rows, "clamp", ALL_PERTURBED)
        yield (
            f"{signs[0]} speaks of clamps, but no trial is read as one. If the perturbed trials "
            f"are, use {fix}. If none is, use --column clamp="
        )


def _affirms_clamps(text: str) -> bool:
    """True of `isClamp = 1` and `# clamp study`, but not of `isClamp = 0`."""
    setting = re.search(r"(?i)clamp\w*(?:\s*[:=]\s*|\s+(?=\S+$))([^\s,;]*)", text)
    denied = setting and (is_blank(setting[1]) or to_flag(setting[1]) is False)
    return "clamp" in meanings_of(text) and not denied


def _in_lengths(file: Columns) -> Iterator[str]:
    role = recorded_role(file)
    header = file.header(role)
    if (is_length(header) or header in file.sheet.lengths) and not stated_unit(file, role):
        yield (
            f"{quote(header)} is in a unit of length, but is read as degrees. Name an angle with "
            f"--column {role}=NAME, or convert it: degrees(atan(deviation / distance reached)). "
            f"If it is in degrees, use --unit {role}=degrees."
        )


def _late_start(study: pd.DataFrame, file: Columns) -> Iterator[str]:
    """Learning is fastest at first. A flat start is a baseline that lists the perturbation too."""
    shown = study[study["feedback"] != "none"]
    sizes = shown.groupby("person")["drive"]
    if file.layout.perturbation or (sizes.nunique() > 1).any() or not shown["drive"].any():
        return
    shown = shown[shown["drive"] != 0]
    moved = (-shown["direction"] * shown["hand"]).groupby(shown.groupby("person").cumcount())
    curve = moved.median().dropna().to_numpy()
    smooth = pd.Series(curve).rolling(5, center=True).median().dropna().to_numpy()
    if len(smooth) < 2 * _FEWEST_TRAINING:
        return
    rise = smooth - np.median(curve[:5])
    gain = np.quantile(rise, 0.9)
    if gain < max(5.0, 5 * np.median(np.abs(np.diff(curve)))):
        return
    most = int(np.argmax(rise > 0.6 * gain))
    flat = int(np.flatnonzero(rise[: most + 1] < 0.2 * gain).max(initial=0))
    # One person's curve may drift into such a shape.
    if flat + 2 >= _FEWEST_TRAINING and flat > (0.62 if sizes.ngroups > 2 else 0.8) * most:
        yield (
            f"Every trial has the perturbation, but the hand stays still for some {flat + 2} "
            "trials and then turns. If those were a baseline, use --perturbation 1-LAST=0, with "
            "the number of its last trial. Give any washout likewise."
        )


def _codes_for_missing(files: list[Columns]) -> Iterator[str]:
    """Codes such as -99 are possible angles, but no angle recurs without neighbours."""
    for role in ("hand", "cursor", "perturbation"):
        parts = [file.numbers(role) for file in files if role in file and not file.sheet.traced]
        values = np.concatenate([*parts, np.empty(0)])
        for code in _MISSING_CODES:
            count = np.sum(values == code)
            if count > 1 and count > 0.7 * np.sum(np.abs(values - code) < 10):
                yield (
                    f"The {role} is exactly {code:g} on {count:,} trials. If that is a code and no "
                    f"angle, use --missing={code:g}."
                )


def _no_washout(study: pd.DataFrame) -> Iterator[str]:
    """With a true cursor, what was learned is lost about as fast as it was gained."""
    person, perturbed = study["person"], study["drive"] != 0
    after = ~perturbed[::-1].groupby(person[::-1]).cummax()[::-1] & ~study["before"]
    span = int(min(after.groupby(person).sum().median(), _MOST_WASHOUT))
    direction = study["direction"]
    if span < _FEWEST_WASHOUT or (study["drive"] * direction < 0).any():
        return
    if (study["feedback"][after] != "cursor").any() or (study["feedback"] == "none").any():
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
            f"missing reach, use {option('mask', file.header('hand') + '=0')}."
        )


def _scattered_zeros(study: pd.DataFrame, file: Columns) -> Iterator[str]:
    """Once the hand has turned, no one value should be far commoner than all others."""
    if "hand" not in file or file.sheet.traced:
        return
    recorded = study["hand"] + study["target"] * (file.layout.hand_direction == "absolute")
    begun = (study["hand"].abs() > 0).groupby(study["person"]).cummax()
    values = np.abs(wrap(recorded[begun & (study["drive"] != 0)].dropna().to_numpy()))
    zeros = np.sum(values == 0)
    near = max(1.0, min(np.diff(np.unique(values)), default=0.0))  # Angles may be rounded.
    if max(3, 3 * np.sum((values > 0) & (values <= near))) < zeros < len(values) / 3:
        fix = option("mask", f"{file.header('hand')}=0")
        yield (
            f"{zeros:,} perturbed reaches are exactly 0, and few are near it. If 0 fills in for a "
            f"missing reach, use {fix}."
        )
