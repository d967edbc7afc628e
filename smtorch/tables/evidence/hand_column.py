"""Which column holds the hand, where its name alone would mislead or says nothing."""

import numpy as np
import pandas as pd

from smtorch.errors import InputError
from smtorch.tables.advice import column_option, listed, option
from smtorch.tables.columns import Columns, convert, number_or_inf
from smtorch.tables.evidence.rivals import raw_people
from smtorch.tables.evidence.spare import Spare, is_function_of, spare_columns
from smtorch.tables.names import index_role_of, role_of
from smtorch.tables.people_columns import people_option
from smtorch.tables.spelling import quote, to_flag
from smtorch.tables.trial_columns import numbered_columns

_FEWEST_TO_JUDGE = 8
_VALIDITY = frozenset({"valid", "trial", "hand"})


def settle_hand(files: list[Columns]) -> None:
    """Pass over a `hand` that names the arm, and say what to do where there is no hand."""
    recognised = [
        file for file in files if "hand" in file and not (file.named("hand") or file.sheet.traced)
    ]
    if recognised and files[0].layout.measure == "angle" and (values := _arm_codes(recognised)):
        _replace_arm(recognised, values)
    for file in files:
        if "hand" not in file and "cursor" not in file:
            raise _no_hand(file)


def judge_exclusions(trials: pd.DataFrame, files: list[Columns]) -> None:
    """Say so if reaches that a flag marks as bad are kept. The trials are in the files' order."""
    first = files[0]
    for spare in spare_columns(files) if not first.layout.mask else []:
        if not spare.meanings & {"excluded", "valid"} or not spare.has_few_levels:
            continue
        flags = {to_flag(level): level for level in spare.levels if level}
        bad = flags.get("excluded" in spare.meanings)
        if bad is None or None in flags or len(spare.levels) < 2:
            continue
        kept = spare.where([bad]) & trials["hand"].notna().to_numpy()
        if not kept.any():
            continue
        fix = option("mask", f"{spare.header}={bad}")
        # `good` may as well be a hit, of which there are many.
        if "excluded" in spare.meanings or (kept.mean() < 0.2 and spare.meanings <= _VALIDITY):
            first.warnings.append(
                f"{spare.describe()}, so {kept.sum():,} reaches that it marks as bad are kept. To "
                f"empty them, use {fix}. {spare.dismissal()}"
            )
        else:
            first.notes.append(f"Column {quote(spare.header)} may mark bad reaches: see {fix}.")


def _arm_codes(files: list[Columns]) -> list[str]:
    """The column's values if they are two codes, only words, or the same for all of a person."""
    cells = np.concatenate([file.sheet.column(file.header("hand")) for file in files])
    if len(pd.unique(cells[:1000])) > len(cells[:1000]) / 4 + 3:
        return []
    texts = np.concatenate([file.texts("hand") for file in files])
    numbers = convert(texts, number_or_inf).astype(float)
    filled = ~np.isnan(numbers)
    values = list(pd.unique(texts[filled]))
    if np.isinf(numbers[filled]).all():
        return values
    steady = is_function_of(texts[filled], raw_people(files)[filled])
    coded = len(values) <= 2 and set(numbers[filled]) <= {-1, 0, 1, 2}
    return values if filled.sum() >= _FEWEST_TO_JUDGE and (steady or coded) else []


def _replace_arm(files: list[Columns], values: list[str]) -> None:
    first, header = files[0], files[0].header("hand")
    ranks = {spare: role_of(spare.header) or ("", 0) for spare in spare_columns(files)}
    known = sorted((s for s in ranks if ranks[s][0] == "hand"), key=ranks.__getitem__)
    found = known or _candidates(files)
    finding = f"holds only {listed(values, 4)}, so it is no hand angle"
    if known and list(ranks.values()).count(ranks[known[0]]) == 1:
        known[0].take("hand")
        first.notes.append(f"Column {quote(header)} {finding}, and was not used.")
    elif found:
        first.doubt(
            f"{first.sheet.name}: column {quote(header)} {finding}. Name the one that is, as in "
            f"{column_option('hand', found[0].header)}."
        )
    else:
        first.warnings.append(f"Column {quote(header)} {finding}. Use --column hand=NAME.")


def _candidates(files: list[Columns]) -> list[Spare]:
    """Unused columns of varied angles; those whose names say so come first."""
    found = [
        spare
        for spare in spare_columns(files)
        if not spare.meanings & {"target", "elsewhere", "stage", "trial", "person", "number"}
        and ("other" not in spare.meanings or spare.meanings & {"direction", "hand"})
        and spare.is_numeric
        and len(spare.levels) > _FEWEST_TO_JUDGE // 2
        and np.nanmax(np.abs(spare.numbers)) <= 720
    ]
    return sorted(found, key=lambda spare: -len(spare.meanings & {"direction", "hand"}))


def _no_hand(file: Columns) -> InputError:
    if any(index_role_of(header) == ("hand", 0) for header in file.sheet.headers):
        return file.absent("hand", "For a force field's adaptation index, use --measure index.")
    by_person = "participant" in file and "trial" not in file
    if any(by_person or len(own) > len(file) for own in numbered_columns(file.sheet).values()):
        return file.absent(
            "hand",
            "If it has a row for each person and a column for each trial, use --trials-along "
            "columns. Otherwise name the hand with --column hand=NAME.",
        )
    if "participant" not in file and (fix := people_option(file.sheet, file.unused())):
        return file.absent(
            "hand",
            f"If it has a column for each person, use {fix}. "
            "Otherwise name the hand with --column hand=NAME.",
        )
    named = [s for s in _candidates([file]) if s.meanings & {"direction", "hand"}]
    start = "Name"
    if len(named) == 1:
        role = "cursor" if named[0].meanings & {"cursor", "hand"} == {"cursor"} else "hand"
        fix = column_option(role, named[0].header)
        start = f"If {quote(named[0].header)} is the {role}, use {fix}. Otherwise name"
    return file.absent(
        "hand",
        f"{start} it with --column hand=NAME, or a recorded cursor with --column cursor=NAME. "
        "A table needs a header, and one row for each trial of each person.",
    )
