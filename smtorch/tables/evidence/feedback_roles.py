"""Which columns give the trial type, where their values settle what their names leave open."""

import numpy as np

from smtorch.tables.advice import column_option
from smtorch.tables.columns import Columns, convert, number_or_inf
from smtorch.tables.evidence.spare import Sequences, Spare, spare_columns
from smtorch.tables.evidence.study import SIGHT, flag_role
from smtorch.tables.meanings import meanings_of, sure_feedback
from smtorch.tables.spelling import quote, squeeze, to_flag
from smtorch.tables.trial_types import FLAG_ROLES, read_labels

# A name that is made only of these can mean nothing else.
_FLAG_WORDS = SIGHT | {"clamp", "end", "trial"}
_LABEL_WORDS = SIGHT | {"kind", "trial"}
_SIZE_WORDS = ("", "size", "angle", "ang", "offset", "rotation", "rot", "magnitude", "theta")


def settle_trial_types(files: list[Columns], sequences: Sequences) -> None:
    """Give roles to columns that plainly have them, and take them from any that cannot serve."""
    _tell_sizes_from_flags(files)
    for file in files:
        _yield_to_named(file)
    _adopt_labels(files, sequences)
    _adopt_flags(files, sequences)
    _adopt_sizes(files)


def _holds_flags(file: Columns, role: str) -> bool:
    return all(text == "" or to_flag(text) is not None for text in set(file.texts(role)))


def _holds_labels(file: Columns) -> bool:
    return None not in set(read_labels(file))


def _tell_sizes_from_flags(files: list[Columns]) -> None:
    """`clamp` holds 0 and 1 in most labs, and degrees in the OpenMotor collection."""
    files = [file for file in files if "clamp" in file and not file.named("clamp")]
    if not files or "clamp" in files[0].layout.recode:
        return
    if files[0].layout.measure == "index":
        for file in (file for file in files if not _holds_flags(file, "clamp")):
            del file.roles["clamp"]  # `channel_trial` may count them.
        return
    values = np.concatenate([convert(file.texts("clamp"), number_or_inf) for file in files])
    sizes = set(np.unique(values.astype(float)).tolist())
    known = {size for size in sizes if not np.isnan(size)}
    first = files[0]
    if np.inf in known or first.named("clamp_size"):
        return
    only_zero_clamps = known <= {0} and known != sizes and "feedback" in first
    if known - {0, 1, 2} or (2 in known and 1 not in known) or only_zero_clamps:
        for file in files:
            file.roles["clamp_size"] = file.roles.pop("clamp")
    elif 1 in known and "feedback" in first and squeeze(first.header("feedback")) == "fbmode":
        header = first.header("clamp")
        if "perturbation" in first and not np.any(
            np.nan_to_num(first.numbers("perturbation"))[first.texts("clamp") != "0"]
        ):
            first.doubt(
                f"{first.sheet.name}: 1 in column {quote(header)} may be a clamp of 1 degree. If "
                f"so, use {column_option('clamp_size', header)}. If it only marks the clamps, use "
                f"{column_option('clamp', header)}."
            )


def _yield_to_named(file: Columns) -> None:
    """A column that was only recognised must not stand in the way of one that the user named."""
    chosen = {role for role in ("feedback", *FLAG_ROLES) if role in file and file.named(role)}
    if not chosen:
        return
    recognised = "feedback" in file and "feedback" not in {*chosen, *file.layout.recode}
    if recognised and not _holds_labels(file):
        del file.roles["feedback"]
    for role, rival in (("visible", "hidden"), ("clamp", None)):
        if (
            role in file
            and role not in chosen
            and (rival in chosen or not _holds_flags(file, role))
        ):
            del file.roles[role]
    if "feedback" not in chosen or file.layout.is_first_format:
        return
    labels = read_labels(file)
    for role, kind, mark in (("visible", "none", False), ("clamp", "clamp", True)):
        if role not in file or role in chosen or kind not in labels:
            continue
        differing = np.sum((convert(file.texts(role), to_flag) == mark) & (labels == "cursor"))
        if differing:
            header = file.roles.pop(role)[0]
            file.passed_over.add(header)
            file.warnings.append(
                f"Column {quote(header)} disagrees with {quote(file.header('feedback'))} on some "
                f"trials, and was not used. To let both count, add {column_option(role, header)}."
            )


def _adopt_labels(files: list[Columns], sequences: Sequences) -> None:
    first = files[0]
    if first.named("feedback") or ("feedback" in first.layout.recode and "feedback" in first):
        return
    if any("feedback" in file and _holds_labels(file) for file in files):
        return
    found = [spare for spare in spare_columns(files) if _is_labels(spare, sequences)]
    if len(found) == 1:
        found[0].take("feedback")


def _is_labels(spare: Spare, sequences: Sequences) -> bool:
    if not (spare.meanings & SIGHT and spare.meanings <= _LABEL_WORDS and spare.has_few_levels):
        return False
    kinds = set(map(sure_feedback, spare.levels))
    if None in kinds or "hidden" in spare.meanings:
        return False
    return "none" not in kinds or sequences.varies(spare.codes)


def _adopt_flags(files: list[Columns], sequences: Sequences) -> None:
    plain = [s for s in spare_columns(files) if s.meanings <= _FLAG_WORDS and s.is_flag]
    labelled = {kind for file in files if "feedback" in file for kind in set(read_labels(file))}
    if any("feedback" in file and _speaks_of_sight(file) for file in files):
        labelled.add("none")
    for role, kind in (("clamp", "clamp"), ("visible", "none"), ("hidden", "none")):
        found = [spare for spare in plain if flag_role(spare) == role]
        rivals = ("visible", "hidden") if kind == "none" else (role,)
        if len(found) != 1 or kind in labelled or _is_decided(files, *rivals):
            continue
        if role == "clamp" or sequences.varies(found[0].codes) or _ends_shown(plain, sequences):
            found[0].take(role)
    ends = _ends_shown(plain, sequences)
    online = all("visible" in file or _flags_under_feedback(file) for file in files)
    if ends and online and not _is_decided(files, "endpoint"):
        ends.take("endpoint")


def _speaks_of_sight(file: Columns) -> bool:
    """Labels such as `endpoint` say that the cursor was seen, which `rotated` does not."""
    return any(meanings_of(label) & (SIGHT | {"end"}) for label in set(file.texts("feedback")))


def _ends_shown(flags: list[Spare], sequences: Sequences) -> Spare | None:
    """The one flag of feedback at the end of the reach. A constant one may be a mere setting."""
    found = [spare for spare in flags if flag_role(spare) == "endpoint"]
    return found[0] if len(found) == 1 and sequences.varies(found[0].codes) else None


def _flags_under_feedback(file: Columns) -> bool:
    return "feedback" in file and _holds_flags(file, "feedback")


def _is_decided(files: list[Columns], *roles: str) -> bool:
    return any(role in file or file.named(role) for file in files for role in roles)


def _adopt_sizes(files: list[Columns]) -> None:
    if _is_decided(files, "clamp_size") or files[0].layout.measure == "index":
        return
    found = [spare for spare in spare_columns(files) if _is_size(spare)]
    if len(found) == 1:
        found[0].take("clamp_size")
    for file in files:
        # Under such a name, a blank says that there was no clamp.
        if "perturbation" in file and not file.layout.blank_perturbation:
            lone = "clamp_size" not in file and "clamp" in meanings_of(file.header("perturbation"))
            if (
                lone
                and not file.named("perturbation")
                and np.isnan(file.numbers("perturbation")).any()
            ):
                file.roles["clamp_size"] = file.roles.pop("perturbation")


def _is_size(spare: Spare) -> bool:
    name = squeeze(spare.header).removesuffix("deg").removeprefix("error")
    if not name.startswith("clamp") or name.removeprefix("clamp") not in _SIZE_WORDS:
        return False
    return spare.holds_sizes
