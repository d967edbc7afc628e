"""Protocols written as a short YAML list of blocks."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from smtorch.errors import InputError
from smtorch.tables import yaml_files
from smtorch.tables.angles import on_circle, wrap
from smtorch.tables.layout import Angle, AsList, Feedback, Keyword, Seconds
from smtorch.tables.sheet import MOST_ROWS
from smtorch.tables.spelling import fold, quote, to_number

_FORMAT_VERSION = 1
# Past this, `targets: 45` is more likely a direction than a count.
_MOST_COUNTED_TARGETS = 24
_EXAMPLE = "- {trials: 80, targets: 8, perturbation: 30}"


def _number(value: object) -> object:
    if not isinstance(value, str):
        return value
    if value.strip().endswith("%"):
        return to_number(value.strip()[:-1]) / 100
    return to_number(value)


def _directions(value: object) -> object:
    """A list of directions as it is; a count as that many, evenly spaced from 0."""
    if not isinstance(value, str):
        return value
    count = to_number(value)
    if count not in range(1, _MOST_COUNTED_TARGETS + 1):
        raise ValueError(
            f"give a count from 1 to {_MOST_COUNTED_TARGETS}, or directions in brackets: [{value}]"
        )
    return [360 * index / count for index in range(int(count))]


Angles = Annotated[list[Annotated[Angle, Field(ge=-360, le=360)]], Field(min_length=1)]


class Block(BaseModel):
    """A run of trials. Only the targets and the start of a ramp carry over from the last.

    `pause` is the time before its first trial, and `interval` that before each of the others.
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: str = ""
    trials: Annotated[int, Field(ge=1, le=MOST_ROWS), BeforeValidator(_number)]
    targets: Annotated[Angles | None, BeforeValidator(_directions)] = None
    order: Annotated[Literal["shuffled", "random", "fixed"], Keyword] = "shuffled"
    perturbation: Annotated[Angles, AsList] = [0.0]
    ramp: Annotated[Annotated[Angles, Field(max_length=2)] | None, AsList] = None
    feedback: Feedback = "cursor"
    probes: Annotated[float, Field(ge=0, le=1), BeforeValidator(_number)] = 0.0
    probe_targets: Annotated[Angles | None, BeforeValidator(_directions)] = None
    pause: Seconds | None = None
    interval: Seconds | None = None
    aim: Annotated[Angle, Field(ge=-180, le=180)] | None = None

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if self.ramp and "perturbation" in self.model_fields_set:
            raise ValueError("give a perturbation or a ramp, not both")
        if self.probe_targets and not self.probes:
            raise ValueError("probe_targets needs a share of probes, such as probes: 0.2")
        if self.probes and not round(self.probes * self.trials):
            raise ValueError("the share of probes comes to less than one trial; raise it")
        return self


def read_blocks(path: Path, seed: int, encoding: str | None = None) -> pd.DataFrame:
    entries = _entries(yaml_files.read_yaml(path, encoding), path.name)
    blocks = _blocks(entries, path.name)
    total = sum(block.trials for block in blocks)
    if total > MOST_ROWS:
        raise InputError(f"{path.name} has {total:,} trials, over the limit of {MOST_ROWS:,}.")
    parts = []
    targets, perturbation = [0.0], 0.0
    for index, block in enumerate(blocks):
        targets = block.targets or targets
        # A stream for each block, so that editing one block leaves the others' order alone.
        parts.append(_expand(block, targets, perturbation, np.random.default_rng([seed, index])))
        perturbation = parts[-1]["perturbation"][-1]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return pd.DataFrame(
        {
            "trial": np.arange(1, total + 1, dtype=np.int64),
            "target": on_circle(columns["target"]),
            "perturbation": wrap(columns["perturbation"]),
            "feedback": pd.Series(columns["feedback"], dtype="str"),
            **_optional_columns(blocks, columns["feedback"] != "none"),
        }
    )


def _optional_columns(blocks: list[Block], shown: NDArray[np.bool_]) -> dict[str, NDArray[Any]]:
    """`aim` and `pause`, if any block has them. They are 0 in the blocks that do not."""
    lengths = np.array([block.trials for block in blocks])
    columns = {}
    if any(block.aim is not None for block in blocks):
        columns["aim"] = np.where(shown, np.repeat([b.aim or 0.0 for b in blocks], lengths), 0.0)
    if any(block.pause is not None or block.interval is not None for block in blocks):
        columns["pause"] = np.repeat([block.interval or 0.0 for block in blocks], lengths)
        for block, start in zip(blocks, lengths.cumsum() - lengths, strict=True):
            if block.pause is not None:
                columns["pause"][start] = block.pause
    return columns


def _blocks(entries: list[Any], file: str) -> list[Block]:
    """An entry that holds a pause and no trials comes before the next block."""
    blocks: list[Block] = []
    waiting: list[float] = []
    for number, entry in enumerate(entries, start=1):
        keys = {fold(key) for key in entry} if isinstance(entry, dict) else set()
        if keys - {"name"} == {"pause"}:
            waiting.append(_block(entry | {"trials": "1"}, number, file).pause or 0.0)
            continue
        block = _block(entry, number, file)
        if waiting:
            block = block.model_copy(update={"pause": sum(waiting) + (block.pause or 0.0)})
        blocks.append(block)
        waiting = []
    if waiting:
        raise InputError(f"{file} ends with a pause. Add the trials that follow it, or remove it.")
    return blocks


def _entries(content: Any, name: str) -> list[Any]:
    if isinstance(content, dict) and "trials" not in content:
        yaml_files.check_format_version(content.get("format_version", 1), _FORMAT_VERSION, name)
        keys = ("format_version", "description", "blocks")
        content = yaml_files.tidy_keys(content, keys, name).get("blocks")
    if not isinstance(content, list) or not content:
        raise InputError(f"{name} should hold a list of blocks, each like: {_EXAMPLE}")
    return content


def _block(entry: Any, number: int, file: str) -> Block:
    where = f"{file}, block {number}"
    if not isinstance(entry, dict):
        raise InputError(f"{where} should hold keys and values, like: {_EXAMPLE}")
    if isinstance(entry.get("name"), str):
        where += f" ({quote(entry['name'])})"
    for key, value in entry.items():
        if yaml_files.is_nothing(value):
            raise InputError(f"{where}: {quote(key)} has no value. Give one, or remove the key.")
    values = yaml_files.tidy_keys(entry, [*Block.model_fields, "target"], where)
    if "target" in values:
        if "targets" in values:
            raise InputError(f"{where}: give target or targets, not both.")
        target = values.pop("target")
        values["targets"] = target if isinstance(target, list) else [target]
    if fold(str(values.get("feedback"))) == "channel" and {"perturbation", "ramp"} & set(values):
        raise InputError(f"{where}: a channel is a zero clamp. Remove its perturbation.")
    try:
        return Block.model_validate(values)
    except ValidationError as error:
        raise yaml_files.explain(error, where) from None


def _expand(
    block: Block, targets: list[float], previous: float, random: np.random.Generator
) -> dict[str, NDArray[Any]]:
    probe = np.zeros(block.trials, dtype=bool)
    probe[_spread_out(round(block.probes * block.trials), block.trials, random)] = True
    target = _sequence(targets, block.trials, block.order, random)
    if block.probe_targets:
        target[~probe] = target[: (~probe).sum()].copy()
        target[probe] = _sequence(block.probe_targets, int(probe.sum()), block.order, random)
    if block.ramp is None:
        perturbation = _sequence(block.perturbation, block.trials, block.order, random)
    elif len(block.ramp) == 2:
        perturbation = np.linspace(block.ramp[0], block.ramp[1], block.trials)
    else:
        perturbation = np.linspace(previous, block.ramp[0], block.trials + 1)[1:]
    feedback = np.where(probe, "none", block.feedback)
    return {"target": target, "perturbation": perturbation, "feedback": feedback}


def _spread_out(count: int, trials: int, random: np.random.Generator) -> NDArray[np.int64]:
    """One random trial from each of `count` equal stretches, so that probes do not bunch."""
    edges = np.arange(count + 1) * trials // max(count, 1)
    return random.integers(edges[:-1], edges[1:])


def _sequence(
    values: list[float], count: int, order: str, random: np.random.Generator
) -> NDArray[np.float64]:
    if order == "random":
        return random.choice(np.array(values), count)
    cycles = np.tile(np.array(values), (-(-count // len(values)), 1))
    if order == "shuffled":
        cycles = random.permuted(cycles, axis=1)
    return cycles.ravel()[:count]
