"""A digest of all the code that an experiment can reach, so that no stale result is reused."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_LIBRARIES = ("numpy", "scipy", "numba", "torch", "pandas")


@cache
def fingerprint(module: str) -> str:
    """Covers `module`, what it imports from this package, the shipped data and the libraries."""
    files, waiting = set(_PACKAGE.rglob("protocols/*")), [module]
    while waiting:
        source = _source(waiting.pop())
        if source is not None and source not in files:
            files.add(source)
            waiting += _imports(source)
    digest = hashlib.sha256(" ".join(map(metadata.version, _LIBRARIES)).encode())
    for path in sorted(files):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _source(module: str) -> Path | None:
    top, *parts = module.split(".")
    if top != _PACKAGE.name or "reports" in parts or "plots" in parts:  # Drawing changes no result.
        return None
    place = _PACKAGE.joinpath(*parts)
    candidates = (place / "__init__.py", place.with_suffix(".py"))
    return next((path for path in candidates if path.is_file()), None)


def _imports(source: Path) -> Iterator[str]:
    for node in ast.walk(ast.parse(source.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):  # The package uses absolute imports only.
            yield str(node.module)
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
