"""Two columns with names for one role: the one that holds angles has it."""

import numpy as np

from smtorch.tables.columns import Columns
from smtorch.tables.evidence.spare import Spare, is_function_of, spare_columns
from smtorch.tables.names import role_of
from smtorch.tables.spelling import quote


def settle_rivals(files: list[Columns]) -> None:
    """`target` may be a number beside `target_angle`, and `perturbation` a flag or a group's."""
    first = files[0]
    for role in ("target", "perturbation"):
        header = first.header(role) if role in first else None
        if not header or first.named(role) or role in first.layout.recode:
            continue
        rivals = [
            spare
            for spare in spare_columns(files)
            if (role_of(spare.header) or "-")[0] == role and "clamp" not in spare.meanings
        ]
        if len(rivals) != 1 or any(file.roles.get(role) != [header] for file in files):
            continue
        holder = Spare(header, files, unused=False)
        if _holds_a_schedule(rivals[0], files) and not _holds_a_schedule(holder, files):
            rivals[0].take(role)
            first.notes.append(f"Column {quote(header)} holds no {role} angles, and was not used.")


def _holds_a_schedule(column: Spare, files: list[Columns]) -> bool:
    if not column.is_numeric:
        return False
    values = np.unique(column.numbers[~np.isnan(column.numbers)])
    is_count = values[0] in (0, 1) and np.all(np.diff(values) == 1)
    return not is_count and not is_function_of(column.codes, raw_people(files))


def raw_people(files: list[Columns]) -> np.ndarray:
    """Each row's person as typed, or else its file."""
    parts = [
        file.texts("participant") if "participant" in file else np.full(len(file), file.sheet.name)
        for file in files
    ]
    return np.concatenate(parts)
