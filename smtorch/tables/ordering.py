"""Whose trial each row is, and where it comes in their sequence."""

import numpy as np
import pandas as pd

from smtorch.errors import InputError
from smtorch.tables.columns import Columns, Floats, Texts, convert
from smtorch.tables.sources import natural_order
from smtorch.tables.spelling import fold, quote

_LARGEST_TRIAL = 2**53


def read_label(columns: Columns, role: str) -> Texts:
    """A participant or group; one that is spread over several columns is joined by hyphens."""
    parts = []
    for header in columns.roles[role]:
        parts.append(columns.texts(role, header))
        problem = f"the {role} is blank. Fill in every row, or use --column {role}=NAME."
        columns.refuse(parts[-1] == "", role, problem, header)
    if len(parts) == 1:
        return parts[0]
    rows = list(zip(*parts, strict=True))
    labels = np.array(["-".join(row) for row in rows], dtype=object)
    if len(set(labels)) < len(set(rows)):
        raise InputError(
            f"{columns.sheet.name}: joining {' and '.join(columns.roles[role])} with a hyphen "
            f"gives one {role} code twice. Name the columns in the other order."
        )
    return labels


def unify_spellings(labels: pd.Series, trial: pd.Series | None) -> tuple[pd.Series, list[str]]:
    """Merge labels that differ only in case or spacing, unless they share a trial number."""
    counts = labels.value_counts(sort=False).sort_values(ascending=False, kind="stable")
    spellings: dict[str, list[str]] = {}
    for label in counts.index:
        spellings.setdefault(fold(label), []).append(label)
    notes = []
    for usual, *others in spellings.values():
        if not others:
            continue
        rows = labels.isin([usual, *others])
        if trial is None or not trial[rows].duplicated().any():
            labels = labels.mask(rows, usual)
            notes.append(f"{', '.join(map(quote, others))} was read as {quote(usual)}.")
    return labels, notes


def read_order(files: list[Columns]) -> pd.DataFrame:
    """The sort keys of all rows: one column for each column that counts trials."""
    widths = {len(file.roles.get("trial", [])) for file in files}
    if len(widths) > 1:
        lacking = min(files, key=lambda file: len(file.roles.get("trial", [])))
        raise lacking.absent("trial", "The other files have one; name it with --column trial=NAME.")
    width = widths.pop()
    return pd.DataFrame(
        {f"key{level}": _order_key(files, level, level == width - 1) for level in range(width)},
        index=pd.RangeIndex(sum(map(len, files))),
    )


def _order_key(files: list[Columns], level: int, is_trial: bool) -> Floats:
    """Trials are whole numbers. Blocks may also be names, which go by first appearance."""
    headers = [file.roles["trial"][level] for file in files]
    counts = [file.counts(header) for file, header in zip(files, headers, strict=True)]
    for file, header, count in zip(files, headers, counts, strict=True):
        file.refuse(np.isnan(count), "trial", "the trial number is blank. Fill it in.", header)
        if is_trial:
            wrong = ~(np.abs(count) < _LARGEST_TRIAL) | (count != np.floor(count))
            problem = "{} is not a whole number. Correct it, or use --column trial=NAME."
            file.refuse(wrong, "trial", problem, header)
    numbers = np.concatenate(counts)
    if np.isfinite(numbers).all():
        return numbers
    names = [file.texts("trial", header) for file, header in zip(files, headers, strict=True)]
    return pd.factorize(convert(np.concatenate(names), fold))[0].astype(np.float64)


def number_trials(
    participant: pd.Series, keys: pd.DataFrame, files: list[Columns]
) -> tuple[pd.Series, list[str]]:
    """Each row's trial number: the file's own, or its place in the order of several keys."""
    notes = []
    file_index = np.repeat(np.arange(len(files)), [len(file) for file in files])
    if keys.columns.empty:
        within = [participant, file_index] if files[0].layout.interleave else [participant]
        keys = pd.DataFrame({"row": participant.groupby(within).cumcount() + 1})
        notes.append("No trial column: trials are numbered in the order of the rows.")
    if files[0].layout.interleave:
        keys = keys.assign(file=file_index)
        order = ", then ".join(file.sheet.name for file in files[:3])
        notes.append(f"Trials with the same number alternate: {order}{', ...' * (len(files) > 3)}.")
    _refuse_repeats(participant, keys, files, file_index)
    if keys.shape[1] == 1:
        return keys.iloc[:, 0].astype(np.int64), notes
    ordered = keys.sort_values(list(keys.columns)).index
    notes.append("Trials were numbered afresh from 1 for each person.")
    return (participant[ordered].groupby(participant[ordered]).cumcount() + 1).sort_index(), notes


def _refuse_repeats(
    participant: pd.Series, keys: pd.DataFrame, files: list[Columns], file_index: np.ndarray
) -> None:
    table = keys.assign(participant=participant)
    repeats = np.flatnonzero(table.duplicated())
    if not len(repeats):
        return
    second = int(repeats[0])
    first = int(np.argmax((table == table.iloc[second]).all(axis=1)))
    starts = np.cumsum([0, *map(len, files)])
    earlier, later = files[file_index[first]], files[file_index[second]]
    there = earlier.sheet.place(first - starts[file_index[first]])
    row = second - starts[file_index[second]]
    header = later.roles["trial"][-1]
    if earlier is later:
        there = there.removeprefix(f"{earlier.sheet.name}, ")
        fix = f"If trials restart in each block, use --column trial=BLOCK+{header}; "
        fix += "if these are different people, --column participant=NAME or FIRST+SECOND."
    else:
        fix = "Use --interleave if the files alternate, --column trial=file+NAME if they follow "
        fix += "each other, or --column participant=file+NAME if these are different people."
    whose = f" for participant {quote(participant[second])}" if "participant" in later else ""
    raise InputError(
        f"{later.sheet.place(row, header)}: trial {later.texts('trial', header)[row]} is "
        f"repeated{whose} (also in {there}).\n{fix}"
    )


def in_order(trials: pd.DataFrame) -> pd.DataFrame:
    """Sorted by person and trial, so that the order of rows and files cannot change a result."""
    people = sorted(trials["participant"].unique(), key=lambda code: (natural_order(code), code))
    rank = trials["participant"].map({code: index for index, code in enumerate(people)})
    return trials.iloc[np.lexsort((trials["trial"], rank))].reset_index(drop=True)


def note_gaps(trials: pd.DataFrame) -> list[str]:
    steps = trials.groupby("participant", sort=False)["trial"].diff()
    gaps = trials[steps > 1]
    if gaps.empty:
        return []
    first = gaps.iloc[0]
    return [
        f"{int((steps[steps > 1] - 1).sum()):,} trial numbers have no row (first: participant "
        f"{quote(first['participant'])}, before trial {first['trial']}). Models step only through "
        "the rows that are there, so keep excluded trials as rows with an empty hand."
    ]
