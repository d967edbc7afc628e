"""Typed, validated settings. Each one says where its default comes from."""

from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from smtorch.errors import InputError, suggest
from smtorch.limits import check_count


def _setting(source: str, default: Any, meaning: str, **limits: Any) -> Any:
    return Field(default, description=meaning, json_schema_extra={"source": source}, **limits)


# Each takes the default, a phrase for the manual, and pydantic's limits (ge, gt, le, lt).
paper = partial(_setting, "paper")
assumed = partial(_setting, "assumed")
fitted = partial(_setting, "assumed, chosen by fit")
option = partial(_setting, "option")


class Settings(BaseModel):
    """An immutable group of settings. An unknown key or a bad value raises `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    # What precedes these keys on the command line, so that messages show them as typed.
    prefix: ClassVar[str] = "model."

    def __init__(self, **values: Any) -> None:
        plain = {
            key: value.tolist() if isinstance(value, np.ndarray | np.generic) else value
            for key, value in values.items()
        }
        try:
            super().__init__(**plain)
        except ValidationError as error:
            raise InputError(type(self)._explain(error.errors()[0])) from None
        for key, value in self:
            check_count(self.prefix + key, value)

    @classmethod
    def _explain(cls, problem: Mapping[str, Any]) -> str:
        reason = problem["msg"].removeprefix("Value error, ")
        if not problem["loc"] or isinstance(problem.get("ctx", {}).get("error"), InputError):
            return reason
        key = f"{cls.prefix}{problem['loc'][0]}"
        if problem["type"] == "extra_forbidden":
            known = [cls.prefix + name for name in cls.model_fields]
            return f"There is no setting {key}. {suggest(key, known)}"
        reason = reason.replace("Input should", "it should").rstrip(".")
        return f"{key}={problem['input']!r} is not valid: {reason}."
