"""R's .rds and .rda files. Only data is taken from them; functions and models are passed over."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from rdata.conversion import convert_char
from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectType, parse_data

from smtorch.errors import InputError
from smtorch.tables.decoding import LARGEST_FILE, unpack
from smtorch.tables.formats import trees
from smtorch.tables.formats.nested import sheet_from_tree
from smtorch.tables.formats.trees import Tree
from smtorch.tables.lookup import Lookup
from smtorch.tables.sheet import MOST_ROWS, Sheet, as_objects

_NUMBERS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL)
_CONTAINER_CLASSES = {"data.frame", "list", "AsIs", "by"}


def read_r(path: Path, lookup: Lookup) -> Sheet:
    data = unpack(path, LARGEST_FILE)
    workspace = data.startswith(b"RD")
    try:
        with warnings.catch_warnings():
            # rdata warns about the file's extension, and about parts that hold no data.
            warnings.simplefilter("ignore")
            parsed = parse_data(data, altrep_constructor_dict=_sequences_within_limit(path))
            converter = _Converter(path.name, lookup, parsed.extra.encoding)
            tree = converter.tree(parsed.object, 0)
    except InputError:
        raise
    except RecursionError:
        raise InputError(
            f"{path.name} is nested too deeply, or holds many hundreds of variables. "
            "Save the data frame alone with saveRDS."
        ) from None
    except Exception as error:  # A damaged file can fail anywhere in the parser.
        raise InputError(
            f"{path.name} cannot be read as an R data file. "
            "Save the data frame alone with saveRDS, or export it with write.csv."
        ) from error
    return sheet_from_tree(path.name, tree, lookup, workspace)


def _sequences_within_limit(path: Path) -> dict[bytes, Any]:
    """R stores `1:n` as three numbers, which rdata writes out whatever `n` is."""
    total = 0

    def limited(name: bytes) -> Any:
        def construct(state: RObject) -> Any:
            nonlocal total
            total += state.value[0]
            if not (0 <= state.value[0] <= MOST_ROWS and total <= 4 * MOST_ROWS):
                raise InputError(f"{path.name} has over {MOST_ROWS:,} rows, the limit. Split it.")
            return DEFAULT_ALTREP_MAP[name](state)

        return construct

    compact = (b"compact_intseq", b"compact_realseq")
    return {**DEFAULT_ALTREP_MAP, **{name: limited(name) for name in compact}}


class _Converter:
    """rdata's own converter stops at the first list column or model, so this one goes by type."""

    def __init__(self, file: str, lookup: Lookup, encoding: str | None) -> None:
        self.file = file
        self.lookup = lookup
        self.encoding = encoding or "utf-8"

    def tree(self, item: RObject, depth: int) -> Tree:
        if depth > trees.DEEPEST:
            raise trees.too_deep(self.file)
        kind = item.info.type
        if kind is RObjectType.LIST:
            return {name: self.tree(value, depth + 1) for name, value in self._pairs(item)}
        attributes = dict(self._pairs(item.attributes))
        classes = set(self._texts(attributes.get("class")))
        if kind in (*_NUMBERS, RObjectType.STR):
            return self._array(item, attributes, classes)
        if kind is not RObjectType.VEC or (classes and not classes & _CONTAINER_CLASSES):
            return trees.NOTHING
        values = [self.tree(value, depth + 1) for value in item.value]
        names = self._texts(attributes.get("names"))
        if not names or not all(names):
            return trees.sequence(values, self.lookup)
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            if self.lookup.knows(twice) or "data.frame" not in classes:
                raise InputError(f"{self.file} has two columns named {twice!r}. Rename one.")
        fields = dict(zip(names, values, strict=True))
        return fields if "data.frame" in classes else trees.record(fields, self.lookup)

    def _pairs(self, item: RObject | None) -> Iterator[tuple[str, RObject]]:
        while item is not None and item.info.type is RObjectType.LIST:
            symbol = item.tag and (item.tag.referenced_object or item.tag)
            value, item = item.value
            if symbol:
                yield self._text(symbol.value), value

    def _text(self, item: RObject) -> Any:
        text = convert_char(item, default_encoding=self.encoding)
        # Old files do not state their encoding; those from Windows are mostly in this one.
        return text.decode("cp1252", errors="replace") if isinstance(text, bytes) else text

    def _texts(self, item: RObject | None) -> list[Any]:
        is_text = item is not None and item.info.type is RObjectType.STR
        return list(map(self._text, item.value)) if item and is_text else []

    def _array(self, item: RObject, attributes: dict[str, RObject], classes: set[str]) -> Tree:
        if item.info.type is RObjectType.STR:
            values = as_objects(self._texts(item))
        elif "factor" in classes:
            levels = as_objects([None, *self._texts(attributes["levels"])])
            values = levels[np.ma.filled(item.value, 0)]
        elif "integer64" in classes:
            whole = item.value.view(np.int64).tolist()
            values = trees.vector([None if number == -(2**63) else number for number in whole])
        else:
            values = np.ma.filled(item.value.astype(np.float64), np.nan)
            # R's NA is a signalling NaN, about which NumPy warns in every sum.
            values[np.isnan(values)] = np.nan
        if "dim" not in attributes:
            return np.squeeze(values)
        values = values.reshape(attributes["dim"].value, order="F")
        labels = attributes.get("dimnames")
        names = self._texts(labels.value[1]) if labels and values.ndim == 2 else []
        if self.lookup.vocabulary.count(list(filter(None, names))) > 1:
            return dict(zip(names, values.T, strict=True))
        return np.squeeze(values)
