"""From paths, folders, patterns or a data frame to sheets."""

# Unlike pathlib, os.path and glob take any name, even one too long or absolute, without raising.
# ruff: noqa: PTH100, PTH110, PTH112, PTH207

import glob
import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from smtorch.errors import InputError
from smtorch.tables.decoding import check_file
from smtorch.tables.formats.json_files import is_json, read_json
from smtorch.tables.formats.kinds import kind_of
from smtorch.tables.formats.text_files import read_delimited
from smtorch.tables.layout import Layout
from smtorch.tables.lookup import Lookup
from smtorch.tables.sheet import Sheet, sheet_from_frame
from smtorch.tables.trajectories.tracing import refuse_idle_distance, trace

Source: TypeAlias = str | Path | Sequence[str | Path] | pd.DataFrame

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".mat")
# Beside the tables above, these are more often settings or an analysis than trials.
_OTHER_SUFFIXES = (".xls", ".rds", ".rda", ".rdata", ".json", ".jsonl", ".ndjson")
_UXF_TRIALS = "trial_results.csv"


def read_sheets(source: Source, layout: Layout) -> list[Sheet]:
    """The source's tables, each with one row for each trial."""
    lookup = Lookup(layout)
    if isinstance(source, pd.DataFrame):
        sheet = sheet_from_frame(source)
        trace(sheet, lookup)
        refuse_idle_distance([sheet], layout)
        return [sheet]
    notes: list[str] = []
    paths = _paths(source, notes)
    kinds = [_checked_kind(path) for path in paths]
    sheets = []
    for path, kind, label in zip(paths, kinds, _labels(paths), strict=True):
        for sheet in _read_file(path, kind, lookup):
            sheet.origin |= {"file": label, "path": path.as_posix()}
            if label != path.stem:
                sheet.name = sheet.name.replace(path.name, path.as_posix(), 1)
            trace(sheet, lookup)
            sheets.append(sheet)
    sheets[0].notes += notes
    _refuse_shared_positions(sheets, lookup)
    refuse_idle_distance(sheets, layout)
    return sheets


def _refuse_shared_positions(sheets: list[Sheet], lookup: Lookup) -> None:
    """The first person of one file is the first of the next only if the files are phases."""
    layout = lookup.layout
    numbered = [sheet for sheet in sheets if sheet.by_position]
    settled = layout.file_order or layout.interleave or layout.is_first_format
    if len(numbered) < 2 or settled or lookup.is_named_as("file", "participant"):
        return
    if layout.columns.get("trial") or lookup.columns("trial", numbered[0].cells):
        return
    people = {len(set(sheet.cells["participant"])) for sheet in numbered}
    if len(people) > 1 or len({len(sheet.rows) for sheet in numbered}) == 1:
        order = ",".join(sheet.origin["file"] for sheet in numbered)
        raise InputError(
            f"{numbered[0].name} and {numbered[1].name} each number their people from 1. If these "
            "are different people, use --column participant=file+participant. If they are the "
            f"same, give the files' order: --file-order {shlex.quote(order)}."
        )


def _checked_kind(path: Path) -> str:
    check_file(path, limit=None)
    kind = kind_of(path)
    if kind != "text":
        check_file(path)
    return kind


def _paths(source: str | Path | Sequence[str | Path], notes: list[str]) -> list[Path]:
    given = list(source) if isinstance(source, list | tuple) else [source]
    if not given or not all(isinstance(item, str | os.PathLike) for item in given):
        raise InputError("Give a file, a list of files or one data frame to read trials from.")
    paths = [path for item in given for path in _expand(Path(item), notes)]  # type: ignore[arg-type]
    seen: set[str] = set()
    for path in paths:
        if os.path.realpath(path) in seen:
            raise InputError(f"{path} is given twice. Name each file once.")
        seen.add(os.path.realpath(path))
    return paths


def _expand(path: Path, notes: list[str]) -> list[Path]:
    """A folder's tables, or a pattern's matches, which Windows shells leave to the program."""
    if os.path.isdir(path):
        found = _in_folder(path, notes)
    elif not os.path.exists(path) and re.search(r"[*?]", str(path)):
        found = [Path(match) for match in glob.glob(str(path))]
    else:
        found = []
    return sorted(found, key=lambda file: natural_order(str(file))) or [path]


def _in_folder(folder: Path, notes: list[str]) -> list[Path]:
    # Names that start with . or ~$ are the system's and Excel's own.
    files = [file for file in folder.glob("*") if not file.name.startswith((".", "~$"))]
    tables, others = (
        sorted(file for file in files if file.suffix.lower() in suffixes)
        for suffixes in (_TABLE_SUFFIXES, _OTHER_SUFFIXES)
    )
    if tables and others:
        names = ", ".join(file.name for file in others[:5]) + ", ..." * (len(others) > 5)
        notes.append(f"Left out of the folder {folder}: {names}. Name them to read them too.")
    # UXF keeps a folder for each person, and in it one for each session.
    sessions = [file for depth in ("*", "*/*") for file in folder.glob(f"{depth}/{_UXF_TRIALS}")]
    if not (found := tables or sessions or others):
        below = [f for f in folder.glob("*/*") if f.suffix.lower() in _TABLE_SUFFIXES]
        pattern = (folder / "*" / f"*{min(below).suffix}").as_posix() if below else ""
        fix = f" Its folders do: give {shlex.quote(pattern)} in its place." if below else ""
        raise InputError(
            f"The folder {folder} holds no CSV, TSV, Excel, MATLAB, R or JSON file.{fix}"
        )
    return found


def natural_order(text: str) -> list[tuple[str, int, str]]:
    """A sort key that puts `s2` before `s10`."""
    parts = re.findall(r"([^0-9]*)([0-9]*)", text.casefold())
    return [(word, len(digits.lstrip("0")), digits.lstrip("0")) for word, digits in parts]


def _labels(paths: list[Path]) -> list[str]:
    """The shortest names that tell the files apart: `s01`, or `s01/trials` if need be."""
    whole = [Path(os.path.abspath(path)) for path in paths]
    for depth in range(1, max(len(path.parts) for path in whole)):
        labels = ["/".join(path.with_suffix("").parts[-depth:]) for path in whole]
        if len(set(labels)) == len(labels):
            return labels
    return [path.as_posix() for path in paths]


def _read_file(path: Path, kind: str, lookup: Lookup) -> list[Sheet]:
    # Readers are imported when needed, as their libraries load slowly.
    if kind == "xlsx":
        from smtorch.tables.formats.xlsx import read_xlsx

        return read_xlsx(path, lookup)
    if kind == "xls":
        from smtorch.tables.formats.xls import read_xls

        return read_xls(path, lookup)
    if kind == "matlab":
        from smtorch.tables.formats.matlab import read_matlab

        return [read_matlab(path, lookup)]
    if kind == "r":
        from smtorch.tables.formats.r_files import read_r

        return [read_r(path, lookup)]
    return [read_json(path, lookup) if is_json(path, lookup) else read_delimited(path, lookup)]
