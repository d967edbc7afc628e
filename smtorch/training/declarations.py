"""What a class declares, read from its source, since importing a model takes seconds."""

import ast
from collections.abc import Iterator
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import NamedTuple

import smtorch

_ROOTS = ("Learner", "Task")


class Declared(NamedTuple):
    module: str
    node: ast.ClassDef

    def lineage(self) -> Iterator["Declared"]:
        """The class, then its parents, up to `Learner` or `Task`."""
        yield self
        if not (self.module.startswith("smtorch.") and self.node.name in _ROOTS):
            for base in self.node.bases:
                yield from self.named(base).lineage()

    def named(self, expression: ast.expr) -> "Declared":
        return declared(f"{self.module}.{ast.unparse(expression).partition('[')[0]}")

    def tasks(self) -> list["Declared"]:
        for kind in self.lineage():
            for line in kind.node.body:
                match line:
                    case ast.Assign([ast.Name("tasks")], listed) | ast.AnnAssign(
                        ast.Name("tasks"), _, listed
                    ):
                        if not isinstance(listed, ast.Tuple):
                            raise LookupError
                        return [kind.named(task) for task in listed.elts]
        raise LookupError


def declared(target: str) -> Declared:
    """Raises `LookupError` where only running the code could tell."""
    module, *names = target.split(".")
    while names and _source(f"{module}.{names[0]}"):
        module += f".{names.pop(0)}"
    if not names or not (source := _source(module)):
        raise LookupError
    if module == "smtorch":
        return declared(f"smtorch.{smtorch._EXPORTS[names[0]]}.{'.'.join(names)}")
    package = module if source.stem == "__init__" else module.rpartition(".")[0]
    for line in reversed(_statements(source)):
        if isinstance(line, ast.ClassDef) and [line.name] == names:
            return Declared(module, line)
        for alias in line.names if isinstance(line, ast.Import | ast.ImportFrom) else ():
            if (alias.asname or alias.name) == names[0]:
                origin = [alias.name]
                if isinstance(line, ast.ImportFrom):
                    origin.insert(0, resolve_name("." * line.level + (line.module or ""), package))
                return declared(".".join([*origin, *names[1:]]))
    raise LookupError


@cache
def _statements(source: Path) -> list[ast.stmt]:
    return ast.parse(source.read_bytes()).body


def _source(module: str) -> Path | None:
    """`find_spec` alone would import the packages above `module`."""
    top, *inner = module.split(".")
    spec = find_spec(top) if top.isidentifier() else None
    for name in inner:
        spec = spec and PathFinder.find_spec(name, list(spec.submodule_search_locations or ()))
    return Path(spec.origin) if spec and spec.origin and spec.origin.endswith(".py") else None
