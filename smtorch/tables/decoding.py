"""From a file to its bytes and its text: the one place that decides an encoding."""

import bz2
import codecs
import gzip
import lzma
from pathlib import Path
from typing import Any

from smtorch.errors import InputError

MEGABYTE = 1_000_000
LARGEST_FILE = 200 * MEGABYTE
LARGEST_UNPACKED = 1000 * MEGABYTE

_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh9": bz2, b"\xfd7zXZ\0": lzma}

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_file(path: Path, limit: int | None = LARGEST_FILE) -> None:
    """Refuse a file that is absent, unreadable, empty or too large, without reading it."""
    try:
        if not path.is_file():
            cause = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {cause}. Check the path.")
        size = path.stat().st_size
        path.open("rb").close()
    except OSError as error:
        raise InputError(
            f"{path} cannot be opened ({error.strerror}). "
            "Check its permissions, and close it in other programs."
        ) from error
    if size == 0:
        raise InputError(f"{path} is empty. Save or export it again.")
    if limit and size > limit:
        raise InputError(
            f"{path} is {size / MEGABYTE:,.0f} MB, over the limit of {limit // MEGABYTE} MB. "
            "Check that it is the right file, or split it."
        )


def too_large_unpacked(path: Path, limit: int = LARGEST_UNPACKED) -> InputError:
    return InputError(
        f"{path.name} unpacks to over {limit // MEGABYTE:,} MB, the limit. "
        "Save the trial table alone, or split it."
    )


def is_packed(start: bytes) -> bool:
    return start.startswith(tuple(_PACKERS))


def unpacked_start(path: Path) -> bytes:
    """The first bytes inside a compressed file; none if it is damaged."""
    try:
        return _unpacked(path, 64)
    except InputError:
        return b""


def unpack(path: Path, limit: int) -> bytes:
    """The file's content, whether or not it is compressed with gzip, bzip2 or xz."""
    data = _unpacked(path, limit + 1)
    if len(data) > limit:
        raise too_large_unpacked(path, limit)
    return data


def _unpacked(path: Path, most: int) -> bytes:
    with path.open("rb") as stream:
        start = stream.read(8)
        stream.seek(0)
        packer = next((packer for mark, packer in _PACKERS.items() if start.startswith(mark)), None)
        try:
            return (packer.open(stream) if packer else stream).read(most)
        except Exception as error:  # Each packer has errors of its own.
            raise InputError(
                f"{path.name} is damaged or cut short. Copy or save it again."
            ) from error


def text_start(path: Path, encoding: str | None, length: int) -> str:
    """Roughly the file's first characters, for a look at a file that may be too large to read."""
    with path.open("rb") as stream:
        data = stream.read(length)
    try:
        return data.decode(_known_encoding(data, encoding) or "utf-8", errors="replace")
    except LookupError:
        return ""


def _known_encoding(data: bytes, given: str | None) -> str | None:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    return marked or given or _unmarked_utf16(data)


def read_text(path: Path, encoding: str | None = None) -> tuple[str, list[str]]:
    """The file's text, and a note if its encoding had to be assumed."""
    data = path.read_bytes()
    if known := _known_encoding(data, encoding):
        return _decode(data, known, path), []
    try:
        return data.decode("utf-8"), []
    except UnicodeDecodeError as error:
        _refuse_mixed_encodings(data, error.start, path)
    note = (
        f"{path.name} is neither UTF-8 nor UTF-16 and was read as cp1252. "
        "If its text looks wrong, name the code page with --encoding."
    )
    return _decode(data, "cp1252", path), [note]


def is_utf8(data: bytes) -> bool:
    return data.decode("utf-8", errors="ignore").encode() == data


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:400]
    if start[1::2].count(0) > len(start) / 4 > start[::2].count(0):
        return "utf-16-le"
    if start[::2].count(0) > len(start) / 4 > start[1::2].count(0):
        return "utf-16-be"
    return None


def _refuse_mixed_encodings(data: bytes, position: int, path: Path) -> None:
    """Reading mostly-UTF-8 text as cp1252 would spell one name in two ways."""
    readable = data.decode("utf-8", errors="replace")
    broken = readable.count("\ufffd")
    accented = len(readable) - len(readable.encode("ascii", errors="ignore")) - broken
    if accented > 2 * broken:
        line = data.count(b"\n", 0, position) + 1
        raise InputError(
            f"{path.name}, line {line}: the file is UTF-8 but for a character on this line. "
            "Retype it, or name the encoding with --encoding."
        )


def _decode(data: bytes, encoding: str, path: Path) -> str:
    try:
        return data.decode(encoding)
    except LookupError as error:
        raise InputError(
            f"{encoding!r} is not a text encoding. Give --encoding a name such as cp1250 or gbk."
        ) from error
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{path.name}, line {line}: this is not {encoding} text. "
            "Name the encoding with --encoding, or save the file as UTF-8."
        ) from error
