"""Whose trial each row is, and where it comes in their sequence."""

import numpy as np
import pandas as pd

from smtorch.errors import InputError
from smtorch.tables import file_order
from smtorch.tables.advice import column_option, option
from smtorch.tables.columns import Columns, Texts, convert
from smtorch.tables.evidence.people import explain_repeats
from smtorch.tables.evidence.spare import is_function_of
from smtorch.tables.meanings import meanings_of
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
    """The sort keys of all rows: one column for each column that counts trials.

    Numbers are floats. Names, such as those of blocks, are integer codes.
    """
    widths = {len(file.roles.get("trial", [])) for file in files}
    if len(widths) > 1:
        lacking = min(files, key=lambda file: len(file.roles.get("trial", [])))
        raise lacking.absent("trial", "The other files have one; name it with --column trial=NAME.")
    width = widths.pop()
    return pd.DataFrame(
        {f"key{level}": _order_key(files, level, level == width - 1) for level in range(width)},
        index=pd.RangeIndex(sum(map(len, files))),
    )


def _order_key(files: list[Columns], level: int, is_trial: bool) -> np.ndarray:
    """Trials are whole numbers. Blocks may also be names."""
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
    return pd.factorize(convert(np.concatenate(names), fold))[0]


def number_trials(
    participant: pd.Series, keys: pd.DataFrame, files: list[Columns]
) -> tuple[pd.Series, list[str]]:
    """Each row's trial number: the file's own, or its place in the order of several keys."""
    layout, notes = files[0].layout, []
    file_index = np.repeat(np.arange(len(files)), [len(file) for file in files])
    named = [name for name in keys if keys[name].dtype != float]
    by_files = keys.columns.empty or (keys.columns[0] in named and _one_a_file(keys, file_index))
    places = list(range(len(files)))
    if layout.file_order:
        places = file_order.given_places(files)
    elif by_files and not layout.interleave:
        places = file_order.places_by_name(files, participant)
    place = np.array(places)[file_index]
    position = pd.Series(np.argsort(np.argsort(place, kind="stable")))
    # People may meet named blocks in different orders, so each goes by their own rows.
    keys = keys.assign(
        **{n: position.groupby([participant, keys[n]]).transform("min") for n in named}
    )
    if keys.columns.empty:
        within = [participant, file_index] if layout.interleave else [participant]
        keys = pd.DataFrame({"row": position.groupby(within).rank()})
        notes.append("No trial column: trials are numbered in the order of the rows.")
    elif layout.file_order and not layout.interleave:
        keys.insert(0, "place", place)
    if layout.interleave:
        keys = keys.assign(file=place)
        names = [files[at].sheet.name for at in np.argsort(places, kind="stable")[:3]]
        more = ", ..." * (len(files) > 3)
        notes.append(
            f"Trials with the same number alternate: {', then '.join(names)}{more}. "
            "--file-order changes which comes first."
        )
    elif by_files or layout.file_order:
        notes += file_order.note_order(files, participant, places)
    _refuse_repeats(participant, keys, files, file_index)
    if keys.shape[1] == 1:
        return keys.iloc[:, 0].astype(np.int64), notes
    ordered = keys.sort_values(list(keys.columns)).index
    notes.append("Trials were numbered afresh from 1 for each person.")
    return (participant[ordered].groupby(participant[ordered]).cumcount() + 1).sort_index(), notes


def _one_a_file(keys: pd.DataFrame, file_index: np.ndarray) -> bool:
    return is_function_of(keys.iloc[:, 0].to_numpy(), file_index)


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
    if "trial" not in later:
        raise InputError(
            f"{earlier.sheet.name} and {later.sheet.name} have the same place in --file-order. "
            "Give words that each pick one of a person's files."
        )
    header = later.roles["trial"][-1]
    if earlier is later:
        there = there.removeprefix(f"{earlier.sheet.name}, ")
        fix = f"If trials restart in each block, use --column trial=BLOCK+{header}; "
        fix += "if these are different people, --column participant=NAME or FIRST+SECOND."
        fix = explain_repeats(files, table) or fix
    else:
        own = [files[at] for at in np.unique(file_index[participant == participant[second]])]
        part = "file" if earlier.sheet.origin["file"] != later.sheet.origin["file"] else "sheet"
        apart = column_option("participant", part, *later.roles.get("participant", []))
        fix = "If the files follow each other, give the order in which they were run, as in "
        fix += f"{file_order.order_option(own, files)}. If they alternate, use --interleave. "
        fix += f"If they are different people, use {apart}."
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


def note_gaps(trials: pd.DataFrame, files: list[Columns]) -> None:
    """Rows that `--where` took from among a person's trials earn a warning, and others a note."""
    steps = trials.groupby("participant", sort=False)["trial"].diff()
    gaps = trials[steps > 1]
    masks = [
        option("mask", f"{header}={value}")
        for header in files[0].left_out
        for value in dict.fromkeys(v for file in files for v in file.left_out.get(header, []))
        if len(gaps) and not meanings_of(header) & {"person", "stage"} and fold(header) != "group"
    ]
    if masks:
        files[0].warnings.append(
            "The filter removed trials from among others, so the models skip what was learned on "
            f"them. To keep them with an empty hand, use {' '.join(masks[:6])} in place of --where."
        )
    elif not gaps.empty:
        first = gaps.iloc[0]
        files[0].notes.append(
            f"{int((steps[steps > 1] - 1).sum()):,} trial numbers have no row (first: participant "
            f"{quote(first['participant'])}, before trial {first['trial']}). Models step only "
            "through the rows that are there, so keep excluded trials as rows with an empty hand."
        )
