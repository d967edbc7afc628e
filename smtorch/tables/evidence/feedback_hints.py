"""Signs of other trial types that are too weak to stop for, and so earn a warning."""

import re
from collections.abc import Iterator

import numpy as np

from smtorch.tables.advice import feedback_option, option
from smtorch.tables.columns import Columns
from smtorch.tables.evidence.spare import Spare
from smtorch.tables.evidence.study import KIND_WORDS, Study
from smtorch.tables.meanings import guess_feedback, meanings_of
from smtorch.tables.ranges import ALL_PERTURBED, names_sheet
from smtorch.tables.spelling import quote


def hints_of_trial_types(study: Study, spares: list[Spare]) -> list[str]:
    checks = (_all_perturbed_unseen, _telling_file_names, _lists_of_trials, _files_without_types)
    warnings = [warning for check in checks for warning in check(study)]
    return warnings + [warning for spare in spares for warning in _skipped_codes(spare, study)]


def _skipped_codes(spare: Spare, study: Study) -> Iterator[str]:
    """A perturbation of type 2 implies a type 1, and only one of them is a plain rotation."""
    rows = study.open & study.perturbed
    if not study.may_code_clamps(spare) or not rows.any():
        return
    code, others = spare.numbers[rows][0], set(spare.numbers[~rows])
    if np.all(spare.numbers[rows] == code) and code in range(2, 10) and code - 1 not in others:
        fix = feedback_option(study.trials, rows, "clamp", ALL_PERTURBED)
        yield (
            f"{spare.describe()}, and gives the perturbed trials type {code:g}. They are read as "
            f"rotations. If that is the code of a clamp, use {fix}. {spare.dismissal()}"
        )


def _all_perturbed_unseen(study: Study) -> Iterator[str]:
    if study.perturbed.any() and (study.unseen & study.unstated)[study.perturbed].all():
        fix = feedback_option(study.trials, study.perturbed, "cursor", "TRIALS")
        yield (
            "Every perturbed trial is read as having no feedback, so nothing could be learned. "
            f"If the cursor appeared at the end of the reach, use {fix}."
        )


def _telling_file_names(study: Study) -> Iterator[str]:
    """Only names that set some files apart count, as all may carry the name of the study."""
    if not study.assumed or study.is_off("feedback"):
        return
    for part in ("file", "sheet"):
        names = list(dict.fromkeys(file.sheet.origin.get(part, "") for file in study.files))
        for kind in sorted(study.assumed, reverse=True):
            words = {"clamp"} if kind == "clamp" else {"hidden", "probe"}
            telling = [name for name in names if words & meanings_of(name)]
            if 0 < len(telling) < len(names):
                keys = _patterns(telling, part, study.files)
                fixes = " ".join(option("feedback", f"{key}={kind}") for key in keys)
                yield (
                    f"The name {quote(telling[0])} suggests {KIND_WORDS[kind]}, but no trial is "
                    f"read as one. If that is wrong, use {fixes}."
                )


def _patterns(names: list[str], part: str, files: list[Columns]) -> list[str]:
    """One pattern for just these files or sheets if there is one, and otherwise their names."""
    wanted = [file.sheet.origin.get(part) in names for file in files]
    for word in re.findall(r"[^\W\d_]+", names[0]) if len(names) > 1 else []:
        for pattern in (f"*{word}", f"{word}*", f"*{word}*"):
            if [names_sheet(pattern, file.sheet) for file in files] == wanted:
                return [pattern]
    return names


def _lists_of_trials(study: Study) -> Iterator[str]:
    """A field of another length than the trials, such as the numbers of those with a clamp."""
    for header in study.files[0].unfitting():
        meanings = meanings_of(header)
        kind = guess_feedback(header).kind
        if kind in study.assumed and meanings <= {"clamp", "hidden", "probe", "trial", "number"}:
            yield (
                f"{quote(header)} has no value for each trial, and was not used. If it lists the "
                f"{KIND_WORDS[kind]}, give them with --feedback TRIALS={kind}. If it does not "
                f"matter, use {option('ignore', header)}"
            )


def _files_without_types(study: Study) -> Iterator[str]:
    """Some people's files lack the column, or call it otherwise, that marks the others' trials."""
    files, person = study.files, study.sequences.person
    index = np.repeat(np.arange(len(files)), [len(file) for file in files])
    for kind, rows, roles in (
        ("none", study.unseen, {"feedback", "visible", "hidden"}),
        ("clamp", study.clamped, {"feedback", "clamp", "clamp_size"}),
    ):
        marking = np.array([bool(roles & set(file.roles)) for file in files])[index]
        marked, unmarked = rows & marking & study.unstated, ~np.isin(person, person[marking])
        if marked.any() and (unmarked & study.open).any() and not rows[unmarked].any():
            having, lacking = (files[index[np.argmax(own)]] for own in (marked, unmarked))
            header = having.header(min(roles & set(having.roles)))
            yield (
                f"Column {quote(header)} marks {KIND_WORDS[kind]} in {having.sheet.name}, but "
                f"{lacking.sheet.name} has no such column, and so no such trials. If it had some, "
                "give all files the same columns."
            )
