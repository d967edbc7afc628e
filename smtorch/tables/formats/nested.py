"""Finding the trials in a tree, wherever they lie, with what the records round them add."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from smtorch.errors import InputError
from smtorch.tables.formats.levels import Part, Step, join_parts
from smtorch.tables.formats.matrices import sheet_from_fields
from smtorch.tables.formats.trees import Record, Tree, flat, is_single, role_in, short_name
from smtorch.tables.lookup import MEASURED, PERSONAL, SCHEDULE, Lookup
from smtorch.tables.names import role_of
from smtorch.tables.sheet import MOST_ROWS, Sheet, as_text
from smtorch.tables.spelling import fold, quote

_MOST_PARTS = 100_000


@dataclass(frozen=True)
class _Place:
    """How a record was reached, and the fields met on the way, outermost first."""

    route: tuple[str, ...] = ()
    steps: tuple[Step, ...] = ()
    around: tuple[Record, ...] = ()


@dataclass
class _Search:
    file: str
    lookup: Lookup
    workspace: bool
    lead: str | None = None
    notes: list[str] = field(default_factory=list)
    settings: list[str] = field(default_factory=list)

    def holds(self, tree: Tree) -> bool:
        """Whether the leading role has a vector or matrix anywhere in the tree."""
        if isinstance(tree, list):
            return any(self.holds(item) for item in tree if not isinstance(item, np.ndarray))
        if not isinstance(tree, dict):
            return False
        return self.holds_itself(tree) or any(map(self.holds, tree.values()))

    def holds_itself(self, fields: Record, single_too: bool = False) -> bool:
        """Also true of `hand: {angle: [...]}`, whose name lies on two levels."""
        for name, value in fields.items():
            inner = flat({name: value}) if isinstance(value, dict) else {name: value}
            for dotted, values in inner.items():
                is_data = _is_series(values) or (single_too and np.size(values) == 1)  # type: ignore[arg-type]
                own = dotted == name and role_in(name, self.lookup) == self.lead
                if (own or self.lookup.role(dotted) == self.lead) and is_data:
                    return True
        return False

    def records(
        self, tree: Tree, place: _Place, wanted: list[str]
    ) -> Iterator[tuple[Record, _Place]]:
        """Each record that holds trials."""
        if isinstance(tree, list):
            yield from self._in_list(tree, place, wanted)
        elif isinstance(tree, dict):
            yield from self._in_record(tree, place, wanted)

    def _in_list(
        self, items: list[Tree], place: _Place, wanted: list[str]
    ) -> Iterator[tuple[Record, _Place]]:
        for index, item in enumerate(items):
            step = Step(".".join(place.route), str(index + 1), keyed=False)
            around = tuple(
                _for_item(outer, index, len(items), self.lookup) for outer in place.around
            )
            inner = _Place(place.route, (*place.steps, step), around)
            if self.holds(item) or (isinstance(item, dict) and self.holds_itself(item, True)):
                yield from self.records(item, inner, wanted)
            else:
                self.notes.append(
                    f"{self.file}: {step.label} holds no {self.lead}, and was skipped."
                )

    def _in_record(
        self, fields: Record, place: _Place, wanted: list[str]
    ) -> Iterator[tuple[Record, _Place]]:
        children = {name: value for name, value in fields.items() if self.holds(value)}
        others = {name: value for name, value in fields.items() if name not in children}
        chosen = _child_named(wanted, fields)
        named_itself = bool(self.lookup.layout.variable) and not wanted
        if chosen:
            name, wanted = chosen
            children = {name: fields[name]}
            others = {key: value for key, value in others.items() if key != name and place.steps}
        elif wanted:
            raise LookupError
        elif not children or (
            self.holds_itself(others) and (named_itself or not self._is_whole(children))
        ):
            yield others if children else fields, place
            return
        elif self.holds_itself(others) and (place.route or not self.workspace):
            routes = [place.route, *((*place.route, name) for name in children)]
            raise several_tables(self.file, [".".join(route) for route in routes if route])
        children = self._fullest(children)
        if not place.steps and self.lookup.layout.is_first_format:
            others = {}
        elif self.workspace and not place.route and self._is_whole(children):
            # A table stands by itself. Single values beside it are the script's, not the study's.
            others = flat(others)
            self.settings += [
                f"{name} = {as_text(value.item())}"
                for name, value in others.items()
                if isinstance(value, np.ndarray) and value.size == 1
            ]
            others = {name: value for name, value in others.items() if _is_series(value)}
        around = (*place.around, flat(others))
        for name, child in children.items():
            if len(children) == 1:
                inner = _Place((*place.route, name), place.steps, around)
            else:
                step = Step(".".join(place.route), name, keyed=True)
                inner = _Place((*place.route, name), (*place.steps, step), around)
            yield from self.records(child, inner, wanted)

    def _known(self, tree: Tree) -> int:
        if isinstance(tree, dict):
            names = [short_name(name, self.lookup) for name in flat(tree)]
            return max([self.lookup.vocabulary.count(names), *map(self._known, tree.values())])
        return max(map(self._known, tree[:3]), default=0) if isinstance(tree, list) else 0

    def _fullest(self, children: Record) -> Record:
        """A struct with nothing but a hand is a summary, if there is a real table beside it."""
        if len(children) < 2:
            return children
        return {
            name: child for name, child in children.items() if self._known(child) > 1
        } or children

    def _is_whole(self, children: Record) -> bool:
        return all(self._known(child) > 1 for child in children.values())


def sheet_from_tree(file: str, tree: Tree, lookup: Lookup, workspace: bool = False) -> Sheet:
    """The one table of trials in a file. In a `workspace`, the outermost fields are variables."""
    search = _Search(file, lookup, workspace)
    variable = lookup.layout.variable
    wanted = variable.split(".") if variable else []
    try:
        search.lead = _lead(_select(tree, wanted), search)
        if search.lead:
            found = []
            for item in search.records(tree, _Place(), wanted):
                found.append(item)
                if len(found) > _MOST_PARTS:
                    raise InputError(
                        f"{file} has over {_MOST_PARTS:,} tables, the limit. Split it."
                    )
        else:
            found = [_likeliest(_select(tree, wanted), _Place(tuple(wanted)), search)]
    except LookupError:
        names = ", ".join(dict.fromkeys(route for route, _ in _containers(tree) if route))
        fix = f"Give --variable one of: {names[:300]}." if names else "Leave out --variable."
        raise InputError(f"{file} has no table or struct {quote(variable)}. {fix}") from None
    parts, rows = [], 0
    for fields, place in found:
        try:
            parts.append(_part(file, fields, place, lookup))
        except InputError as error:
            routes = list(dict.fromkeys(".".join(place.route) for _, place in found))
            if len(routes) == 1:
                raise
            raise InputError(f"{error}\n{several_tables(file, routes)}") from None
        rows += len(parts[-1].sheet.rows)
        if rows > MOST_ROWS:
            raise InputError(f"{file} has over {MOST_ROWS:,} rows, the limit. Split it.")
    sheet = join_parts(file, parts, lookup)
    sheet.notes += search.notes[:5]
    sheet.remarks += search.settings
    return sheet


def several_tables(file: str, routes: list[str]) -> InputError:
    return InputError(
        f"{file} holds several tables: {', '.join(routes[:20])}. Choose with --variable NAME."
    )


def _is_series(tree: Tree) -> bool:
    """An array of several values, or a list of such arrays."""
    if isinstance(tree, list):
        return any(map(_is_series, tree))
    return isinstance(tree, np.ndarray) and not is_single(tree)


def _child_named(wanted: list[str], fields: Record) -> tuple[str, list[str]] | None:
    """The field that a dotted name begins with, and the rest. R's names may hold dots too."""
    for spell in (str, fold):
        for length in range(len(wanted), 0, -1):
            for name, value in fields.items():
                if spell(name) == spell(".".join(wanted[:length])) and isinstance(
                    value, dict | list
                ):
                    return name, wanted[length:]
    return None


def _select(tree: Tree, wanted: list[str]) -> Tree:
    if not wanted:
        return tree
    if isinstance(tree, list):
        return [_select(item, wanted) for item in tree if not is_single(item)]
    chosen = _child_named(wanted, tree) if isinstance(tree, dict) else None
    if not chosen:
        raise LookupError
    return _select(tree[chosen[0]], chosen[1])  # type: ignore[call-overload]


def _lead(tree: Tree, search: _Search) -> str | None:
    """The role whose vectors mark where the trials are."""
    for role in (*MEASURED, "trial", *SCHEDULE):
        if replace(search, lead=role).holds(tree):
            return role
    return None


def _containers(tree: Tree, route: str = "") -> Iterator[tuple[str, Record]]:
    if isinstance(tree, dict):
        yield route, tree
        for name, value in tree.items():
            yield from _containers(value, f"{route}.{name}".lstrip("."))
    elif isinstance(tree, list):
        for item in tree[:3]:
            yield from _containers(item, route)


def _likeliest(tree: Tree, place: _Place, search: _Search) -> tuple[Record, _Place]:
    """With no name to go by, the largest record, so that a message can list its columns."""
    count = search.lookup.vocabulary.count
    records = list(_containers(tree))
    if not any(isinstance(value, np.ndarray) for _, fields in records for value in fields.values()):
        raise InputError(
            f"{search.file} holds no table with named columns. Give the values names, as the "
            "fields of a struct, record or data frame, or save them as CSV with a header."
        )
    route, fields = max(records, key=lambda found: (count(list(found[1])), len(found[1])))
    return fields, _Place((*place.route, *filter(None, [route])))


def _for_item(outer: Record, index: int, count: int, lookup: Lookup) -> Record:
    """Beside a list of people, a vector of as many codes or groups gives each their own."""

    def own(name: str, value: Tree) -> Tree:
        if isinstance(value, np.ndarray) and value.shape == (count,):
            is_condition = lookup.is_named(name) and not lookup.role(name)
            if role_in(name, lookup) in PERSONAL or is_condition:
                return value[index : index + 1].reshape(())
        return value

    return {name: own(name, value) for name, value in outer.items()}


def _part(file: str, fields: Record, place: _Place, lookup: Lookup) -> Part:
    """The record's own fields come first. Those round it fill the roles that are still free."""
    merged: Record = {}
    borrowed: set[str] = set()
    taken: set[str | None] = set()
    layers: list[Record] = [
        {name: value for name, value in fields.items() if not isinstance(value, dict)},
        flat({name: value for name, value in fields.items() if isinstance(value, dict)}),
        *reversed(place.around),
    ]
    for depth, layer in enumerate(layers):
        shorts = [short_name(name, lookup) for name in layer]
        for (name, value), short in zip(layer.items(), shorts, strict=True):
            found = lookup.ranked_role(short) or role_of(short)
            # A vague name says little once its owner is cut off: `screen.id` is no participant.
            vague = bool(found and found[1] > 1 and short != name)
            if found and found[0] in taken and found[1] >= 0:
                continue
            header = name if vague or shorts.count(short) > 1 else short
            if header not in merged or (is_single(merged[header]) and _is_series(value)):
                merged[header] = value
                borrowed |= {header} if depth else set()
        # A single value of the schedule may yet lose to a vector.
        taken |= {
            role
            for name, value in merged.items()
            if (role := lookup.role(name)) in PERSONAL or _is_series(value)
        }
    route = ".".join(place.route)
    name = f"{file}, variable {route}" if route and not place.steps else file
    where = f"{file}, {', '.join(step.label for step in place.steps)}" if place.steps else name
    sheet, singles = sheet_from_fields(where, merged, borrowed, lookup, nested=bool(place.steps))
    sheet.name = name
    return Part(sheet, place.steps, route, singles, borrowed)
