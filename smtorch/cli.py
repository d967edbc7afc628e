"""The `smtorch` command. Only the chosen command is imported, so help answers at once."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from smtorch import __version__
from smtorch.errors import Diverged, InputError

COMMANDS = {
    "train": "train one model, or a sweep with -m",
    "collect": "gather a sweep into one table and a plot",
    "reproduce": "rerun the papers' claims and give a verdict on each",
    "read": "show how your files are understood, without fitting",
    "fit": "fit models of adaptation to your own trials",
    "plan": "find out what an experiment could show before running it",
    "list": "show the models, tasks, presets and protocols",
    "benchmark": "measure speed and memory beside the peers",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0, 1 if it failed, 2 for bad input."""
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and (
            stream.errors == "strict" or stream.encoding != "utf-8"
        ):
            stream.reconfigure(errors="backslashreplace")  # A legacy console must not stop a run.
    name = _overview().parse_args(words[:1] or ["--help"]).command
    command = import_module(f"smtorch.commands.{name}")
    try:
        parser = command_parser(name)
        arguments, unknown = parser.parse_known_intermixed_args(words[1:])
        if unknown:
            hint = ". Settings are KEY=VALUE, as in model=rbm" if name == "train" else ""
            parser.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
        from smtorch.limits import explaining_memory  # Help needs no psutil.

        arguments.words = words
        with explaining_memory():
            status = command.run(arguments)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # The reader has had enough, as `head` does.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, Diverged) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        return 130


def command_parser(name: str) -> argparse.ArgumentParser:
    command = import_module(f"smtorch.commands.{name}")
    parser = argparse.ArgumentParser(
        prog=f"smtorch {name}",
        description=COMMANDS[name].capitalize() + ".",
        epilog="example:\n"
        + "\n".join(f"  {line.strip()}" for line in command.EXAMPLE.split("\n")),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    command.add_arguments(parser)
    return parser


def _overview() -> argparse.ArgumentParser:
    listing = "\n".join(f"  {name:<11}{job}" for name, job in COMMANDS.items())
    parser = argparse.ArgumentParser(
        prog="smtorch",
        description=f"Models of sensorimotor learning.\n\ncommands:\n{listing}",
        epilog="example:\n  smtorch train model=rbm task=gain_field",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"smtorch {__version__}")
    parser.add_argument(
        "command", choices=COMMANDS, metavar="COMMAND", help="see smtorch COMMAND --help"
    )
    return parser
