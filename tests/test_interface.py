"""The public interface only grows. Run this file to add what is new to interface.txt."""

import inspect
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pytest

import smtorch
from smtorch.cli import COMMANDS, command_parser, main
from smtorch.reproduce.papers import select_papers
from smtorch.tables.protocol import shipped_protocols
from smtorch.training.configuration import Configuration, Hardware, compose_configuration
from smtorch.training.registry import build_model, config_files

RECORD = Path(__file__).with_name("interface.txt")
MANUAL = "".join(page.read_text("utf-8") for page in RECORD.parents[1].glob("docs/**/*.md"))
SMALL_COMMANDS = [
    "fit --example --model one_state --group group --bootstrap 0",
    "plan rebound --model one_state --participants 4 --simulations 10",
]


def arguments_of(name, function):
    parameters = inspect.signature(function).parameters.values()
    for place, parameter in enumerate(p for p in parameters if p.name != "self"):
        positional = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
        yield f"python {name}({parameter.name}{f' at {place}' * positional})"


def own_members(kind):
    bases = [base for base in reversed(kind.__mro__) if base.__module__.startswith("smtorch")]
    return {name: member for base in bases for name, member in vars(base).items()}


def python_names():
    for name in smtorch.__all__:
        yield f"python {name}"
        value = getattr(smtorch, name)
        if inspect.isfunction(value):
            yield from arguments_of(name, value)
        elif name in ("LWPR", "FitResult", "Learner", "Curve"):
            if name != "FitResult":
                yield from arguments_of(name, value)
            # A member is public if the manual names it.
            for member, content in own_members(value).items():
                if member[0] != "_" and re.search(rf"[`.]{member}[`(]", MANUAL):
                    yield f"python {name}.{member}"
                    if inspect.isfunction(content):
                        yield from arguments_of(f"{name}.{member}", content)


def commands():
    for name in COMMANDS:
        for action in command_parser(name)._actions:
            yield from (f"flag {name} {flag}" for flag in action.option_strings)
    for group in (Configuration, Hardware):
        yield from (f"key {group.prefix}{key}" for key in group.model_fields)
    for group in ("model", "task"):
        for name in config_files(group):
            keys = getattr(compose_configuration([f"{group}={name}"]), group)
            yield from (f"key {group}={name} {group}.{key}" for key in keys)
    yield from (f"preset {name}" for name in config_files("experiment"))
    yield from (f"protocol {name}" for name in shipped_protocols())
    yield from (f"claim {claim.id}" for p in select_papers().values() for claim in p.claims)


def outputs():
    for name in config_files("model"):
        model = build_model(compose_configuration([f"experiment={name}_smoke"])).learn()
        yield from (f"metric {name} {metric}" for metric in model.metrics())
        for stem, table in {"curves": model.curves(), **model.tables()}.items():
            yield from (f"column {name} {stem}.csv {column}" for column in table)
    for words in map(str.split, SMALL_COMMANDS):
        with tempfile.TemporaryDirectory() as folder:
            main([*words, "--out", folder])
            for path in Path(folder).glob("*.csv"):
                yield from (f"column {words[0]} {path.name} {name}" for name in pd.read_csv(path))


def interface():
    return {*python_names(), *commands(), *outputs()}


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


def test_nothing_public_disappears_or_appears_by_accident():
    current = interface()
    assert not recorded() - current, "Users' programs rely on these."
    assert not current - recorded(), "If these are meant to be public, run this file."


def test_every_public_name_is_in_the_manual():
    page = (RECORD.parents[1] / "docs" / "python-api.md").read_text(encoding="utf-8")
    assert [name for name in smtorch.__all__ if f"`{name}`" not in page] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_each_commands_help_has_examples_that_parse(name):
    parser = command_parser(name)
    examples = parser.format_help().partition("example:\n")[2].splitlines()
    assert examples
    for example in examples:
        parser.parse_intermixed_args(example.split()[2:])


def test_help_loads_no_numerical_library():
    code = (
        "import sys, smtorch.cli as cli; [cli.command_parser(name) for name in cli.COMMANDS];"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"torch", "numba", "pandas", "matplotlib", "hydra"} & set(loaded)


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted(recorded() | interface())), "utf-8")
