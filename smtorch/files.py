"""Result files: written whole or not at all, never over an earlier result."""

import json
import os
import re
import secrets
import shlex
import shutil
import subprocess
import sysconfig
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from smtorch.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Result = TypeVar("Result")

_UNFINISHED = ".unfinished"
_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6, 1, 1, 2)  # seconds
# Leading apostrophes count too, so that escaping can be undone exactly.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report a full disk or a missing permission in plain words."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Free some space or check the permissions; earlier files are intact."
        ) from error


def _patiently(action: Callable[[], Result]) -> Result:
    """Windows and its shares refuse a file for as long as a reader or a virus scanner has it."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return action()
        time.sleep(pause)
    return action()


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which replaces `path` only if the block succeeds."""
    partial = path.with_name(f".partial-{secrets.token_hex(4)}{path.suffix}")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            with partial.open("rb+") as written:
                os.fsync(written.fileno())
            _patiently(lambda: partial.replace(path))
        finally:
            with suppress(OSError):
                partial.unlink()


@contextmanager
def saving(folder: Path, results: Iterable[str]) -> Iterator[None]:
    """Write one result of several files. If the block fails, they do not block a rerun."""
    new = [name for name in results if not (folder / name).exists()]
    write_text(folder / _UNFINISHED, "\n".join(new))
    yield
    with writing(folder):
        _patiently(lambda: (folder / _UNFINISHED).unlink(missing_ok=True))


def write_text(path: Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(_patiently(lambda: path.read_text(encoding="utf-8-sig")))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {error}. Restore it from a copy.") from error
    if not isinstance(content, dict):
        raise InputError(f"{path} was not written by smtorch. Restore it from a copy.")
    return content


def escape_formula(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run. Numbers stay as they are."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def unescape_formula(cell: Any) -> Any:
    if isinstance(cell, str) and cell.startswith("'") and escape_formula(cell[1:]) == cell:
        return cell[1:]
    return cell


def _map_text(table: "pd.DataFrame", function: Any) -> "pd.DataFrame":
    mapped = table.rename(columns=function)
    for column in mapped.select_dtypes(exclude=["number", "bool"]):
        cells = mapped[column]
        if any(function(cell) is not cell for cell in cells.unique()):
            mapped[column] = cells.astype(object).map(function)
    return mapped


def write_csv(path: Path, table: "pd.DataFrame") -> None:
    """Floats are written with every digit, so they read back exactly."""
    with atomic(path) as partial:
        _map_text(table, escape_formula).to_csv(partial, index=False, lineterminator="\n")


def read_csv(path: Path, text: Iterable[str] = ()) -> "pd.DataFrame":
    """Read back what `write_csv` wrote. The columns named in `text` stay text."""
    import pandas as pd

    # From 3.1, pandas reads floats exactly by default and warns if it is asked to.
    is_exact = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
    table = pd.read_csv(
        path,
        dtype=dict.fromkeys(text, str),
        keep_default_na=False,
        na_values=[""],
        **({} if is_exact else {"float_precision": "round_trip"}),
    )
    return _map_text(table, unescape_formula)


def new_output_folder(
    folder: Path | str | None, results: Iterable[str], name: str = "result"
) -> Path:
    """Make a writable folder that holds none of `results`; without `folder`, one in outputs/."""
    if folder is None:
        folder = Path("outputs", f"{datetime.now():%Y%m%d-%H%M%S}-{name}-{secrets.token_hex(3)}")
    folder = Path(folder).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Not tempfile, which on Windows takes a refusal for a name in use, and tries for hours.
        probe = folder / f".partial-{secrets.token_hex(4)}"
        probe.touch()
        with suppress(OSError):
            probe.unlink()
        _set_aside_unfinished(folder)
    except OSError as error:
        raise InputError(
            f"Cannot write to the output folder {folder}: {error.strerror}. Choose another folder."
        ) from error
    for result in results:
        if (folder / result).exists():
            raise InputError(
                f"{folder} already holds a result ({result}). "
                "Choose another folder, or move that one away."
            )
    return folder


def _set_aside_unfinished(folder: Path) -> None:
    """What a failed `saving` left may be all that there is of a long fit, so it is only moved."""
    marker = folder / _UNFINISHED
    if not marker.is_file():
        return
    names = marker.read_text(encoding="utf-8", errors="replace").splitlines()
    aside = folder / "unfinished" / f"{datetime.now():%Y%m%d-%H%M%S-%f}"
    for path in [path for path in folder.iterdir() if path.name in names]:
        aside.mkdir(parents=True, exist_ok=True)
        path.rename(aside / path.name)
    marker.unlink(missing_ok=True)


def check_version(found: Any, supported: int, source: Path | str) -> None:
    """Refuse a stored file that a later release wrote."""
    if not isinstance(found, int) or isinstance(found, bool) or found < 1:
        raise InputError(f"{source} has no valid format_version, so smtorch did not write it.")
    if found > supported:
        raise InputError(
            f"{source} has format version {found}, but this smtorch reads up to {supported}. "
            "Upgrade smtorch to open it."
        )


def shell_command(*words: Path | str) -> str:
    """A command line that can be pasted into this platform's shell."""
    texts = [str(word) for word in words]
    return subprocess.list2cmdline(texts) if os.name == "nt" else shlex.join(texts)


def program(name: str) -> str:
    """How to call a program of this environment: by its path, unless the shell would find it."""
    ours = shutil.which(name, path=sysconfig.get_path("scripts"))
    return name if ours in (None, shutil.which(name)) else str(ours)
