"""The papers on offer: every folder that declares claims."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pkgutil import iter_modules

from smtorch import papers as folder
from smtorch.errors import InputError, suggest
from smtorch.papers.claim import Paper


def paper_names() -> list[str]:
    names = (module.name for module in iter_modules(folder.__path__) if module.ispkg)
    return [name for name in names if find_spec(f"{folder.__name__}.{name}.claims")]


def select_papers(names: Sequence[str] = (), claims: Sequence[str] = ()) -> dict[str, Paper]:
    """The named papers, or all; with `claims`, cut down to those."""
    known = paper_names()
    for name in names:
        if name not in known:
            raise InputError(f"There is no paper named {name!r}. {suggest(name, known)}")
    papers = {
        name: import_module(f"{folder.__name__}.{name}.claims").PAPER for name in names or known
    }
    if not claims:
        return papers
    ids = [claim.id for paper in papers.values() for claim in paper.claims]
    for wanted in claims:
        if wanted not in ids:
            raise InputError(f"There is no claim {wanted!r}. {suggest(wanted, ids)}")
    chosen = {name: [c for c in paper.claims if c.id in claims] for name, paper in papers.items()}
    return {name: replace(papers[name], claims=kept) for name, kept in chosen.items() if kept}
