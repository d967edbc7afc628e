"""A run's folder, and the record in run.json."""

import platform
import secrets
import subprocess
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml

from smtorch import __version__
from smtorch.errors import InputError, describe
from smtorch.files import (
    check_version,
    new_output_folder,
    program,
    read_json,
    shell_command,
    write_json,
    write_text,
)
from smtorch.training.configuration import Configuration
from smtorch.training.lock import Busy, exclusive, may_be_held

__all__ = ["RUN_VERSION", "Busy", "RunFolder", "claim_folder", "exclusive", "resume_command"]

RUN_VERSION = 1
_RESULTS = ("run.json", "metrics.json", "sweep.json", "checkpoints", "config.yaml", "curves.csv")
_PACKAGES = ("torch", "lightning", "hydra-core", "numpy", "numba", "scipy", "pandas")


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.checkpoint = path / "checkpoints" / "last.ckpt"
        self._record = path / "run.json"

    @property
    def started(self) -> bool:
        return self._record.is_file()

    def record(self) -> dict[str, Any]:
        record = read_json(self._record)
        check_version(record.get("format_version"), RUN_VERSION, self._record)
        return record

    def status(self) -> str:
        """As recorded, or `killed` if the record says running and no process holds the lock."""
        if not self.started:
            return "pending"
        if (status := self.record()["status"]) != "running" or may_be_held(self.path):
            return status
        return self.record()["status"].replace("running", "killed")  # It may just have ended.

    def start(self, overrides: list[str], job: int | None = None) -> None:
        record = {
            "format_version": RUN_VERSION,
            "status": "running",
            "id": secrets.token_hex(8),
            "job": job,
            "overrides": overrides,
            "start_from": None,
            "started": datetime.now().astimezone().isoformat(timespec="seconds"),
            "commit": _commit(),
            "versions": {"smtorch": __version__, "python": platform.python_version()}
            | {package: metadata.version(package) for package in _PACKAGES},
        }
        write_json(self._record, record)

    def update(self, **changes: Any) -> None:
        write_json(self._record, self.record() | changes)

    @contextmanager
    def recording_failure(self) -> Iterator[None]:
        """Leave the cause of a failure in the folder, as far as the disk allows."""
        try:
            yield
        except KeyboardInterrupt:
            with suppress(InputError):
                self.update(status="interrupted")
            raise
        except Exception as error:
            with suppress(InputError):
                self.update(status="failed", error=describe(error))
                write_text(self.path / "traceback.txt", traceback.format_exc())
            raise

    def save_configuration(self, configuration: Configuration) -> None:
        write_text(self.path / "config.yaml", configuration.as_yaml())

    def configuration(self) -> Configuration:
        path = self.path / "config.yaml"
        try:
            return Configuration(**yaml.safe_load(path.read_text(encoding="utf-8-sig")))
        except (OSError, TypeError, UnicodeError, yaml.YAMLError):
            raise InputError(
                f"Cannot read {path}. Restore it from a copy, or start a new run."
            ) from None


def _commit() -> str | None:
    """The commit that this code comes from, in a checkout or an install from git."""
    checkout = Path(__file__).resolve().parents[2]
    with suppress(OSError, subprocess.SubprocessError, metadata.PackageNotFoundError):
        if (checkout / ".git").exists():
            command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
            output = subprocess.run(command, cwd=checkout, capture_output=True, check=True)
            return output.stdout.decode().strip()
        origin = yaml.safe_load(
            metadata.distribution("smtorch").read_text("direct_url.json") or "{}"
        )
        return origin.get("vcs_info", {}).get("commit_id")
    return None


def claim_folder(folder: Path | str | None, name: str = "run") -> Path:
    """A folder for a new run or sweep. Whoever repeats a command may have meant to resume it."""
    try:
        return new_output_folder(folder, _RESULTS, name)
    except InputError as error:
        path = Path(folder or "").expanduser()
        if not (folder and any((path / record).is_file() for record in ("run.json", "sweep.json"))):
            raise
        raise InputError(f"{error} If it stopped early, run: {resume_command(path)}") from None


def resume_command(folder: Path) -> str:
    script = Path(sys.argv[0])
    by_script = script.name == "train.py"
    start = [program("python"), str(script)] if by_script else [program("smtorch"), "train"]
    return shell_command(*start, f"resume={folder}")
