"""A fit as a folder: a CSV file per table, `layout.yaml`, `fit.json` and `report.html`."""

from dataclasses import fields
from pathlib import Path

import pandas as pd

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
from smtorch.fitting.options import FitOptions
from smtorch.fitting.result import FitResult, Record
from smtorch.tables.layout import Layout

FORMAT_VERSION = 1
TABLES = [field.name for field in fields(FitResult) if not field.name.startswith("_")]
FILES = ["fit.json", "report.html", "layout.yaml", *(f"{name}.csv" for name in TABLES)]
_TEXT_COLUMNS = ("participant", "group", "reference", "model", "parameter", "problem", "detail")


def claim_folder(folder: str | Path | None) -> Path:
    """A writable folder in which saving would replace nothing."""
    return new_output_folder(folder, FILES, "fit")


def save_fit(result: FitResult, folder: str | Path | None) -> Path:
    from smtorch.fitting.report import write_report  # Loading a fit needs no matplotlib.

    path, record = claim_folder(folder), result._record
    tables = [name for name in TABLES if len(getattr(result, name).columns)]
    for name in tables:
        write_csv(path / f"{name}.csv", getattr(result, name))
    record.layout.save(path / "layout.yaml")
    content = {
        "format_version": FORMAT_VERSION,
        "smtorch": __version__,
        "options": record.options.model_dump(),
        "sources": record.sources,
        "mapping": record.mapping,
        "notes": record.notes,
        "tables": tables,
        "solutions": record.solutions,
    }
    write_json(path / "fit.json", content)  # After the tables, so it marks them as complete.
    write_report(result, path / "report.html")
    return path


def load_fit(folder: str | Path) -> FitResult:
    """Read back a folder that `smtorch fit` or `FitResult.save` wrote."""
    path = Path(folder).expanduser()
    if not (path / "fit.json").is_file():
        raise InputError(f"{path} has no fit.json. Give a folder that smtorch fit wrote.")
    content = read_json(path / "fit.json")
    check_version(content.get("format_version"), FORMAT_VERSION, path / "fit.json")
    try:
        tables = {name: _read_table(path, name, name in content["tables"]) for name in TABLES}
        details = {name: content[name] for name in ("sources", "mapping", "notes", "solutions")}
        record = Record(
            FitOptions(**content["options"]), Layout.load(path / "layout.yaml"), **details
        )
        result = FitResult(**tables, _record=record)
        repr(result)  # It reads the columns that everything else depends on.
    except (OSError, KeyError, IndexError, TypeError, ValueError) as error:
        raise InputError(
            f"The fit in {path} is incomplete or was edited ({error}). Run smtorch fit again."
        ) from error
    return result


def _read_table(folder: Path, name: str, saved: bool) -> pd.DataFrame:
    if not saved:
        return pd.DataFrame()
    table = read_csv(folder / f"{name}.csv", text=_TEXT_COLUMNS)
    return table.fillna(dict.fromkeys(_TEXT_COLUMNS, ""))
