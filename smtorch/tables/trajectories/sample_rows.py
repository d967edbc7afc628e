"""Tables with a row for each sample: which rows make a trial, and what holds for all of them."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from smtorch.errors import InputError
from smtorch.tables.codes import codes_of, joined_codes
from smtorch.tables.lookup import SCHEDULE, TRIAL_TYPE, Lookup
from smtorch.tables.names import find_columns
from smtorch.tables.sheet import Sheet, as_text
from smtorch.tables.spelling import match_key, quote, trim
from smtorch.tables.trajectories.directions import Indices
from smtorch.tables.trajectories.lists import read_numbers
from smtorch.tables.trajectories.names import PathColumns, argument

FEWEST_SAMPLES = 3
# A column with more values than this, that changes within trials, is a signal and not a label.
_MOST_LABELS = 20


def _run_starts(codes: Indices) -> Indices:
    return np.flatnonzero(np.diff(codes, prepend=-2))


def _are_long(lengths: NDArray[Any]) -> bool:
    return bool(len(lengths)) and bool(np.median(lengths) >= FEWEST_SAMPLES)


def are_samples(sheet: Sheet, lookup: Lookup) -> bool:
    """Whether the same trial of the same person fills several rows."""
    counters = lookup.columns("trial", sheet.cells)
    keys = [*lookup.columns("participant", sheet.cells), *counters]
    return bool(counters) and _are_long(np.bincount(joined_codes(sheet, keys)))


def are_in_runs(sheet: Sheet, lookup: Lookup) -> bool:
    """Whether those rows also follow each other."""
    counters = lookup.columns("trial", sheet.cells)
    trial = joined_codes(sheet, [*lookup.columns("participant", sheet.cells), *counters])
    return bool(counters) and _are_long(np.diff(_run_starts(trial), append=len(trial)))


def group_samples(sheet: Sheet, path: PathColumns, lookup: Lookup) -> Indices:
    """Put each trial's rows together and in order, and return the first row of each."""
    counters = lookup.columns("trial", sheet.cells)
    keys = [*lookup.columns("participant", sheet.cells), *counters]
    _drop_rows_between_trials(sheet, counters[-1])
    _filter_within_trials(sheet, keys, lookup)
    trial = joined_codes(sheet, keys)
    first = _run_starts(trial)
    in_runs = _are_long(np.diff(first, append=len(trial)))
    if path.time is None:
        if not in_runs:
            raise _not_one_trial(sheet, counters[-1], "the rows of a trial lie apart")
        return first
    time = sheet.cells[path.time] = read_numbers(sheet, path.time)
    backwards = np.diff(time, prepend=np.nan) < 0
    backwards[first] = False
    if in_runs and not backwards.any():
        return first
    # One step back is a second trial under the same number. Many are rows in another order.
    order = np.lexsort((time, trial))
    repeats = (np.diff(time[order]) == 0) & (np.diff(trial[order]) == 0)
    if repeats.mean() > 0.1 or (in_runs and backwards.sum() < 0.25 * (len(time) - len(first))):
        place = sheet.place(int(np.argmax(backwards)), path.time)
        cause = f"time starts again within a trial ({place.removeprefix(sheet.name + ', ')})"
        raise _not_one_trial(sheet, counters[-1], cause)
    sheet.keep(order)
    return _run_starts(trial[order])


def _not_one_trial(sheet: Sheet, counter: str, cause: str) -> InputError:
    return InputError(
        f"{sheet.name} holds trajectories, but {cause}. Name what tells trials apart, as in "
        f"--column trial=BLOCK+{argument(counter)} or --column participant=NAME. Name the samples' "
        "clock with --column time=NAME, or go by the order of the rows with --column time="
    )


def _drop_rows_between_trials(sheet: Sheet, counter: str) -> None:
    numbered = codes_of(sheet.cells[counter]) >= 0
    if not numbered.any():
        raise InputError(f"{sheet.name}, column {counter!r} is empty. Use --column trial=NAME.")
    if not numbered.all():
        sheet.notes.append(
            f"{sheet.name}: {np.sum(~numbered):,} samples have no trial number and were skipped."
        )
        sheet.keep(numbered)


def _filter_within_trials(sheet: Sheet, keys: list[str], lookup: Lookup) -> None:
    """A condition such as `state=reach` chooses samples. The others choose trials, later on."""
    for name, values in lookup.layout.where.items():
        header = find_columns(name, sheet.headers, sheet.name)[0]
        if header not in sheet.cells:
            continue
        positions, distinct = pd.factorize(sheet.cells[header], use_na_sentinel=False)
        wanted = set(map(match_key, values))
        chosen = np.array([match_key(as_text(cell)) in wanted for cell in distinct])[positions]
        if chosen.any() and not chosen.all():
            trial = joined_codes(sheet, keys)
            # A trial without such samples stays whole, for the later choice to remove.
            sheet.keep(chosen | (np.bincount(trial, chosen) == 0)[trial])


def is_steady(cells: Any, first: Indices) -> bool:
    """Whether a column keeps its value throughout each trial, blanks aside."""
    return not _changes(codes_of(cells), first).any()


def _changes(codes: Indices, first: Indices) -> NDArray[np.bool_]:
    highest = np.maximum.reduceat(codes, first)
    return highest > np.minimum.reduceat(np.where(codes < 0, len(codes), codes), first)


def to_trials(sheet: Sheet, first: Indices, chosen: Indices, peak: Indices, lookup: Lookup) -> None:
    """Keep one row for each trial. A label that changes has its value at the `chosen` row."""
    signals = []
    for header, cells in sheet.cells.items():
        codes, role = codes_of(cells), lookup.role(header)
        filled = np.append(np.flatnonzero(codes >= 0), len(codes))
        first_filled = filled[np.searchsorted(filled, first)]
        first_filled = np.where(
            first_filled < np.append(first[1:], len(codes)), first_filled, first
        )
        changes = _changes(codes, first).any()
        rows = np.where(changes & (codes[chosen] >= 0), chosen, first_filled)
        if changes and role in SCHEDULE:
            _refuse_late_change(sheet, header, codes, rows, peak, role)
            sheet.notes.append(
                f"{sheet.name}: {quote(header)} changes within trials, and was taken where the "
                "hand's direction is."
            )
        elif changes and not lookup.is_named(header) and codes.max() >= _MOST_LABELS:
            signals.append(header)
        sheet.cells[header] = np.asarray(
            cells[rows], dtype=float if cells.dtype == float else object
        )
    sheet.drop(signals)
    sheet.rows = sheet.rows[first]


def _refuse_late_change(
    sheet: Sheet, header: str, codes: Indices, chosen: Indices, peak: Indices, role: str
) -> None:
    """A cursor that appears at the end of a reach is feedback, unlike one on the way home."""
    differs = (codes[chosen] != codes[peak]) & (codes[peak] >= 0)
    if not differs.any():
        return
    trial = int(np.argmax(differs))
    was, now = (quote(trim(as_text(sheet.cells[header][at[trial]]))) for at in (chosen, peak))
    instead = "--feedback 33-40=none" if role in TRIAL_TYPE else f"--column {role}=NAME"
    raise InputError(
        f"{sheet.place(peak[trial], header)}: the value changes from {was} to {now} during the "
        "reach, but a trial has only one. Keep the samples of the reach with --where COLUMN=VALUE, "
        f"or ignore the column with --column {role}= and give the trials' values, as in {instead}."
    )
