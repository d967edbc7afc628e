"""The optional columns `aim` and `pause`. One that nobody named never stops the reading."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from smtorch.errors import InputError
from smtorch.tables.angles import FULL_TURN, read_angles, stated_unit, wrap
from smtorch.tables.columns import Columns, Floats, convert
from smtorch.tables.layout import Layout
from smtorch.tables.names import OPTIONAL_ROLES, find_columns, role_of, time_unit_of
from smtorch.tables.sheet import Sheet
from smtorch.tables.spelling import quote, to_flag

_SECONDS = {"ms": 0.001, "s": 1.0, "min": 60.0}
# No experiment waits this many seconds before most of its trials.
_LONGEST_USUAL_PAUSE = 100.0
# In milliseconds, 1,500 is no decimal.
_GROUPED = re.compile(r"[1-9]\d?[,.]\d{3}|\d{1,3}(?:[ '\u00a0\u202f]\d{3})+")


def absent_roles(sheet: Sheet, sheets: list[Sheet], layout: Layout) -> set[str]:
    """Named roles that a sheet may lack: optional ones, and any if it only holds reported aims."""
    named = {str(role): names for role, names in layout.columns.items() if names}
    lacking = {role for role in named if not _has(sheet, named[role])}
    elsewhere = {role for role in lacking if any(_has(s, named[role]) for s in sheets)}
    recognised = {(role_of(header) or "-")[0] for header in sheet.headers}
    has_aims = "aim" in recognised or "aim" in set(named) - lacking
    named_hand = {"hand", "cursor"} & set(named)
    has_hand = bool(named_hand - lacking) if named_hand else "hand" in recognised
    return elsewhere if has_aims and not has_hand else elsewhere & set(OPTIONAL_ROLES)


def _has(sheet: Sheet, names: list[str]) -> bool:
    try:
        return all(find_columns(name, sheet.headers, sheet.name) for name in names)
    except InputError:
        return False


def split_aim_reports(files: list[Columns]) -> tuple[list[Columns], list[Columns]]:
    """The files of trials, and those that hold only the aims reported on them."""
    aims = [file for file in files if "aim" in file and not {"hand", "cursor"} & set(file.roles)]
    if len(aims) == len(files):
        return files, []
    return [file for file in files if file not in aims], aims


def flips_aim(file: Columns) -> bool:
    return bool({"aim", "hand", "cursor"} & set(file.layout.flip))


def add_aims(trials: pd.DataFrame, files: list[Columns], reports: list[Columns]) -> list[str]:
    """Add `aim` to trials that are in the files' own order. Returns notes on the `reports`."""
    aim = np.concatenate([_usable(file, "aim", _aims) for file in files])
    notes = []
    for report in reports:
        joined = _joined(_usable(report, "aim", _aims), report, trials, files)
        aim = np.where(np.isnan(aim), joined, aim)
        fate = "were left out" if np.isnan(joined).all() else "were matched to the reaches"
        notes.append(f"{report.sheet.name} holds reported aims, not reaches. They {fate}.")
    if not np.isnan(aim).all():
        if _follow_the_target(aim, trials):
            notes.append("The aims follow the target, so the target was subtracted from them.")
            aim = aim - trials["target"].to_numpy()
        trials["aim"] = wrap(aim)
    return notes


def _follow_the_target(aim: Floats, trials: pd.DataFrame) -> bool:
    """Under a rotation, an aim 45 degrees off may also happen to be the one target's direction."""
    target, perturbation = trials["target"].to_numpy(), trials["perturbation"].to_numpy()
    known = ~np.isnan(aim)
    calm = known & (perturbation == 0)
    judged = calm if calm.sum() > 2 else known

    def miss(relative: Floats) -> float:
        """How far aims lie from anywhere between the target and full compensation."""
        beyond = np.abs(wrap(relative + perturbation / 2)) - np.abs(perturbation) / 2
        return float(np.mean(np.maximum(beyond[judged], 0)))

    return miss(aim) > 2 * miss(aim - target) + 5


def add_pauses(trials: pd.DataFrame, files: list[Columns]) -> None:
    """Add `pause` to trials that are in the files' own order."""
    pause = np.concatenate([_pauses_and_breaks(file) for file in files])
    if files[0].layout.break_seconds is not None and not any("break_before" in f for f in files):
        fix = "--break-seconds needs one of 0s and 1s: name it with --column break_before=NAME."
        raise files[0].absent("break", fix)
    if not np.isnan(pause).all():
        trials["pause"] = pause


def _usable(file: Columns, role: str, read: Callable[[Columns], Floats]) -> Floats:
    """The role's values. A column that was only recognised gives up its role if it has none."""
    if role in file and not file.layout.is_first_format:
        try:
            return read(file)
        except InputError as error:
            if file.named(role):
                raise
            file.notes.append(f"The {role} was not read. {error}")
    file.roles.pop(role, None)
    return np.full(len(file), np.nan)


def _only_flags(values: Floats) -> bool:
    return set(np.unique(values[~np.isnan(values)])) == {0, 1}


def _aims(file: Columns) -> Floats:
    aim = read_angles(file, "aim")
    if not file.named("aim") and _only_flags(np.abs(aim)):
        raise InputError(f"Column {quote(file.header('aim'))} holds 0 and 1, not directions.")
    hand_in_radians = "hand" in file and stated_unit(file, "hand") == "radians"
    if hand_in_radians and not stated_unit(file, "aim") and not np.any(np.abs(aim) > FULL_TURN):
        aim = np.degrees(aim)
    return -aim if flips_aim(file) and "aim" not in file.layout.flip else aim


def _joined(aims: Floats, report: Columns, trials: pd.DataFrame, files: list[Columns]) -> Floats:
    """Each report goes to the one trial with feedback that has its person and its number."""
    joined = np.full(len(trials), np.nan)
    shown = (trials["feedback"] != "none").to_numpy()
    if not all("trial" in file for file in (report, *files)):
        return joined
    reported = pd.Series(aims, index=_trial_keys(report))
    wanted = pd.Index(np.concatenate([_trial_keys(file) for file in files])[shown])
    if reported.index.is_unique and wanted.is_unique:
        joined[shown] = reported.reindex(wanted).to_numpy()
    return joined


def _trial_keys(file: Columns) -> np.ndarray:
    keys = np.full(len(file), "", dtype=object)
    for role in ("participant", "trial"):
        for header in file.roles.get(role, []):
            keys = keys + "\t" + file.texts(role, header)
    return keys


def _pauses_and_breaks(file: Columns) -> Floats:
    if "pause" in file and "break_before" not in file and _marks_breaks(file):
        file.roles["break_before"] = file.roles.pop("pause")
    pause = _usable(file, "pause", _pauses)
    seconds = file.layout.break_seconds
    if seconds is None and "break_before" in file and file.named("break_before"):
        raise InputError("Say how long the marked breaks lasted, as in --break-seconds 60.")
    breaks = _usable(file, "break_before", _breaks)
    if "break_before" not in file:
        return pause
    if seconds is not None:
        return np.fmax(pause, breaks * seconds)
    header = file.roles.pop("break_before")[0]
    if breaks.any() and "pause" not in file:
        file.notes.append(
            f"Column {quote(header)} marks breaks, but not their length. To use them, give it, "
            "as in --break-seconds 60."
        )
    return pause


def _marks_breaks(file: Columns) -> bool:
    """A column called `pause` may only say whether there was one."""
    if file.named("pause") or file.layout.pause_unit or time_unit_of(file.header("pause")):
        return False
    return set(convert(file.texts("pause"), to_flag)) == {True, False}


def _breaks(file: Columns) -> Floats:
    return file.flags("break_before", file.texts("break_before") != "").astype(np.float64)


def _pauses(file: Columns) -> Floats:
    header = file.header("pause")
    unit = file.layout.pause_unit or time_unit_of(header)
    if file.sheet.cells[header].dtype != float:
        texts = file.texts("pause")
        typed = {time_unit_of(re.sub(r"(?<=\d)(?=[^\W\d])", " ", text)) for text in set(texts)}
        if len(typed - {None}) == 1:
            unit = unit or (typed - {None}).pop()
            texts = convert(texts, lambda text: re.sub(r"(?<=\d) ?[^\W\d]+$", "", text))
        if unit == "ms":
            texts = convert(
                texts, lambda text: re.sub(r"\D", "", text) if _GROUPED.fullmatch(text) else text
            )
        file.sheet.cells[header] = texts
    pause = file.numbers("pause")
    file.refuse(pause < 0, "pause", "{} is below 0. Correct it, or declare it with --missing.")
    known = pause[~np.isnan(pause)]
    # Under its own name a pause is in seconds, unless that is out of the question.
    longest = _LONGEST_USUAL_PAUSE * (5 if header == "pause" else 1)
    if unit is None and len(known) and np.median(known) >= longest:
        unit = "ms" if 2 * len(known) > len(pause) else "s"
        file.notes.append(
            f"Column {quote(file.header('pause'))} states no unit, and was read in {unit}. "
            "--pause-unit says otherwise."
        )
    return pause * _SECONDS[unit or "s"]
