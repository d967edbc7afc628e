"""Trial types in columns that were not recognised by name. None may pass for cursor trials."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

from smtorch.tables.advice import column_option, feedback_option, recode_options
from smtorch.tables.angles import wrap
from smtorch.tables.columns import Columns, Mask, convert
from smtorch.tables.evidence.false_friends import doubtful_none
from smtorch.tables.evidence.feedback_hints import hints_of_trial_types
from smtorch.tables.evidence.spare import (
    MOST_LEVELS,
    Spare,
    is_function_of,
    run_lengths,
    spare_columns,
)
from smtorch.tables.evidence.study import KIND_WORDS, NOT_THE_CURSOR, SIGHT, Study, flag_role
from smtorch.tables.meanings import PHASES, UNKNOWN, guess_feedback, meanings_of, words_of
from smtorch.tables.ranges import ALL_PERTURBED, ALL_SHOWN
from smtorch.tables.spelling import fold, quote, to_flag

# Columns with such names count or measure something else, whatever their values.
_HARMLESS = NOT_THE_CURSOR | {"other", "stage", "excluded", "valid", "hand", "direction", *PHASES}
_MOST_TYPES = 5


def doubt_trial_types(trials: pd.DataFrame, files: list[Columns]) -> None:
    """Stop if an unused column shows a kind of trial of which the reading has none."""
    study = Study(trials, files)
    spares = [spare for spare in spare_columns(files) if not study.dismisses(spare)]
    checks = (
        _clamp_sizes,
        _telling_labels,
        _numbered_labels,
        _telling_flags,
        _detached_cursor,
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
    if message := next(chain(_clamp_by_name(study), doubtful_none(study), doubts), None):
        files[0].doubt(message)
    files[0].warnings += hints_of_trial_types(study, spares)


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
            yield f"{label} looks like a trial type. If it marks {KIND_WORDS[kind]}, use {fix}."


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
        if kind not in KIND_WORDS or not study.shows(kind, spare.where([level])):
            continue
        if "other" in spare.meanings and not _is_planned(spare.where([level]), study):
            continue  # A remark on a mishap.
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
        yield f"{quote(level)} looks like a trial type. If it marks {KIND_WORDS[kind]}, use {fix}."


def _is_planned(rows: Mask, study: Study) -> bool:
    return bool(rows.mean() > 0.05) or study.sequences.is_scheduled(rows.astype(int))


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
        yield f"it may mark {KIND_WORDS[kind]}. If so, use {study.naming(spare, {**kinds}, kind)}."


def _sets_sight(spare: Spare, study: Study) -> bool:
    """A cursor's size is 0 where it is not shown. Its delay or its hit says no such thing."""
    harmless = re.search(r"delay|gain|colou?r|shape|jump|cue|hit|miss|offset", fold(spare.header))
    return not harmless and study.sequences.is_scheduled(spare.codes)


def _detached_cursor(spare: Spare, study: Study) -> Iterator[str]:
    """A cursor that is not contingent on the hand, or follows it with a gain of 0, is clamped."""
    words = set(words_of(spare.header))
    if not words & {"gain", "contingent", "contingency"} or not spare.has_few_levels:
        return
    if "clamp" not in study.assumed or spare.meanings & NOT_THE_CURSOR:
        return
    kinds = {level: "clamp" if to_flag(level) is False else "cursor" for level in spare.levels}
    rows = spare.where([level for level in kinds if kinds[level] == "clamp"])
    # A gain may be money, or a change of gain that is 0 on ordinary trials.
    if "gain" in words and not (study.sequences.varies(rows) and rows[study.perturbed].any()):
        return
    if study.shows("clamp", rows) and study.sequences.is_scheduled(spare.codes):
        fix = study.naming(spare, {**kinds}, "clamp")
        yield f"a cursor that does not follow the hand is clamped. If it says so, use {fix}."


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
            f"no other column gives the trial type. If {quote(rarer)} marks {KIND_WORDS['none']}, "
            f"use {study.naming(spare, kinds, 'none')}; for clamps, "
            f"{column_option('clamp', spare.header)}."
        )
    else:
        yield (
            f"it may hold trial types. If so, use {study.naming(spare, kinds, 'none')}, with "
            "cursor, clamp or none for each TYPE."
        )


def _kinds_of_perturbation(spare: Spare, study: Study) -> Iterator[str]:
    """Numbers under a name such as `pert_type`, of which the perturbed trials have several."""
    if not study.may_code_clamps(spare):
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
