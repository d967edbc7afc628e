"""One process at a time works in a folder."""

import errno
import os
import platform
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO

import psutil

from smtorch.errors import InputError
from smtorch.files import writing

if sys.platform == "win32":
    import msvcrt

    def _set_lock(file: BinaryIO, held: bool) -> None:
        file.seek(0)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK if held else msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _set_lock(file: BinaryIO, held: bool) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if held else fcntl.LOCK_UN)


_TAKEN = (errno.EAGAIN, errno.EWOULDBLOCK, errno.EACCES)
_ATTEMPTS = 10  # `may_be_held` takes the lock for an instant.


class Busy(InputError):
    """Another process is working in the folder."""


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Hold the folder's lock, which the system releases even if this process is killed.

    Some NFS and Lustre mounts have no locks. There the file names its holder instead, which keeps
    out the other processes of the same machine.
    """
    with writing(folder):
        file = (folder / ".lock").open("ab+", buffering=0)
    with file:
        for _ in range(_ATTEMPTS):
            if (locked := _try_lock(file)) is not False:
                break
            time.sleep(0.02)
        if locked is False or (locked is None and _holder_lives(file)):
            raise Busy(f"Another process is working in {folder}. Wait for it, or stop it.")
        try:
            if locked is None:
                _warn_once()
                with writing(folder):
                    file.truncate(0)
                    file.write(_name_of(os.getpid()))
            yield
        finally:
            with suppress(OSError):
                _set_lock(file, False) if locked else file.truncate(0)


def may_be_held(folder: Path) -> bool:
    """False only if it is certain that no process works in the folder."""
    try:
        with (folder / ".lock").open("rb+", buffering=0) as file:
            locked = _try_lock(file)
            if locked:
                _set_lock(file, False)
            return _holder_lives(file) is not False if locked is None else not locked
    except OSError as error:
        return not isinstance(error, FileNotFoundError)


def _try_lock(file: BinaryIO) -> bool | None:
    """None where the file system has no locks, which it may say with any of several errors."""
    try:
        _set_lock(file, True)
    except OSError as error:
        return False if error.errno in _TAKEN else None
    return True


def _name_of(pid: int) -> bytes:
    """With the time at which it started, as the system gives a process's number out again."""
    return f"{platform.node()}\n{pid}\n{psutil.Process(pid).create_time()}".encode()


def _holder_lives(file: BinaryIO) -> bool | None:
    """None if it is on another machine."""
    file.seek(0)
    try:
        machine, pid, started = file.read().decode().split("\n")
        if machine != platform.node():
            return None
        holder = psutil.Process(int(pid))
        is_same = abs(holder.create_time() - float(started)) < 2  # The clock may have been set.
        return is_same and holder.status() != psutil.STATUS_ZOMBIE
    except (ValueError, psutil.Error):
        return False


@cache
def _warn_once() -> None:
    print(
        "warning: this file system has no locks. Take care not to work in one folder from two "
        "machines at once.",
        file=sys.stderr,
    )
