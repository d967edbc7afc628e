"""From paths, folders, patterns or a data frame to sheets."""

# Unlike pathlib, os.path and glob take any name, even one too long or absolute, without raising.
# ruff: noqa: PTH100, PTH110, PTH112, PTH207

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from smtorch.errors import InputError
from smtorch.tables.formats.decoding import check_file
from smtorch.tables.formats.text_files import read_delimited
from smtorch.tables.layout import Layout
from smtorch.tables.names import Vocabulary
from smtorch.tables.sheet import Sheet, sheet_from_frame

Source: TypeAlias = str | Path | Sequence[str | Path] | pd.DataFrame

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".mat")


def read_sheets(source: Source, layout: Layout) -> list[Sheet]:
    vocabulary = Vocabulary(layout)
    if isinstance(source, pd.DataFrame):
        return [sheet_from_frame(source)]
    paths = _paths(source)
    for path in paths:
        check_file(path)
    sheets = []
    for path, label in zip(paths, _labels(paths), strict=True):
        for sheet in _read_file(path, vocabulary, layout):
            sheet.origin |= {"file": label, "path": path.as_posix()}
            if label != path.stem:
                sheet.name = sheet.name.replace(path.name, path.as_posix(), 1)
            sheets.append(sheet)
    return sheets


def _paths(source: str | Path | Sequence[str | Path]) -> list[Path]:
    given = list(source) if isinstance(source, list | tuple) else [source]
    if not given or not all(isinstance(item, str | os.PathLike) for item in given):
        raise InputError("Give a file, a list of files or one data frame to read trials from.")
    paths = [path for item in given for path in _expand(Path(item))]  # type: ignore[arg-type]
    seen: set[str] = set()
    for path in paths:
        if os.path.realpath(path) in seen:
            raise InputError(f"{path} is given twice. Name each file once.")
        seen.add(os.path.realpath(path))
    return paths


def _expand(path: Path) -> list[Path]:
    """A folder's tables, or a pattern's matches, which Windows shells leave to the program."""
    if os.path.isdir(path):
        # Names that start with . or ~$ are the system's and Excel's own.
        found = [
            file
            for file in path.glob("*")
            if file.suffix.lower() in _TABLE_SUFFIXES and not file.name.startswith((".", "~$"))
        ]
        if not found:
            raise InputError(f"The folder {path} holds no CSV, TSV, xlsx or .mat file.")
    elif not os.path.exists(path) and re.search(r"[*?]", str(path)):
        found = [Path(match) for match in glob.glob(str(path))]
    else:
        found = []
    return sorted(found, key=lambda file: natural_order(str(file))) or [path]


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


def _read_file(path: Path, vocabulary: Vocabulary, layout: Layout) -> list[Sheet]:
    # Formats are told by content, as exports are often misnamed. Their readers load slowly.
    with path.open("rb") as stream:
        start = stream.read(16)
    if start.startswith(b"PK\x03\x04") or path.suffix.lower() == ".xlsx":
        from smtorch.tables.formats.workbooks import read_workbook

        return read_workbook(path, vocabulary, layout.sheets)
    if re.match(rb"MATLAB \d\.\d MAT", start) or path.suffix.lower() == ".mat":
        from smtorch.tables.formats.matlab import read_matlab

        return [read_matlab(path, vocabulary, layout)]
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name} is in Excel's old format. Save it as xlsx or CSV.")
    if start.startswith(b"\x1f\x8b"):
        raise InputError(f"{path.name} is compressed. Unpack it first.")
    return [read_delimited(path, vocabulary, layout.encoding)]
