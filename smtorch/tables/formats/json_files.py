"""JSON: records, columns, documents nested by person, or a document on each line."""

import json
import re
from pathlib import Path
from typing import Any

from smtorch.errors import InputError
from smtorch.tables.decoding import MEGABYTE, check_file, read_text, text_start
from smtorch.tables.formats import trees
from smtorch.tables.formats.nested import sheet_from_tree
from smtorch.tables.formats.trees import Tree
from smtorch.tables.lookup import Lookup
from smtorch.tables.sheet import Sheet
from smtorch.tables.spelling import quote

LARGEST_JSON = 100 * MEGABYTE

_GAP = re.compile(r"[\s\x00\x1a\x1e\ufeff]*")
_CONTAINERS = {list, dict}


def is_json(path: Path, lookup: Lookup) -> bool:
    """A title in brackets may also open a CSV file, but not with a quote, number or bracket."""
    start = text_start(path, lookup.layout.encoding, 4096)
    if path.suffix.lower() in (".json", ".jsonl", ".ndjson"):
        return not re.match(r"\s*\w[^\n{\[]*[,;\t]", start)
    return bool(re.match(r'[\s\ufeff]*(?:\{\s*"|\[\s*[\[{])', start))


def read_json(path: Path, lookup: Lookup) -> Sheet:
    check_file(path, LARGEST_JSON)
    text, notes = read_text(path, lookup.layout.encoding)
    documents = _documents(path.name, text)
    content = documents[0] if len(documents) == 1 else documents
    sheet = sheet_from_tree(path.name, _tree(content, 1, path.name, lookup), lookup)
    sheet.notes[:0] = notes
    return sheet


def _documents(file: str, text: str) -> list[Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = dict(pairs)
        if len(fields) < len(pairs):
            seen: set[str] = set()
            twice = next(key for key, _ in pairs if key in seen or seen.add(key))  # type: ignore[func-returns-value]
            raise InputError(f"{file}: one object has the key {quote(twice)} twice. Rename one.")
        return fields

    decoder = json.JSONDecoder(object_pairs_hook=without_repeats, strict=False)
    documents, position = [], 0
    try:
        while (position := _GAP.match(text, position).end()) < len(text):  # type: ignore[union-attr]
            document, position = decoder.raw_decode(text, position)
            documents.append(document)
    except RecursionError:
        raise trees.too_deep(file) from None
    except json.JSONDecodeError as error:
        found = text[error.pos : error.pos + 20]
        cause = f"is not valid JSON at {quote(found)}" if found.strip() else "ends too early"
        raise InputError(
            f"{file}, line {error.lineno}, character {error.colno}: the file {cause} "
            f"({error.msg.removesuffix(' at').lower()}). Correct it, or export it again."
        ) from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{file} holds a number of thousands of digits. Correct it.") from None
    return documents


def _tree(value: Any, depth: int, file: str, lookup: Lookup) -> Tree:
    if type(value) not in _CONTAINERS:
        return trees.single(value)
    if depth > trees.DEEPEST:
        raise trees.too_deep(file)
    if isinstance(value, dict):
        fields = {key: _tree(item, depth + 1, file, lookup) for key, item in value.items()}
        return trees.record(fields, lookup)
    if not _CONTAINERS & set(map(type, value)):
        return trees.vector(value)
    if columns := _plain_columns(value):
        return columns
    if _is_matrix(value):
        return trees.vector([number for row in value for number in row]).reshape(len(value), -1)
    return trees.sequence([_tree(item, depth + 1, file, lookup) for item in value], lookup)


def _is_matrix(rows: list[Any]) -> bool:
    if len(rows) < 2 or set(map(type, rows)) != {list} or len(set(map(len, rows))) > 1:
        return False
    kinds = {type(cell) for row in rows for cell in row}
    return len(rows[0]) > 1 and kinds <= {int, float, type(None)}


def _plain_columns(rows: list[Any]) -> trees.Record:
    """A quick way for the commonest list: records with the same keys and single values."""
    if not all(isinstance(row, dict) and row.keys() == rows[0].keys() for row in rows):
        return {}
    columns = {key.strip(): [row[key] for row in rows] for key in rows[0]}
    if any(_CONTAINERS & set(map(type, cells)) for cells in columns.values()):
        return {}
    return {key: trees.vector(cells) for key, cells in columns.items()}
