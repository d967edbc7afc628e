"""Compiled kernels on disk. A cache is never worth a failure or a wrong result.

numba's own cache watches only the kernel's file, trusts what it reads, and numbers its files in an
index, where racing workers can pair one signature with another's code. Here each build is one file,
which holds its own key and checksum and is replaced whole.
"""

import hashlib
import itertools
import logging
import pickle
import re
import secrets
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import config, serialize, sigutils
from numba.core.bytecode import FunctionIdentity
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.misc.appdirs import user_cache_dir

from smtorch.compiling.digest import digest, enclosed, label

_FORMAT = 1
# numba's settings that change the code it generates.
_SWITCHES = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML", "ENABLE_AVX")
_log = logging.getLogger(__name__)


class KernelCache(NullCache):
    """Stands in for a dispatcher's cache. It does no work until the kernel is first called."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        try:
            name, key = self._identify(sig, target_context)
            for folder in self._folders():
                if payload := _read(folder / name, key):
                    return CompileResult._rebuild(target_context, *pickle.loads(payload))
        except Exception:
            _log.debug("Cannot load %s from the cache.", self._dispatcher, exc_info=True)
        # Symbols are told apart by a count that starts at 1 in each process. Two kernels from one
        # factory, built by two workers, could share a name, and the linker would keep only one.
        FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        try:
            if (
                cres.lifted or cres.library.has_dynamic_globals
            ):  # It holds this process's addresses.
                return
            name, key = self._identify(sig, cres.target_context)
            payload = serialize.dumps(cres._reduce())
            for folder in self._folders():
                with suppress(OSError):
                    _write(folder / name, _seal(key, payload) + payload)
                    return
        except Exception:
            _log.debug("Cannot cache %s.", self._dispatcher, exc_info=True)

    def _identify(self, signature: Any, context: Any) -> tuple[str, str]:
        """The file's name, which an edit keeps so that stale builds do not pile up, and its key."""
        function = self._dispatcher.py_func
        build = (
            sigutils.normalize_signature(signature),
            self._dispatcher.targetoptions,
            enclosed(function),
            context.codegen().magic_tuple(),
            [repr(getattr(config, switch, None)) for switch in _SWITCHES],
            sys.implementation.cache_tag,
        )
        versions = _FORMAT, sys.version, numba.__version__, llvmlite.__version__, np.__version__
        stem = f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}"
        name = f"{re.sub('[^A-Za-z0-9_.]', '', stem)[:80]}-{label(build)[:16]}.kernel"
        return name, digest(function, self._dispatcher.locals, build, versions)

    def _folders(self) -> list[Path]:
        """NUMBA_CACHE_DIR; or else beside the source, and then among the user's caches."""
        source = Path(self._dispatcher.py_func.__code__.co_filename).absolute()
        if not source.is_file():
            return []
        own = f"{source.parent.name}_{label(str(source.parent))[:16]}"
        if chosen := getattr(config, "CACHE_DIR", ""):
            return [Path(chosen, own)]
        return [source.parent / "__pycache__", Path(user_cache_dir("numba", False), own)]


def _seal(key: str, payload: bytes) -> bytes:
    return hashlib.sha256(key.encode() + payload).digest()


def _read(path: Path, key: str) -> bytes | None:
    """None if the file is missing, stale or damaged. Damaged machine code would crash LLVM."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    seal, payload = content[:32], content[32:]
    return payload if seal == _seal(key, payload) else None


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".partial-{secrets.token_hex(8)}")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
