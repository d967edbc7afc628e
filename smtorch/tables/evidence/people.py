"""People in columns that were not recognised by name. Several must not pass for one."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from smtorch.tables.advice import column_option, listed, option, recode_options
from smtorch.tables.columns import Columns, convert, number_or_inf
from smtorch.tables.evidence.rivals import raw_people
from smtorch.tables.evidence.spare import (
    Sequences,
    Spare,
    is_function_of,
    run_lengths,
    spare_columns,
)
from smtorch.tables.file_order import phase_rank, phases_in_codes, phases_of_one_person
from smtorch.tables.meanings import PHASES, UNKNOWN, meanings_of, words_of
from smtorch.tables.names import ORIGINS
from smtorch.tables.spelling import quote, squeeze

_PLAIN_WORDS = frozenset({"person", "number", "kind"})
_NOT_A_PERSON = frozenset({"stage", "other", "elsewhere", "target", "direction", "trial", *PHASES})
_WITHIN_PEOPLE = frozenset({"date", "drug", "dose", "medication", "stimulation", "arm", "hand"})
_FEWEST_TRIALS = 8
_SHORTEST_STUDY = 40
_MEAN = re.compile("(?:group|grand)?(?:means?|averages?|avg|median|summary|mittelwert)")
_CODE = re.compile(r"(?i)(?:s|p|pp|id|vp|sub|subj|subject|participant)[\W_]?\d+|[0-9a-f]{6,}")


def settle_people(files: list[Columns]) -> None:
    """Where each file would be one person, adopt or ask about a column that says otherwise."""
    first = files[0]
    for file in files:
        if "participant" in file and not file.named("participant") and _numbers_the_rows(file):
            file.notes.append(f"Column {quote(file.header('participant'))} differs on every row.")
            del file.roles["participant"]
    if first.named("participant"):
        return
    if any("participant" in file for file in files):
        _doubt_finer_people(files)
        return
    spares = [spare for spare in spare_columns(files) if not spare.is_measured]
    file_index = np.repeat(np.arange(len(files)), [len(file) for file in files])
    phases = phases_of_one_person(files)
    joined = bool(phases or first.layout.file_order)
    several = [s for s in spares if not is_function_of(s.codes, file_index)]
    plain = [spare for spare in (spares if joined else several) if _is_plain(spare, files)]
    if len(plain) == 1:
        plain[0].take("participant")
    elif found := plain or [spare for spare in several if _looks_like_people(spare, files)]:
        spare = min(found, key=lambda spare: (-len(spare.levels), len(spare.meanings - {"person"})))
        first.doubt(
            f"{spare.describe()}, and all trials would belong to one person. If it names the "
            f"people, use {column_option('participant', spare.header)}. {spare.dismissal()}"
        )
    elif phases and not (first.layout.file_order or first.layout.interleave):
        apart = [p for p in ORIGINS if len({file.sheet.origin.get(p) for file in files}) > 1]
        first.doubt(
            f"There is no participant column, so {quote(files[0].sheet.name)} and the others would "
            "each be a person, but their names look like parts of one experiment. If so, give the "
            f"order in which they were run, as in {option('file-order', ','.join(phases))}. "
            f"If each is a person, use {column_option('participant', *apart)}"
        )


def _doubt_finer_people(files: list[Columns]) -> None:
    """An `id` may be a group's, beside a column that plainly names its people."""
    for spare in spare_columns(files):
        if _is_plain(spare, files) and not spare.is_measured:
            people = raw_people(files)
            if is_function_of(people, spare.codes) and not is_function_of(spare.codes, people):
                files[0].doubt(
                    f"{spare.describe()}, and it changes within a participant. If it names the "
                    f"people, use {column_option('participant', spare.header)}. {spare.dismissal()}"
                )


def judge_people(trials: pd.DataFrame, files: list[Columns]) -> Iterator[str]:
    """Warnings of a mean that is read as a person, and of people that are read as one."""
    first, codes = files[0], trials["participant"].unique()
    for code in (code for code in codes if len(codes) > 2 and _MEAN.fullmatch(squeeze(code))):
        yield (
            f"{quote(code)} is read as a person. If it is a summary of the others, leave it out: "
            "name only the people's files, or their sheets with --sheet NAME, or remove its rows."
        )
    phases = phases_in_codes(list(codes)) if "participant" in first else {}
    if phases and not (trials["perturbation"] != 0).groupby(trials["participant"]).any().all():
        order = sorted(dict.fromkeys(phases.values()), key=lambda word: phase_rank(word) or 0)
        yield (
            f"{listed(codes, 3)} are each read as a person. If the codes also name the phase, "
            f"give the order in which those were run, as in {option('file-order', ','.join(order))}"
        )
    if len(codes) > 1 or {"participant", "trial"} & set(first.roles) or first.named("participant"):
        return
    sizes = trials["perturbation"].abs().to_numpy()
    onsets = np.sum((sizes[1:] > 0) & (sizes[:-1] == 0))
    if onsets > 2 and len(sizes) % onsets == 0 and len(sizes) >= onsets * _SHORTEST_STUDY:
        rounds = sizes.reshape(onsets, -1)
        if (rounds == rounds[0]).all():
            yield (
                f"One schedule of {rounds.shape[1]} trials comes {onsets} times, and all are read "
                "as one person's. If they are several people, add a column that names them. If "
                "not, use --column participant="
            )


def _numbers_the_rows(file: Columns) -> bool:
    """A database's `id` names no person."""
    header = file.header("participant")
    is_id = squeeze(header) == "id" and len(file) >= _FEWEST_TRIALS
    return is_id and len(pd.unique(file.sheet.column(header))) == len(file)


def _is_plain(spare: Spare, files: list[Columns]) -> bool:
    named = "person" in spare.meanings and spare.meanings <= _PLAIN_WORDS
    return named and len(spare.files) == len(files) and "" not in spare.levels


def _looks_like_people(spare: Spare, files: list[Columns]) -> bool:
    """Each value has many trials, and a name or a code of a person, or a schedule of its own."""
    in_stretches = len(run_lengths(spare.codes)) == len(spare.levels)
    # `subject_age` may tell people apart, but `player_score` comes and goes.
    other = spare.meanings & _NOT_A_PERSON and not ("person" in spare.meanings and in_stretches)
    if other or np.median(np.bincount(spare.codes)) < _FEWEST_TRIALS:
        return False
    if "person" in spare.meanings or all(_CODE.fullmatch(level) for level in spare.levels):
        return True
    if not in_stretches or any(
        meanings_of(level) - {UNKNOWN, "person"} for level in spare.levels[:3]
    ):
        return _each_meets_the_perturbation(spare, files) and in_stretches and _alike(spare, files)
    return _each_meets_the_perturbation(spare, files)


def _sizes(files: list[Columns]) -> np.ndarray:
    parts = [
        convert(file.texts("perturbation"), number_or_inf).astype(float)
        if "perturbation" in file
        else np.zeros(len(file))
        for file in files
    ]
    return np.abs(np.nan_to_num(np.concatenate(parts), posinf=0.0))


def _each_meets_the_perturbation(spare: Spare, files: list[Columns]) -> bool:
    """Whether every stretch starts unperturbed and is then perturbed, as a whole experiment is."""
    by_level = pd.Series(_sizes(files)).groupby(spare.codes)
    whole = (by_level.first() == 0) & (by_level.max() > 0)
    return bool(whole.sum() > 1 and whole.mean() > 0.7) or (
        spare.meanings <= {"number", "kind"} and bool(spare.meanings) and by_level.max().min() > 0
    )


def _alike(spare: Spare, files: list[Columns]) -> bool:
    stretches = np.split(_sizes(files), np.cumsum(run_lengths(spare.codes))[:-1])
    return len({stretch.tobytes() for stretch in stretches}) == 1


def explain_repeats(files: list[Columns], table: pd.DataFrame) -> str | None:
    """The option that makes trial numbers unique, if an unused column can.

    Args:
        files: All files.
        table: For each of their rows, the participant and the keys of the trial.
    """
    first = files[0]
    spares = [s for s in spare_columns(files) if len(s.files) == len(files) and not s.is_measured]
    fitting = [spare for spare in spares if not table.assign(by=spare.codes).duplicated().any()]
    if not fitting:
        return None
    spare = min(fitting, key=lambda s: ("person" not in s.meanings, "stage" not in s.meanings))
    as_people = column_option("participant", spare.header, *first.roles.get("participant", []))
    as_blocks = column_option("trial", spare.header, *first.roles["trial"])
    people = f"If {quote(spare.header)} tells people apart, use {as_people}."
    blocks = f"If trials restart with each {quote(spare.header)}, use {as_blocks}."
    staged = "stage" in spare.meanings or meanings_of(spare.levels[0]) & {"stage", *PHASES}
    is_people = not staged and ("participant" not in first or _looks_like_people(spare, files))
    return f"{people} {blocks}" if is_people else f"{blocks} {people}"


def doubt_row_order(files: list[Columns], participant: pd.Series) -> None:
    """Stop if the rows' order stands in for a trial number that an unused column contradicts."""
    if "trial" in files[0] or files[0].named("trial"):
        return
    for spare in spare_columns(files):
        counts = "trial" in spare.meanings and spare.meanings <= {"trial", "number"}
        if not spare.is_numeric or (not counts and spare.meanings & {"stage", "target", "other"}):
            continue
        numbers = pd.DataFrame({"person": participant, "number": spare.numbers})
        if not counts:
            # Under any name, it counts trials if it holds each number from the first to the last.
            own = numbers.groupby("person")["number"].agg(["min", "max", "size"])
            whole = own["min"].isin((0, 1)) & (own["max"] - own["min"] + 1 == own["size"])
            if not whole.all() or own["size"].max() < _FEWEST_TRIALS or np.any(spare.numbers % 1):
                continue
        if (
            not numbers.duplicated().any()
            and (numbers.groupby("person")["number"].diff() < 0).any()
        ):
            files[0].doubt(
                f"{spare.describe()}, and the rows are not in its order. If it numbers the "
                f"trials, use {column_option('trial', spare.header)}. {spare.dismissal()}"
            )


def doubt_shared_codes(files: list[Columns], participant: pd.Series) -> None:
    """Without trial numbers, nothing else shows that two groups each number their people from 1."""
    first, layout = files[0], files[0].layout
    if "trial" in first or "participant" not in first or first.named("participant"):
        return
    if first.named("trial") or layout.file_order or layout.interleave or participant.nunique() < 2:
        return
    person = pd.factorize(participant)[0]
    names = np.repeat([file.sheet.name for file in files], [len(file) for file in files])
    part = "file" if len({file.sheet.origin.get("file") for file in files}) > 1 else "sheet"
    splits = {
        spare.header: (spare.codes, spare.header)
        for spare in spare_columns(files)
        if spare.has_few_levels
    }
    if all(len(set(file.texts("participant"))) > 1 for file in files):
        splits[part] = pd.factorize(names)[0], first.sheet.origin.get(part, "")
    sizes = pd.Series(_sizes(files))
    for header, (codes, name) in splits.items():
        if meanings_of(name) & {"stage", *PHASES} or is_function_of(codes, person):
            continue
        if _WITHIN_PEOPLE & set(words_of(name)):
            continue
        pairs = person * (codes.max() + 1) + codes
        runs = sizes.groupby(pairs)
        whole = (runs.first() == 0) & (runs.max() > 0) & (runs.size() >= _FEWEST_TRIALS)
        apart = len(run_lengths(person)) >= len(run_lengths(pairs)) == len(whole)
        if apart and whole.all():
            own = first.roles["participant"]
            first.doubt(
                f"{first.sheet.name}: a participant's code comes back under another "
                f"{quote(header)}, with a whole experiment each time. If these are different "
                f"people, use {column_option('participant', header, *own)}. If they are the "
                f"same, use {column_option('participant', *own)}"
            )


def doubt_phase_order(trials: pd.DataFrame, files: list[Columns]) -> None:
    """Rows that were sorted by the name of their phase put adaptation before baseline."""
    first = files[0]
    keys = first.roles.get("trial", [])
    if len(keys) == 1 or len(files) > 1 or "trial" in first.layout.recode:
        return
    sequences = Sequences(trials["participant"], trials["trial"])
    named = [Spare(key, files, unused=False) for key in keys[:1] if key in first.sheet.cells]
    for spare in named if keys else spare_columns(files):
        if not spare.has_few_levels:
            continue
        own = sequences.of_first_person(spare.codes)
        labels = [spare.levels[code] for code in pd.unique(own)]
        phases = [meanings_of(label) for label in labels]
        if len(run_lengths(own)) > len(labels) or labels != sorted(labels, key=str.casefold):
            continue
        if "training" in phases[0] - {"baseline"} and any(p == {"baseline"} for p in phases[1:]):
            order = sorted(labels, key=lambda label: phase_rank(label) or 0)
            places = recode_options("trial", {label: at + 1 for at, label in enumerate(order)})
            fix = f"Give each its place, as in {places}"
            if not keys:
                fix = f"Save the trials' numbers, or the rows in the order run. {spare.dismissal()}"
            first.doubt(
                f"{first.sheet.name}: the phases in {quote(spare.header)} would follow the "
                f"alphabet: {listed(labels)}. {fix}"
            )
