"""A fit as a folder: a CSV file per table, `layout.yaml`, `fit.json` and `report.html`."""

import codecs
import hashlib
import json
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import BaseModel, ConfigDict, ValidationError, field_validator

from smtorch import __version__
from smtorch.errors import InputError
from smtorch.files import (
    check_version,
    new_output_folder,
    read_csv,
    read_json,
    write_csv,
    write_json,
)
from smtorch.fitting.options import FitOptions, MaybeInfinite
from smtorch.fitting.results.tables import FitTables, Record
from smtorch.tables.layout import Layout

FORMAT_VERSION = 2  # Version 1 lacks only what the methods and terms add.
TABLES = [field.name for field in fields(FitTables) if not field.name.startswith("_")]
FILES = ["fit.json", "report.html", "layout.yaml", *(f"{name}.csv" for name in TABLES)]
_OPTIONAL_TABLES = {"differences", "width_profiles", "generalisation", "f_tests"}
_OPTIONAL_TABLES |= {"terms", "priors", "convergence", "draws"}
_TEXT_COLUMNS = ("participant", "group", "reference", "model", "parameter", "problem", "detail")
_REMEDY = "Restore it from a copy, or run smtorch fit again."


class _Manifest(BaseModel):
    """The content of fit.json."""

    model_config = ConfigDict(ser_json_inf_nan="strings")

    format_version: int = FORMAT_VERSION
    smtorch: str = __version__
    options: dict[str, Any]
    sources: list[str]
    mapping: dict[str, str]
    notes: list[str]
    tables: dict[str, str]  # the digest of each table that was written
    solutions: dict[str, dict[str, dict[str, MaybeInfinite]]]
    hand_unit: float = 1.0
    warnings: list[str] = []

    @field_validator("tables")
    @classmethod
    def _complete(cls, tables: dict[str, str]) -> dict[str, str]:
        if set(TABLES) - _OPTIONAL_TABLES - set(tables):
            raise ValueError("a table is missing")
        return tables


def claim_folder(folder: str | Path | None) -> Path:
    """A writable folder in which saving would replace nothing."""
    return new_output_folder(folder, FILES, "fit")


def write_tables(result: FitTables, path: Path) -> None:
    record = result._record
    tables = [name for name in TABLES if len(getattr(result, name).columns)]
    for name in tables:
        write_csv(path / f"{name}.csv", getattr(result, name))
    record.layout.save(path / "layout.yaml")
    manifest = _Manifest(
        options=record.options.model_dump(),
        sources=record.sources,
        mapping=record.mapping,
        notes=record.notes,
        tables={name: _digest(path / f"{name}.csv") for name in tables},
        solutions=record.solutions,
        hand_unit=record.hand_unit,
        warnings=list(record.warnings),
    )
    # It marks the tables as complete.
    write_json(path / "fit.json", json.loads(manifest.model_dump_json()))


def read_tables(folder: str | Path) -> FitTables:
    path = Path(folder).expanduser()
    manifest = _read_manifest(path / "fit.json")
    tables = {name: _read_table(path / f"{name}.csv", manifest.tables.get(name)) for name in TABLES}
    if not _agree(manifest, tables["parameters"]):
        raise InputError(f"{path / 'fit.json'} does not match parameters.csv. {_REMEDY}")
    record = Record(
        FitOptions(**manifest.options),
        Layout.load(path / "layout.yaml"),
        manifest.sources,
        manifest.mapping,
        manifest.notes,
        manifest.solutions,
        manifest.hand_unit,
        manifest.warnings,
    )
    return FitTables(**tables, _record=record)


def _read_manifest(path: Path) -> _Manifest:
    if not path.is_file():
        raise InputError(f"{path.parent} has no fit.json. Give a folder that smtorch fit wrote.")
    content = read_json(path)
    check_version(content.get("format_version"), FORMAT_VERSION, path)
    try:
        return _Manifest.model_validate(content)
    except ValidationError as error:
        key = ".".join(map(str, error.errors()[0]["loc"]))
        raise InputError(f"{path} has no valid {key}. {_REMEDY}") from None


def _digest(path: Path) -> str:
    """Blind to what git or an editor changes in passing: a byte-order mark and line ends."""
    lines = path.read_bytes().removeprefix(codecs.BOM_UTF8).splitlines()
    return hashlib.sha256(b"\n".join(filter(None, lines))).hexdigest()


def _read_table(path: Path, digest: str | None) -> pd.DataFrame:
    """The tables line up by row, so one that a spreadsheet sorted or rounded must not load."""
    if digest is None:
        return pd.DataFrame()
    try:
        intact = _digest(path) == digest
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {_REMEDY}") from error
    if not intact:
        raise InputError(
            f"{path} was changed after the fit, perhaps by saving it from a spreadsheet. {_REMEDY}"
        )
    return read_csv(path, text=_TEXT_COLUMNS).fillna(dict.fromkeys(_TEXT_COLUMNS, ""))


def _agree(manifest: _Manifest, parameters: pd.DataFrame) -> bool:
    """Whether the solutions, from which a fit predicts, are the estimates that it shows."""
    solved = {
        (label, model, name): value
        for label, fits in manifest.solutions.items()
        for model, values in fits.items()
        for name, value in values.items()
    }
    return len(solved) == len(parameters) and all(
        (key := (row.participant, row.model, row.parameter)) in solved
        and (pd.isna(row.estimate) or row.estimate == solved[key])
        for row in parameters.itertuples()
    )
