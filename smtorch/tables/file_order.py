"""The order in which a person's files or sheets were run."""

import fnmatch
import itertools
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from smtorch.errors import InputError
from smtorch.tables.advice import listed, option
from smtorch.tables.columns import Columns, convert, number_or_inf
from smtorch.tables.meanings import PHASES, meanings_of
from smtorch.tables.ranges import names_sheet
from smtorch.tables.sources import natural_order
from smtorch.tables.spelling import fold, quote

_SEPARATORS = " _-./"
_PIECES = re.compile(r"\d+|[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|[\W_]")
_YEAR_LAST = re.compile(r"(?<!\d)\d{1,2}[-._]\d{1,2}[-._](?:19|20)\d\d(?!\d)")
_PART = re.compile(r"[^\W\d_]+(?:[ _-]?\d+)?")


def full_name(file: Columns, files: list[Columns]) -> str:
    """The file's name, the sheet's, or both: whatever tells it from the others."""
    origin = file.sheet.origin
    if sum(other.sheet.origin["file"] == origin["file"] for other in files) == 1:
        return origin["file"]
    several_files = any(other.sheet.origin["file"] != origin["file"] for other in files)
    return "-".join([origin["file"]] * several_files + [origin["sheet"]])


def given_places(files: list[Columns]) -> list[int]:
    """Each file's position in the layout's `file_order`."""
    words = files[0].layout.file_order
    places = [_place(file, full_name(file, files), words) for file in files]
    for word in (word for place, word in enumerate(words) if place not in places):
        files[0].notes.append(f"No file or sheet has {quote(word)} in its name.")
    return places


def _place(file: Columns, name: str, words: list[str]) -> int:
    """A whole word outranks part of one, so that `adaptation` is not found in `readaptation`."""
    matches = [
        (
            2 * names_sheet(word, file.sheet) + bool(_whole(word).search(fold(name))),
            len(word),
            place,
        )
        for place, word in enumerate(words)
        if names_sheet(word, file.sheet) or fnmatch.fnmatchcase(fold(name), f"*{fold(word)}*")
    ]
    matches.sort(reverse=True)
    if not matches:
        raise InputError(
            f"{file.sheet.name} has none of the words of --file-order ({listed(words)}) in its "
            "name. Add its word, or leave the file out."
        )
    best, *others = matches
    for other in others:
        if other[0] == best[0] and fold(words[other[2]]) not in fold(words[best[2]]):
            raise InputError(
                f"{file.sheet.name} has both {quote(words[best[2]])} and {quote(words[other[2]])} "
                "in its name. Give --file-order words that each pick one of a person's files."
            )
    return best[2]


def _whole(word: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_]){re.escape(fold(word))}(?![^\W_])")


def person_in_name(file: Columns, files: list[Columns]) -> str:
    """What is left of a file's name without its word from `file_order`."""
    name, words = full_name(file, files), file.layout.file_order
    rest = _without(name, words[_place(file, name, words)])
    return rest or (file.sheet.origin["file"] if name != file.sheet.origin["file"] else "1")


def _without(name: str, word: str) -> str:
    pattern = rf"(?i)[ _./-]*{re.escape(word)}(?!.*{re.escape(word)})"
    return re.sub(pattern, "", name).strip(_SEPARATORS)


def split_by_phase(files: list[Columns]) -> list[Columns]:
    """Codes such as `P01_baseline` act as the names of files, if `file_order` orders them."""
    layout = files[0].layout
    if any(len(file.roles.get("participant", [])) != 1 for file in files):
        return files
    codes = [(file, code) for file in files for code in pd.unique(file.texts("participant"))]
    phased = (any(_without(c, word) not in ("", c) for word in layout.file_order) for _, c in codes)
    if not all(phased) or len({code for _, code in codes}) < len(codes):
        return files
    parts = []
    for file, code in codes:
        name, notes = f"{file.sheet.name} ({code})", list(file.notes)
        sheet = replace(file.sheet, name=name, origin={"file": code}, notes=notes)
        sheet.keep(file.texts("participant") == code)
        sheet.drop(file.roles["participant"])
        parts.append(Columns(sheet, layout, absent={"participant"}))
    return parts


def phases_in_codes(codes: list[str]) -> dict[str, str]:
    """Each code's word for a phase, if all have one and some differ in nothing else."""
    words = {}
    for code in codes:
        words[code] = next(filter(_is_phase, reversed(_PART.findall(code))), "")
    people = {_without(code, word) for code, word in words.items()}
    return words if all(words.values()) and len(people - {""}) in range(1, len(codes)) else {}


def phases_of_one_person(files: list[Columns]) -> list[str]:
    """Words such as `baseline` or `block2` that alone tell some files apart, in a likely order."""
    by_rest: dict[str, dict[str, Columns]] = {}
    for file in files if len(files) > 1 else []:
        name = full_name(file, files)
        for part in _PART.findall(name):
            if _is_phase(part):
                by_rest.setdefault(_without(name, part), {})[part] = file
    parts = max(by_rest.values(), key=len, default={})
    # People's files may be named after their groups, but no group is called baseline or washout.
    staged = any(meanings_of(part) & {"stage", "baseline", "washout"} for part in parts)
    if not (len(parts) > 1 and staged):
        parts = _perturbed_or_not(files)
    return _likely_order(parts) if parts else []


def _is_phase(part: str) -> bool:
    meanings = meanings_of(part)
    numbered = meanings == {"stage"} and part[-1].isdigit()
    return numbered or (bool(meanings) and meanings <= {"plain", "hidden", "clamp", *PHASES})


def _perturbed_or_not(files: list[Columns]) -> dict[str, Columns]:
    """Files of one numbered name, of which some hold a perturbation and some none."""
    by_rest: dict[str, dict[str, Columns]] = {}
    for file in files if len(files) > 1 else []:
        name = full_name(file, files)
        for word in re.findall(r"(?<![^\W_])[^\W\d_]{2,}(?![^\W_])", name):
            by_rest.setdefault(_without(name, word), {})[word] = file
    for rest, parts in by_rest.items():
        if len(parts) > 1 and re.search(r"\d", rest):
            perturbed = {bool(_typical(file, "perturbation")) for file in parts.values()}
            return parts if len(perturbed) == 2 else {}
    return {}


def _likely_order(parts: dict[str, Columns]) -> list[str]:
    """By what the words mean, or else the unperturbed reaches nearest the target come first."""
    ranks = {part: phase_rank(part) for part in parts}
    if None not in ranks.values():
        return sorted(parts, key=lambda part: (ranks[part], natural_order(part)))
    order = sorted(parts, key=natural_order)
    if len({re.sub(r"\d+", "", part) for part in parts}) == 1:
        return order
    calm = [part for part in order if not _typical(parts[part], "perturbation")]
    first = sorted(calm, key=lambda part: _typical(parts[part], "hand"))[:1]
    return (
        first + [part for part in order if part not in calm] + [p for p in calm if p not in first]
    )


def phase_rank(part: str) -> int | None:
    stand_ins = {"plain": "training", "clamp": "training", "hidden": "probe"}
    meanings = meanings_of(part)
    named = [PHASES.index(meaning) for meaning in meanings if meaning in PHASES]
    implied = [PHASES.index(stand_ins[meaning]) for meaning in meanings if meaning in stand_ins]
    return 1 if "aligned" in fold(part) else max(named or implied, default=None)


def _typical(file: Columns, role: str) -> float:
    if role not in file:
        return 0.0
    values = np.abs(convert(file.texts(role), number_or_inf).astype(float))
    return float(values[np.isfinite(values)].mean()) if np.isfinite(values).any() else 0.0


def _differences(names: list[str]) -> list[str]:
    """The names without the words and numbers with which they all start and end."""
    pieces = [_PIECES.findall(name) for name in names]
    start = _shared_start(pieces)
    end = _shared_start([own[start:][::-1] for own in pieces])
    # A number keeps its word: `block1`, since a bare 1 is also in the name of person 1.
    if start and all(own[start : start + 1] and own[start].isdigit() for own in pieces):
        start = max([at for at in range(start) if pieces[0][at].isalpha()], default=start)
    parts = ["".join(own[start : len(own) - end]).strip(_SEPARATORS) for own in pieces]
    return parts if all(parts) else names


def _shared_start(lists: list[list[str]]) -> int:
    alike = (len(set(items)) == 1 for items in zip(*lists, strict=False))
    return sum(itertools.takewhile(bool, alike))


def _are_numbered(names: list[str]) -> bool:
    """Whether each name first differs from the next in a number, or in a date that sorts."""
    if len({match[0] for name in names if (match := _YEAR_LAST.search(name))}) > 1:
        return False
    for first, second in itertools.pairwise(natural_order(name) for name in names):
        differing = next(((a, b) for a, b in zip(first, second, strict=False) if a != b), None)
        if not differing or differing[0][0] != differing[1][0]:
            return False
    return True


def order_option(own: list[Columns], files: list[Columns]) -> str:
    """`--file-order`, with a guess at the order of one person's files."""
    parts = dict(zip(_differences([full_name(file, files) for file in own]), own, strict=True))
    return option("file-order", ",".join(_likely_order(parts)))


def files_by_person(files: list[Columns], participant: pd.Series) -> list[list[int]]:
    """The positions of the files of each person who has several; the longest list first."""
    index = np.repeat(np.arange(len(files)), [len(file) for file in files])
    pairs = pd.DataFrame({"person": participant, "file": index}).drop_duplicates()
    lists = {tuple(own): None for _, own in pairs.groupby("person", sort=False)["file"]}
    return sorted((list(own) for own in lists if len(own) > 1), key=len, reverse=True)


def places_by_name(files: list[Columns], participant: pd.Series) -> list[int]:
    """The files' order where nothing but their names gives it.

    A folder or a pattern lists files by the alphabet, which is no order unless they are numbered.
    Any other order is the user's own, as is that of a workbook's sheets.
    """
    places = list(range(len(files)))
    for positions in files_by_person(files, participant):
        own = [files[position] for position in positions]
        names = [file.sheet.origin["file"] for file in own]
        natural = sorted(names, key=natural_order)
        alphabets = (
            natural,
            sorted(names),
            sorted(names, key=str.casefold),
            sorted(names, key=_bare),
        )
        if len(set(names)) < len(names) or names not in alphabets:
            continue
        if _are_numbered(natural):
            for position, name in zip(positions, names, strict=True):
                places[position] = positions[natural.index(name)]
            continue
        own[0].doubt(
            f"One person's files would follow the alphabet: {listed(names)}. Their names carry no "
            f"number or date to order them. Give the order, as in {order_option(own, files)}."
        )
        break
    return places


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def note_order(files: list[Columns], participant: pd.Series, places: list[int]) -> list[str]:
    people = files_by_person(files, participant)
    if not people:
        return []
    names = [files[at].sheet.name for at in sorted(people[0], key=places.__getitem__)]
    others = ", and likewise for the others" if len(people) > 1 else ""
    return [f"The order of the files is {', then '.join(names)}{others}."]
