"""Trial types in columns that were not recognised by name. None may pass for cursor trials."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

from smtorch.tables.advice import column_option, feedback_option, option, recode_options
from smtorch.tables.angles import wrap
from smtorch.tables.columns import Columns, convert
from smtorch.tables.evidence.spare import (
    MOST_LEVELS,
    Spare,
    is_function_of,
    run_lengths,
    spare_columns,
)
from smtorch.tables.evidence.study import NOT_THE_CURSOR, SIGHT, Study, flag_role
from smtorch.tables.meanings import PHASES, UNKNOWN, guess_feedback, meanings_of
from smtorch.tables.ranges import ALL_PERTURBED, ALL_SHOWN, names_sheet
from smtorch.tables.spelling import fold, quote, squeeze, to_flag
from smtorch.tables.trial_types import read_labels

# Columns with such names count or measure something else, whatever their values.
_HARMLESS = NOT_THE_CURSOR | {"other", "stage", "excluded", "valid", "hand", "direction", *PHASES}
_MOST_TYPES = 5
_WORDS = {"none": "trials without feedback", "clamp": "clamp trials"}


def doubt_trial_types(trials: pd.DataFrame, files: list[Columns]) -> None:
    """Stop if an unused column shows a kind of trial of which the reading has none."""
    study = Study(trials, files)
    spares = [spare for spare in spare_columns(files) if not study.dismisses(spare)]
    checks = (
        _clamp_sizes,
        _telling_labels,
        _numbered_labels,
        _telling_flags,
        _second_feedback,
        _cursor_record,
        _opaque_codes,
        _kinds_of_perturbation,
    )
    doubts = (
        f"{spare.describe()}, but {finding} {spare.dismissal()}"
        for check in checks
        for spare in spares
        for finding in check(spare, study)
    )
    if message := next(chain(_clamp_by_name(study), _doubtful_none(study), doubts), None):
        files[0].doubt(message)
    files[0].warnings += [*_all_perturbed_unseen(study), *_telling_file_names(study)]
    files[0].warnings += [*_lists_of_trials(study), *_files_without_types(study)]


def _doubtful_none(study: Study) -> Iterator[str]:
    """Trials may lose their feedback to a recognised column that speaks of something else."""
    first = study.files[0]
    if first.layout.measure != "angle" or not all("feedback" in file for file in study.files):
        return
    if first.named("feedback") or "feedback" in first.layout.recode:
        return
    header = first.header("feedback")
    texts = np.concatenate([file.texts("feedback") for file in study.files])
    unseen = np.concatenate([read_labels(file) for file in study.files]) == "none"
    keep = column_option("feedback", header)
    if (
        (unseen & study.unstated).any()
        and not meanings_of(header) & SIGHT
        and {squeeze(text) for text in pd.unique(texts[unseen])} == {"none"}
        and np.array_equal(unseen, ~study.perturbed)
        and not any(meanings_of(text) & (SIGHT | {"end"}) for text in pd.unique(texts))
    ):
        yield (
            f"{first.sheet.name}: {quote(header)} is 'none' on just the unperturbed trials. If "
            "that means no perturbation, use --recode feedback:none=cursor. If it means no "
            f"feedback, use {keep}"
        )
    if first.named("visible") or not all("visible" in file for file in study.files):
        return
    flag = first.header("visible")
    shown = convert(np.concatenate([file.texts("visible") for file in study.files]), to_flag)
    shown = shown.astype(bool)
    if study.sequences.varies(shown):
        if (unseen & shown & study.unstated).any():
            yield (
                f"{first.sheet.name}: {quote(header)} says that there was no feedback on trials "
                f"where {quote(flag)} shows the cursor. If the first is about something else, use "
                f"--column feedback= to ignore it. If both count, use {keep}"
            )
    elif "endpoint" not in study.roles and (~shown & ~unseen & study.unstated).any():
        yield (
            f"{first.sheet.name}: {quote(flag)} hides the cursor on all of a person's trials, and "
            f"{quote(header)} does not. If the first describes the person, use --column visible= "
            f"to ignore it. If both count, use {column_option('visible', flag)}"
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
                f"Column {quote(header)} marks {_WORDS[kind]} in {having.sheet.name}, but "
                f"{lacking.sheet.name} has no such column, and so no such trials. If it had some, "
                "give all files the same columns."
            )


def _lists_of_trials(study: Study) -> Iterator[str]:
    """A field of another length than the trials, such as the numbers of those with a clamp."""
    for header in study.files[0].unfitting():
        meanings = meanings_of(header)
        kind = guess_feedback(header).kind
        if kind in study.assumed and meanings <= {"clamp", "hidden", "probe", "trial", "number"}:
            yield (
                f"{quote(header)} has no value for each trial, and was not used. If it lists the "
                f"{_WORDS[kind]}, give them with --feedback TRIALS={kind}. If it does not matter, "
                f"use {option('ignore', header)}"
            )


def _clamp_by_name(study: Study) -> Iterator[str]:
    """The perturbation comes from a column of clamp sizes, yet no trial is a clamp."""
    named = [
        (file, file.header(role))
        for file in study.files
        for role in ["perturbation" if "perturbation" in file else "clamp_size"]
        if role in file and "clamp" in meanings_of(file.header(role))
    ]
    rows = study.open & study.perturbed
    if not named or "clamp" not in study.lacking or not rows.any() or study.is_off("clamp"):
        return
    file, header = named[0]
    if "plain" in meanings_of(header) and "feedback" in study.roles:
        return  # As in rotation_or_clamp, beside a column that says which.
    yield (
        f"{file.sheet.name}: the perturbation is in column {quote(header)}, but no column says "
        "which trials are clamps. If all with feedback are, use "
        f"{feedback_option(study.trials, study.open, 'clamp', ALL_SHOWN)}. If only the perturbed "
        f"ones are, use {feedback_option(study.trials, rows, 'clamp', ALL_PERTURBED)}. "
        "If none is, use --column clamp="
    )


def _clamp_sizes(spare: Spare, study: Study) -> Iterator[str]:
    """Without their sizes, clamps would pass for cursor trials or for clamps of 0."""
    if "clamp" not in spare.meanings or spare.meanings & {"stage", "number", "kind", "trial"}:
        return
    if "clamp_size" in study.roles or study.is_off("clamp_size") or study.is_off("clamp"):
        return
    if not spare.holds_sizes:
        return
    sized = np.nan_to_num(spare.numbers) != 0
    rows = sized & (study.open if "clamp" in study.lacking else study.clamped)
    if not rows.any():
        return
    if not study.perturbed[rows].any():
        fix = column_option("clamp_size", spare.header)
        yield f"it may hold the size of each clamp. If so, use {fix}."
    elif "clamp" in study.lacking and "feedback" not in study.roles:
        fix = feedback_option(study.trials, rows & study.perturbed, "clamp", ALL_PERTURBED)
        yield f"it speaks of clamps. If the perturbed trials are clamps, use {fix}."


def _numbered_labels(spare: Spare, study: Study) -> Iterator[str]:
    """Labels such as `nocursor_17`, of which there are too many to recode."""
    if spare.has_few_levels or not spare.has_words or spare.meanings & {"elsewhere", "target"}:
        return
    plain = convert(np.array(spare.levels, dtype=object), lambda text: re.sub(r"\d+", "", text))
    if len(set(plain)) > MOST_LEVELS:
        return
    for kind, meaning in (("none", "hidden"), ("clamp", "clamp")):
        rows = np.array([meaning in meanings_of(text) for text in plain])[spare.codes]
        if study.shows(kind, rows) and study.sequences.varies(rows):
            label = quote(spare.levels[spare.codes[rows][0]])
            fix = feedback_option(study.trials, rows, kind, "TRIALS")
            yield f"{label} looks like a trial type. If it marks {_WORDS[kind]}, use {fix}."


def _telling_labels(spare: Spare, study: Study) -> Iterator[str]:
    if not spare.has_few_levels or spare.is_flag:
        return
    # A reward or a target may be hidden, or have no feedback, but it has no cursor and no clamp.
    plainly = any(re.search("cursor|vision|clamp", fold(level)) for level in spare.levels)
    if spare.meanings & {"elsewhere", "target"} and not plainly:
        return
    guesses = {level: guess_feedback(level) for level in spare.levels}
    kinds = {level: guess.kind for level, guess in guesses.items()}
    # A bare "none" may as well mean that there is no perturbation, or no reward.
    of_sight = spare.meanings & SIGHT or any(
        meanings_of(level) & {"cursor", "shown", "end"} or fold(level) in ("veridical", "normal")
        for level in spare.levels
    )
    for level in spare.levels:
        bare = meanings_of(level) == {"not"}
        outcome = None in kinds.values() and not study.sequences.is_scheduled(spare.codes)
        if bare and (outcome or not of_sight):
            kinds[level] = "cursor"
    for level, kind in kinds.items():
        if kind not in _WORDS or not study.shows(kind, spare.where([level])):
            continue
        explicit = meanings_of(level) & {"clamp", "hidden"} and "other" not in spare.meanings
        if not (
            guesses[level].sure
            or explicit
            or (kind in study.assumed and "other" not in spare.meanings)
        ):
            continue
        if len(kinds) == 1 and (study.open & study.perturbed).any():
            # The name of a study does not make clamps of its baseline.
            fix = feedback_option(study.trials, study.open & study.perturbed, kind, ALL_PERTURBED)
        else:
            # Beside a label for cursor trials, an unknown one may be for a third type.
            rest = None if "cursor" in kinds.values() else "cursor"
            fix = study.naming(spare, {key: to or rest for key, to in kinds.items()}, kind)
            fix += ", with cursor, clamp or none for each TYPE" * ("=TYPE" in fix)
        yield f"{quote(level)} looks like a trial type. If it marks {_WORDS[kind]}, use {fix}."


def _telling_flags(spare: Spare, study: Study) -> Iterator[str]:
    """Two values, under a name that speaks of clamps or of the cursor."""
    role = flag_role(spare)
    if role is None and spare.meanings & {"probe", "fixed"}:
        hinted = guess_feedback(spare.header).kind
        if hinted in study.assumed:
            role = "clamp" if hinted == "clamp" else "hidden"
    if role is None or not spare.has_few_levels:
        return
    noes = [level for level in spare.levels if level == "" or to_flag(level) is False]
    if len(noes) != len(spare.levels) - 1:
        return
    yes = ~spare.where(noes)
    kind = "clamp" if role == "clamp" else "none"
    if role in ("visible", "endpoint"):
        yes = ~yes
        if "other" in spare.meanings and not _sets_sight(spare, study):
            return
    if study.shows(kind, yes):
        marked = {spare.levels[code] for code in np.unique(spare.codes[yes])}
        kinds = {level: kind if level in marked else "cursor" for level in spare.levels}
        yield f"it may mark {_WORDS[kind]}. If so, use {study.naming(spare, {**kinds}, kind)}."


def _sets_sight(spare: Spare, study: Study) -> bool:
    """A cursor's size is 0 where it is not shown. Its delay or its hit says no such thing."""
    harmless = re.search(r"delay|gain|colou?r|shape|jump|cue|hit|miss|offset", fold(spare.header))
    return not harmless and study.sequences.is_scheduled(spare.codes)


def _second_feedback(spare: Spare, study: Study) -> Iterator[str]:
    """A flag that is set where the flag in use says that nothing was shown."""
    unseen = study.unseen & study.unstated
    if not spare.is_flag or not (spare.yes() & unseen).any() or "endpoint" in study.roles:
        return
    if study.perturbed.any() and unseen[study.perturbed].all():
        telling = spare.yes()[study.perturbed].all() and (
            flag_role(spare) in ("visible", "endpoint") or not spare.meanings & _HARMLESS
        )
        telling = telling and flag_role(spare) not in ("hidden", "clamp")
    else:
        by_flag = "visible" in study.roles and not spare.meanings & _HARMLESS
        role = flag_role(spare)
        varies = study.sequences.varies(spare.codes)
        telling = by_flag and (role == "endpoint" or (role == "visible" and varies))
    if telling:
        yield (
            f"it is set on {np.sum(spare.yes() & unseen):,} trials that are read as having no "
            "feedback. If it marks feedback at the end of the reach, use "
            f"{column_option('endpoint', spare.header)}."
        )


def _cursor_record(spare: Spare, study: Study) -> Iterator[str]:
    """A record of the cursor is blank where none was shown, and constant in a clamp."""
    if "cursor" not in spare.meanings or spare.meanings & NOT_THE_CURSOR:
        return
    if not study.assumed or spare.has_few_levels or not spare.is_numeric:
        return
    blank, rows = np.isnan(spare.numbers), study.perturbed & study.open
    for origin in (0.0, study.trials["target"].to_numpy()):
        fixed = np.abs(wrap(spare.numbers - origin - study.perturbation)) < 0.06
        if (
            "clamp" in study.assumed
            and rows.any()
            and fixed[rows].mean() > 0.9 > fixed[~blank].mean()
        ):
            fix = feedback_option(study.trials, rows, "clamp", ALL_PERTURBED)
            yield f"it equals the perturbation, as a clamped cursor does. If it is one, use {fix}."
    if "none" not in study.assumed:
        return
    if study.shows("none", blank) and study.sequences.is_scheduled(blank.astype(int)):
        fix = feedback_option(study.trials, blank, "none", "TRIALS")
        yield f"it is blank on {blank.sum():,} trials. If they had no feedback, use {fix}."


def _opaque_codes(spare: Spare, study: Study) -> Iterator[str]:
    """Codes that could be trial types, where nothing else tells them apart."""
    if not spare.has_few_levels or not 1 < len(spare.levels) <= _MOST_TYPES or not study.lacking:
        return
    if not study.sequences.varies(spare.codes) or not study.open.any():
        return
    meanings, kinds = spare.meanings, {level: guess_feedback(level).kind for level in spare.levels}
    if meanings & _HARMLESS - {"stage"} or None not in kinds.values():
        return
    if meanings & (SIGHT | {"clamp"}):
        # Flags and sizes were judged by what they mark.
        settled = study.roles & {"feedback", "clamp" if "clamp" in meanings else "visible"}
        doubtful = not (
            spare.is_flag or settled or "hidden" in study.roles or study.layout.feedback
        )
    else:
        doubtful = "none" in study.assumed and "feedback" not in study.roles
        doubtful = doubtful and not is_function_of(spare.codes, study.clamped)
        doubtful = doubtful and _could_be_types(spare, study)
    if not doubtful:
        return
    if spare.is_flag:
        rarer = min(spare.levels, key=lambda level: spare.where([level]).sum())
        kinds = {level: "none" if level == rarer else "cursor" for level in spare.levels}
        yield (
            f"no other column gives the trial type. If {quote(rarer)} marks {_WORDS['none']}, use "
            f"{study.naming(spare, kinds, 'none')}; for clamps, "
            f"{column_option('clamp', spare.header)}."
        )
    else:
        yield (
            f"it may hold trial types. If so, use {study.naming(spare, kinds, 'none')}, with "
            "cursor, clamp or none for each TYPE."
        )


def _kinds_of_perturbation(spare: Spare, study: Study) -> Iterator[str]:
    """Numbers under a name such as `pert_type`, of which the perturbed trials have several."""
    named = spare.meanings in ({"kind", "plain"}, {"kind", "training"})
    if not (named and "clamp" in study.assumed and spare.has_few_levels and spare.is_numeric):
        return
    rows = study.open & study.perturbed
    if rows.any() and not is_function_of(spare.codes[rows], study.perturbation[rows]):
        codes = recode_options("clamp", dict.fromkeys(spare.levels, "FLAG"))
        yield (
            "it gives one perturbation several types. If one is a clamp, use "
            f"{column_option('clamp', spare.header)} {codes}, with 1 or 0 for each FLAG."
        )


def _could_be_types(spare: Spare, study: Study) -> bool:
    """Not if the values name phases, repeat another column, count blocks, or are an outcome."""
    staged, typed = "stage" in spare.meanings, "kind" in spare.meanings
    if staged and not typed:
        return False
    named = [meanings_of(level) for level in spare.levels]
    if all(meanings & {"stage", "other", "plain", *PHASES} for meanings in named):
        among = len(run_lengths(study.sequences.of_first_person(spare.codes))) > 3 * len(named)
        return (among or typed) and {"test"} in named
    for known in (study.perturbation, study.trials["target"].to_numpy()):
        if len(pd.unique(known)) * 3 < len(known) and is_function_of(spare.codes, known):
            return False
    if typed and not staged:
        return True
    if spare.meanings & {"number", "plain"} and UNKNOWN not in spare.meanings:
        return False
    if spare.is_numeric:
        own = study.sequences.of_first_person(spare.numbers)
        lengths = run_lengths(own)
        counts_up = bool(np.all(np.isin(np.diff(own), (0, 1))))
        if np.nanmax(np.abs(spare.numbers)) > 9 or np.any(spare.numbers % 1 > 0):
            return False
        if counts_up and (len(lengths) > 2 or np.ptp(lengths) == 0):
            return False
    return study.sequences.is_scheduled(spare.codes)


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
                    f"The name {quote(telling[0])} suggests {_WORDS[kind]}, but no trial is read "
                    f"as one. If that is wrong, use {fixes}."
                )


def _patterns(names: list[str], part: str, files: list[Columns]) -> list[str]:
    """One pattern for just these files or sheets if there is one, and otherwise their names."""
    wanted = [file.sheet.origin.get(part) in names for file in files]
    for word in re.findall(r"[^\W\d_]+", names[0]) if len(names) > 1 else []:
        for pattern in (f"*{word}", f"{word}*", f"*{word}*"):
            if [names_sheet(pattern, file.sheet) for file in files] == wanted:
                return [pattern]
    return names
