"""A MATLAB file's size and nesting, checked before its parser takes the file at its word."""

import math
import struct
import zlib
from pathlib import Path

from smtorch.errors import InputError
from smtorch.tables.decoding import LARGEST_UNPACKED, too_large_unpacked
from smtorch.tables.formats.trees import DEEPEST, too_deep

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = frozenset([1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18])
_CELL, _STRUCT = 1, 2
_MOST_ARRAYS = 5_000_000


def check_limits(path: Path) -> None:
    """Raise an InputError beyond a limit, and another error for a file that is damaged."""
    with path.open("rb") as stream:
        header = stream.read(_HEADER)
    order = {b"IM": "<", b"MI": ">"}.get(header[126:])
    if order is None:
        return  # Version 4 has neither compression nor nesting.
    if struct.unpack(f"{order}H", header[124:126])[0] == 0x0200:
        _check_hdf5(path)
        return
    variables = _variables(memoryview(path.read_bytes()), order)
    sizes = [
        struct.unpack(f"{order}II", zlib.decompressobj().decompress(data[:4096], 8))[1]
        if packed
        else len(data)
        for packed, data in variables
    ]
    if sum(sizes) > LARGEST_UNPACKED:
        raise too_large_unpacked(path)
    for (packed, data), size in zip(variables, sizes, strict=True):
        content = zlib.decompressobj().decompress(data, size + 8) if packed else data
        _check_elements(content, order, path)


def _variables(data: memoryview, order: str) -> list[tuple[bool, memoryview]]:
    found, position = [], _HEADER
    while position < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        end = position + 8 + size
        if kind not in (_MATRIX, _COMPRESSED) or end > len(data):
            raise ValueError("not a whole variable")
        packed = kind == _COMPRESSED
        found.append((packed, data[position + 8 * packed : end]))
        position = end
    return found


def _check_elements(data: bytes | memoryview, order: str, path: Path) -> None:
    """The compiled parser would crash on an unknown type, and recurse without end."""
    tag = struct.Struct(f"{order}II").unpack_from
    ends: list[int] = []
    position = arrays = 0
    while position + 8 <= len(data):
        kind, size = tag(data, position)
        if kind >> 16:  # Up to four bytes are kept within the tag.
            kind, size = kind & 0xFFFF, 0
        while ends and ends[-1] <= position:
            ends.pop()
        position += 8
        if kind == _MATRIX:
            ends.append(position + size)
            arrays += 1
            if len(ends) > DEEPEST:
                raise too_deep(path.name)
            if arrays > _MOST_ARRAYS:
                raise _too_many(path)
            if size:
                _check_container(data, position, order)
        elif kind in _DATA_TYPES and position + size <= len(data):
            position += size + -size % 8
        else:
            raise ValueError("not an element")


def _check_container(data: bytes | memoryview, position: int, order: str) -> None:
    """A cell array is allocated at its stated size, before any cell is read."""
    flags, _, _, size = struct.unpack_from(f"{order}4I", data, position + 8)
    if flags & 0xFF in (_CELL, _STRUCT):
        sides = struct.unpack_from(f"{order}{min(size // 4, 32)}I", data, position + 24)
        if math.prod(sides) > len(data):
            raise ValueError("more cells than bytes")


def _check_hdf5(path: Path) -> None:
    import h5py

    total = 0

    def add(name: str, item: object) -> None:
        nonlocal total
        total += getattr(item, "nbytes", 0)
        if total > LARGEST_UNPACKED:
            raise too_large_unpacked(path)
        if name.count("/") > DEEPEST:
            raise too_deep(path.name)

    with h5py.File(path, "r") as file:
        file.visititems(add)


def _too_many(path: Path) -> InputError:
    return InputError(
        f"{path.name} holds over {_MOST_ARRAYS:,} arrays, the limit. Save the trials alone."
    )
