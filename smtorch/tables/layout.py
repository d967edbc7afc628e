"""Every choice about how a lab's files are read, as one object that saves to YAML."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from smtorch.errors import InputError
from smtorch.files import write_text
from smtorch.tables import yaml_files
from smtorch.tables.spelling import fold, to_feedback, to_number


def _keyword(value: object) -> object:
    return fold(value) if isinstance(value, str) else value


def _feedback(value: object) -> object:
    return (to_feedback(value) or value) if isinstance(value, str) else value


def _angle(value: object) -> float:
    angle = to_number(value if isinstance(value, str) else repr(_scalar(value)))
    if math.isnan(angle):
        raise ValueError("an angle is missing")
    return angle


def _scalar(value: object) -> object:
    if isinstance(value, list | dict):
        raise ValueError("expected one value, not a list")
    return value.item() if hasattr(value, "item") else value


def _as_list(value: object) -> list[object]:
    values = list(value) if isinstance(value, list | tuple) else [value]
    return [item for item in values if not yaml_files.is_nothing(item)]


Keyword = BeforeValidator(_keyword)
AsList = BeforeValidator(_as_list)
Angle = Annotated[float, BeforeValidator(_angle)]
Feedback = Annotated[Literal["cursor", "clamp", "none"], BeforeValidator(_feedback)]
Texts = Annotated[list[str], AsList]
Role = Annotated[
    Literal[
        "participant",
        "group",
        "trial",
        "target",
        "perturbation",
        "feedback",
        "clamp",
        "visible",
        "hand",
        "cursor",
    ],
    Keyword,
]
AngleRole = Annotated[Literal["target", "perturbation", "hand", "cursor"], Keyword]

ROLES: tuple[str, ...] = get_args(get_args(Role)[0])
ANGLE_ROLES: tuple[str, ...] = get_args(get_args(AngleRole)[0])
_COMPOUND_ROLES = ("participant", "group", "trial")


class Layout(BaseModel):
    """How to read a lab's files. What is left out is recognised, or asked for if ambiguous.

    Attributes:
        columns: The lab's name for each column. Participant, group and trial may take several
            names; an empty list switches a recognised column off.
        where: Keep only the rows with one of these values in each of these columns.
        recode: For each role, the lab's codes and what they stand for.
        missing: Further values that mean "no measurement", such as 999.
        units: `degrees` or `radians` for each angle.
        hand_direction: Whether the hand (or cursor) is `relative` to the target or `absolute`.
        flip: Angles whose sign is to be reversed.
        blank_perturbation: What an empty perturbation means.
        feedback: The trial type for a range of trials (`1-40`), or for a file by its name.
        perturbation: The perturbation for a range of trials, or for a file by its name.
        interleave: Files count trials separately and alternate, in the order given.
        encoding: The encoding of text files without a byte-order mark.
        sheets: The sheets of a workbook to read, or `all`.
        variable: The variable of a MATLAB file to read.
        trials_along: Whether trials run down the `rows` of MATLAB matrices or along `columns`.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    columns: dict[Role, Texts] = {}
    where: dict[str, Texts] = {}
    recode: dict[Role, dict[str, str]] = {}
    missing: Texts = []
    units: dict[AngleRole, Annotated[Literal["degrees", "radians"], Keyword]] = {}
    hand_direction: Annotated[Literal["relative", "absolute"] | None, Keyword] = None
    flip: Annotated[list[AngleRole], AsList] = []
    blank_perturbation: Annotated[Literal["clamp", "zero", "none"] | None, Keyword] = None
    feedback: dict[str, Feedback] = {}
    perturbation: dict[str, Angle] = {}
    interleave: bool = False
    encoding: str | None = None
    sheets: Texts = []
    variable: str | None = None
    trials_along: Annotated[Literal["rows", "columns"] | None, Keyword] = None

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        for role, names in self.columns.items():
            if len(names) > 1 and role not in _COMPOUND_ROLES:
                raise ValueError(f"{role} takes one column, but was given {len(names)}")
        if self.columns.get("hand") and self.columns.get("cursor"):
            raise ValueError("name a hand column or a cursor column, not both")
        return self

    @classmethod
    def load(cls, path: str | Path, encoding: str | None = None) -> "Layout":
        """Read a layout file."""
        file = Path(path)
        content = yaml_files.read_yaml(file, encoding)
        if not isinstance(content, dict):
            raise InputError(
                f"{file.name} is not a layout. It should hold keys such as 'columns:', "
                "like the layout.yaml that every fit writes."
            )
        yaml_files.check_format_version(content.pop("format_version", 1), file.name)
        return cls().updated(content, where=file.name)

    def updated(self, changes: dict[str, Any], where: str = "Reading options") -> "Layout":
        """This layout with `changes` on top; those to a mapping keep its other entries."""
        choices = self.model_dump()
        for key, value in yaml_files.tidy_keys(changes, choices, where).items():
            mergeable = isinstance(choices[key], dict) and isinstance(value, dict)
            choices[key] = choices[key] | value if mergeable else value
        try:
            return Layout.model_validate(choices)
        except ValidationError as error:
            raise yaml_files.explain(error, where) from None

    def save(self, path: str | Path) -> None:
        """Write the choices that differ from the defaults, for `--layout`."""
        choices = self.model_dump(exclude_defaults=True)
        if self.columns:
            choices["columns"] = {
                role: names[0] if len(names) == 1 else names for role, names in self.columns.items()
            }
        content = {"format_version": yaml_files.FORMAT_VERSION, **choices}
        write_text(Path(path), yaml.safe_dump(content, sort_keys=False, allow_unicode=True))
