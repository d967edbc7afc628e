"""Every choice about how a lab's files are read, as one object that saves to YAML."""

import math
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from smtorch.errors import InputError
from smtorch.files import write_text
from smtorch.tables import yaml_files
from smtorch.tables.spelling import fold, squeeze, to_feedback, to_number

FORMAT_VERSION = 2


def _keyword(value: object) -> object:
    return fold(value) if isinstance(value, str) else value


def _feedback(value: object) -> object:
    if not isinstance(value, str):
        return value
    return to_feedback(value) or {"field": "cursor", "channel": "clamp"}.get(fold(value), value)


def _seconds(value: object) -> float:
    seconds = to_number(re.sub(r"(?i)\s*(s|secs?|seconds?)$", "", str(_scalar(value))))
    if not seconds >= 0:
        raise ValueError("give 0 or more seconds")
    return seconds


def _distance(value: object) -> float | str:
    text = str(_scalar(value)).strip()
    if squeeze(text) == "peakspeed":
        return "peak_speed"
    try:
        share = to_number(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = math.nan
    if not 0 < share <= 1:
        raise ValueError(f"give a share of the reach, above 0 and up to 1, or peak_speed: {text!r}")
    return share


def _pattern(value: object) -> object:
    if isinstance(value, list | tuple):
        return "|".join(re.escape(str(name)) for name in value)
    try:
        re.compile(str(value))
    except re.error as error:
        raise ValueError(f"not a regular expression ({error}). An example is s[0-9]+") from None
    return value


def _conditions(value: object) -> object:
    """`excluded=1`, as on the command line, or a list of such, stands for a mapping."""
    if isinstance(value, dict):
        return value
    conditions: dict[str, list[str]] = {}
    for text in _as_list(value):
        name, equals, wanted = str(text).partition("=")
        if not equals:
            raise ValueError("give a column and its value, as in {excluded: 1}")
        conditions.setdefault(name.strip(), []).append(wanted.strip())
    return conditions


def _cell_values(value: object) -> list[object]:
    """Here an empty text is a value too: that of a blank cell."""
    values = list(value) if isinstance(value, list | tuple | set) else [value]
    return [str(_scalar(item)) if item is not None else "" for item in values]


def _point(value: object) -> list[float] | str:
    if _keyword(value) == "first":
        return "first"
    parts = _names(value)
    if len(parts) != 2:
        raise ValueError("give x and y, as in 960,540, or the word first")
    return [_angle(part) for part in parts]


def _names(value: object) -> list[object]:
    if isinstance(value, str):
        return [name.strip() for name in value.split(",") if name.strip()]
    return [str(name) if isinstance(name, Path) else name for name in _as_list(value)]


def _angle(value: object) -> float:
    angle = to_number(value if isinstance(value, str) else repr(_scalar(value)))
    if math.isnan(angle):
        raise ValueError("a number is missing")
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
Seconds = Annotated[float, BeforeValidator(_seconds)]
CellValues = Annotated[list[str], BeforeValidator(_cell_values)]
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
        "aim",
        "pause",
        "break_before",
        "clamp_size",
        "hidden",
        "endpoint",
        "x",
        "y",
        "time",
    ],
    Keyword,
]
AngleRole = Annotated[Literal["target", "perturbation", "hand", "cursor", "aim"], Keyword]

ROLES: tuple[str, ...] = get_args(get_args(Role)[0])
ANGLE_ROLES: tuple[str, ...] = get_args(get_args(AngleRole)[0])
MOST_COLUMNS = {"participant": 20, "group": 20, "trial": 20, "target": 2, "perturbation": 2}
_FIRST_ROLES = ROLES[: ROLES.index("aim")]
_SECOND_KEYS = frozenset(
    ["people_columns", "target", "mask", "mirrored_hand", "file_order", "at_distance"]
) | {"measure", "break_seconds", "pause_unit", "start", "y_axis", "ignore"}


class Layout(BaseModel):
    """How to read a lab's files. What is left out is recognised, or asked for if ambiguous.

    Attributes:
        columns: The lab's name for each column. Participant, group and trial may take several
            names; an empty list switches a recognised column off.
        ignore: Columns that have no role, and about which nothing is to be asked.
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
        trials_along: Whether trials run down the `rows` of a matrix or sheet or along `columns`.
        people_columns: A regular expression for the columns that each hold one person's hand.
        target: The direction of the one target, where no column holds it.
        mask: Empty the hand, and keep the trial, where one of these columns has such a value.
        mirrored_hand: The hand was flipped for some people, so that all learn the same way.
        file_order: Words from the names of a person's files or sheets, in the order run.
        at_distance: Where on a path the hand is taken: a share of the reach, or `peak_speed`.
        start: The x and y at which every path starts, or `first` for its own first sample.
        y_axis: Whether a path's y grows `up`, or `down` as on a screen.
        measure: Whether the hand is an `angle`, or the adaptation `index` of a force field.
        break_seconds: How long the breaks lasted that a 0/1 column marks.
        pause_unit: The unit of the pause column.
        format_version: The version of the file that these choices came from.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    columns: dict[Role, Texts] = {}
    ignore: Texts = []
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
    people_columns: Annotated[str, BeforeValidator(_pattern)] | None = None
    target: Angle | None = None
    mask: Annotated[dict[str, CellValues], BeforeValidator(_conditions)] = {}
    mirrored_hand: bool = False
    file_order: Annotated[list[str], BeforeValidator(_names)] = []
    at_distance: Annotated[float | Literal["peak_speed"], BeforeValidator(_distance)] | None = None
    start: Annotated[list[float] | Literal["first"], BeforeValidator(_point)] | None = None
    y_axis: Annotated[Literal["up", "down"] | None, Keyword] = None
    measure: Annotated[Literal["angle", "index"], Keyword] = "angle"
    break_seconds: Seconds | None = None
    pause_unit: Annotated[Literal["s", "ms", "min"] | None, Keyword] = None
    format_version: int = FORMAT_VERSION

    @property
    def is_first_format(self) -> bool:
        """Whether these choices are held to what the first format meant.

        It had no aims or pauses, and asked less: what is now a question is then only a warning.
        """
        if self.format_version > 1 or set(self.columns) - set(_FIRST_ROLES):
            return False
        return not self.model_dump(include=set(_SECOND_KEYS), exclude_defaults=True)

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        for role, names in self.columns.items():
            if len(names) > MOST_COLUMNS.get(role, 1):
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
        stated = content.pop("format_version", FORMAT_VERSION)
        version = yaml_files.check_format_version(stated, FORMAT_VERSION, file.name)
        return cls(format_version=version).updated(content, where=file.name)

    def updated(self, changes: dict[str, Any], where: str = "Reading options") -> "Layout":
        """This layout with `changes` on top; those to a mapping keep its other entries."""
        choices = self.model_dump()
        for key, value in yaml_files.tidy_keys(changes, choices, where).items():
            mergeable = isinstance(choices[key], dict) and isinstance(value, dict)
            if key == "ignore":
                value = list(dict.fromkeys([*choices[key], *_as_list(value)]))
            choices[key] = choices[key] | value if mergeable else value
        try:
            return Layout.model_validate(choices)
        except ValidationError as error:
            raise yaml_files.explain(error, where) from None

    def save(self, path: str | Path) -> None:
        """Write the choices that differ from the defaults, for `--layout`."""
        choices = self.model_dump(exclude_defaults=True, exclude={"format_version"})
        if self.columns:
            choices["columns"] = {
                role: names[0] if len(names) == 1 else names for role, names in self.columns.items()
            }
        content = {"format_version": 1 if self.is_first_format else FORMAT_VERSION, **choices}
        write_text(Path(path), yaml.safe_dump(content, sort_keys=False, allow_unicode=True))
