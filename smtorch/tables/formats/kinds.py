"""What kind of file this is, told by its content, as exports are often misnamed."""

import re
import zipfile
from pathlib import Path

from smtorch.errors import InputError
from smtorch.tables.decoding import is_packed, unpacked_start

_R_START = re.compile(rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d|B\n[\2\3]\0\0\0")
_PICKLE_START = re.compile(
    rb"\x80[\2-\5]|\([dl]p\d+\n|c(?:copy_?reg|pandas|numpy|__builtin__|builtins)[\w.]*\n\w+\n|"
    rb"[}\]]q\0"
)
_PICKLE_SUFFIXES = (".pkl", ".pickle", ".psydat", ".joblib")
_UNREAD = {
    b"PAR1": "a Parquet file",
    b"ARROW1": "a Feather file",
    b"FEA1": "a Feather file",
    b"$FL2": "an SPSS file",
    b"$FL3": "an SPSS file",
    b"<stata_dta>": "a Stata file",
    b"\x93NUMPY": "a NumPy array, whose columns have no names",
    b"\x89HDF": "an HDF5 file",
    b"SQLite format": "an SQLite database",
    b"%PDF": "a PDF document",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
}
_IN_ARCHIVE = {
    "xl/workbook.bin": "an xlsb workbook",
    "content.xml": "an OpenDocument file",
    "word/document.xml": "a Word document",
    ".npy": "a NumPy archive",
}


def kind_of(path: Path) -> str:
    """`xlsx`, `xls`, `matlab`, `r` or `text`. Any other kind is refused by its name."""
    with path.open("rb") as stream:
        start = stream.read(64)
    suffix = path.suffix.lower()
    packed = is_packed(start)
    if packed:
        start = unpacked_start(path)
    if _R_START.match(start) or (packed and not start and suffix in (".rds", ".rda", ".rdata")):
        return "r"
    if _PICKLE_START.match(start) or suffix in _PICKLE_SUFFIXES:
        raise _pickle(path)
    if packed:
        raise InputError(f"{path.name} is compressed. Unpack it first.")
    if start.startswith(b"PK\x03\x04"):
        _refuse_other_archives(path)
        return "xlsx"
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    if re.match(rb"MATLAB \d\.\d MAT", start):
        return "matlab"
    for mark, name in _UNREAD.items():
        if start.startswith(mark):
            raise _unread(path, name)
    return {".xlsx": "xlsx", ".mat": "matlab", ".rds": "r", ".rda": "r", ".rdata": "r"}.get(
        suffix, "text"
    )


def _pickle(path: Path) -> InputError:
    return InputError(
        f"{path.name} is a Python pickle. Loading one can run any code, so smtorch never does. If "
        "you trust it, load it yourself, and save the table with to_csv or give it to read_trials."
    )


def _unread(path: Path, name: str) -> InputError:
    return InputError(f"{path.name} is {name}, which is not read. Save the table as CSV or xlsx.")


def _refuse_other_archives(path: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
    except Exception:  # The workbook's reader reports the damage.
        return
    if any(member.endswith("data.pkl") for member in members):
        raise _pickle(path)
    for ending, name in _IN_ARCHIVE.items():
        if any(member.endswith(ending) for member in members):
            raise _unread(path, name)
    if "[Content_Types].xml" not in members and path.suffix.lower() != ".xlsx":
        raise InputError(f"{path.name} is a zip archive. Unpack it first.")
