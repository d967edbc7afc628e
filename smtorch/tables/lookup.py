"""What a reader may know of a column's role before there is a table to assign roles in."""

from collections.abc import Iterable, Sequence
from functools import cache

from smtorch.errors import InputError
from smtorch.tables.layout import Layout
from smtorch.tables.names import Vocabulary, find_columns, index_role_of, role_of

PERSONAL = ("participant", "group")
MEASURED = ("hand", "cursor")
TRIAL_TYPE = ("feedback", "clamp", "visible", "endpoint")
SCHEDULE = ("perturbation", "target", *TRIAL_TYPE, "clamp_size")


class Lookup:
    """Roles by name alone. A name that the layout gives but the file lacks is no error here."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.vocabulary = Vocabulary(layout)
        self._given = {str(role): names for role, names in layout.columns.items()}
        if self._given.get("cursor"):
            self._given["hand"] = []
        self.knows = cache(self.vocabulary.knows)
        self.ranked_role = cache(self._ranked_role)
        self.is_named = cache(self._is_named)

    def role(self, header: str) -> str | None:
        found = self.ranked_role(header)
        return found[0] if found else None

    def columns(self, role: str, headers: Iterable[str]) -> list[str]:
        """The headers that the layout gives this role, or else the surest recognised one."""
        found = [header for header in headers if self.role(header) == role]
        if role in self._given:
            return [header for name in self._given[role] for header in _meant(name, found)]
        return sorted(found, key=lambda header: self.ranked_role(header) or ())[:1]

    def is_named_as(self, header: str, *roles: str) -> bool:
        return any(_meant(name, [header]) for role in roles for name in self._given.get(role, []))

    def _is_named(self, header: str) -> bool:
        conditions = [*self.layout.where, *self.layout.mask]
        in_condition = any(_meant(name, [header]) for name in conditions)
        return in_condition or self.is_named_as(header, *self._given)

    def _ranked_role(self, header: str) -> tuple[str, int] | None:
        # The group comes last, as its column may play a second role.
        for role in sorted(self._given, key="group".__eq__):
            if self.is_named_as(header, role):
                return role, -1
        found = (self.layout.measure == "index" and index_role_of(header)) or role_of(header)
        return found if found and found[0] not in self._given else None


def is_for_protocol(layout: Layout) -> bool:
    """Whether only the schedule is wanted."""
    return layout.columns.get("hand") == [] == layout.columns.get("cursor")


def _meant(name: str, headers: Sequence[str]) -> list[str]:
    def find(part: str) -> list[str]:
        try:
            return [header for header in find_columns(part, headers, "") if header in headers]
        except InputError:
            return []

    return find(name) or [header for part in name.split("+") for header in find(part)]
