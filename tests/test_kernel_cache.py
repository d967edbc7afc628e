"""The cache follows every edit that matters, ignores the others, and never fails."""

import errno
import importlib
import itertools
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core.bytecode import FunctionIdentity
from numba.core.dispatcher import Dispatcher

from smtorch.compiling import cache
from smtorch.compiling.digest import digest

PARTS = """
import enum
import operator
from typing import NamedTuple

import numba
import numpy as np
from numba.extending import intrinsic, models, overload, register_jitable, register_model

from smtorch.parallel import kernel

GAIN = 1.0
DEEP = 2.0
TABLE = np.array([0.0, 3.0])
UNUSED = 0.25


class Pair(NamedTuple):
    first: float
    second: float


class Mode(enum.IntEnum):
    FAST = 4


@numba.njit
def deepest():
    return DEEP


@kernel
def callee(offset=5.0):
    return deepest() + offset + 6.0


@register_jitable
def jitable():
    return 7.0


@numba.vectorize
def doubled(x):
    return 2.5 * x


def stub():
    raise NotImplementedError


@overload(stub)
def _stub():
    return lambda: 8.0


@intrinsic
def raw(_typing):
    return numba.float64(), lambda context, *_: context.get_constant(numba.float64, 9.0)


class Box(numba.types.Type):
    def __init__(self):
        super().__init__("box")
        self.content = 20.0


register_model(Box)(models.OpaqueModel)


@intrinsic
def box(_typing):
    return Box()(), lambda context, *_: context.get_dummy_value()


@overload(operator.pos)
def _open(value):
    if isinstance(value, Box):
        content = value.content * 1
        return lambda value: content


def bystander():
    return 0.5
"""
MAIN = """
from lab import parts
from lab.parts import TABLE, Mode, box, callee, doubled, jitable, raw, stub
from smtorch.parallel import kernel


@kernel
def total(pair):
    called = callee() + jitable() + stub() + raw() + (+box()) - 20 + doubled(2.0) - 5
    return pair.first + parts.GAIN + TABLE[1] + Mode.FAST.value + called


@kernel
def scaled(x):
    return parts.GAIN * x


def adder(amount):
    @kernel
    def add(x):
        for _ in range(int(x)):
            x += amount
        return x

    return add


one, two = adder(1.0), adder(2.0)
"""


class Lab:
    """A user's own package. Each `load` imports it afresh, as a new process would."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in {"__init__": "", "parts": PARTS, "main": MAIN}.items():
            (folder / f"{name}.py").write_text(text)

    def forget(self):
        for name in ("lab", "lab.parts", "lab.main"):
            sys.modules.pop(name, None)

    def load(self):
        self.forget()
        importlib.invalidate_caches()
        return importlib.import_module("lab.main")

    def edit(self, old, new):
        text = (self.folder / "parts.py").read_text()
        assert text.count(old) == 1
        (self.folder / "parts.py").write_text(text.replace(old, new))

    def total(self):
        main = self.load()
        return main.total(main.parts.Pair(100.0, 200.0)), bool(main.total.stats.cache_hits)

    def scaled(self):
        main = self.load()
        return main.scaled(3.0), bool(main.scaled.stats.cache_hits)

    def files(self):
        return sorted(self.folder.parent.rglob("*.kernel"))


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(cache, "user_cache_dir", lambda *_: tmp_path / "home")
    lab = Lab(tmp_path / "lab")
    yield lab
    lab.forget()


def test_every_edit_that_reaches_a_kernel_rebuilds_it(lab):
    expected = 145.0
    assert lab.total() == (expected, False)
    files = len(lab.files())
    for old, new, change in [
        ("GAIN = 1.0", "GAIN = 11.0", 10),
        ("DEEP = 2.0", "DEEP = 12.0", 10),
        ("0.0, 3.0", "0.0, 13.0", 10),
        ("FAST = 4", "FAST = 14", 10),
        ("+ 6.0", "- 6.0", -12),
        ("return 7.0", "return 17.0", 10),
        ("lambda: 8.0", "lambda: 18.0", 10),
        ("2.5 * x", "7.5 * x", 10),
        ("content * 1", "content + 10", 10),
        ("float64, 9.0", "float64, 19.0", 10),
    ]:
        lab.edit(old, new)
        expected += change
        assert lab.total() == (expected, False), new
    assert len(lab.files()) == files
    lab.edit("offset=5.0", "offset=15.0")
    assert lab.total() == (expected + 10, False)
    lab.edit("first: float\n    second: float", "second: float\n    first: float")
    assert lab.total() == (expected + 110, False)


def test_other_edits_rebuild_nothing(lab):
    lab.total()
    lab.edit("UNUSED = 0.25", "# A remark moves every line.\nUNUSED = 0.75")
    lab.edit("return 0.5", "return 1.5")
    assert lab.total() == (145.0, True)


def test_our_own_kernels_can_all_be_cached(repository):
    names = [
        ".".join(path.relative_to(repository).with_suffix("").parts)
        for path in (repository / "smtorch").rglob("*.py")
        if "kernel\n" in path.read_text(encoding="utf-8")
    ]
    values = [value for name in names for value in vars(importlib.import_module(name)).values()]
    digests = {digest(value) for value in values if isinstance(value, Dispatcher)}
    assert len(digests) > 50


def test_an_edit_after_the_import_does_not_store_old_code_as_new(lab):
    main = lab.load()
    lab.edit("GAIN = 1.0", "GAIN = 2.0")
    assert main.scaled(3.0) == 3.0
    assert lab.scaled() == (6.0, False)


def test_a_constant_changed_while_running_does_not_spoil_the_cache(lab):
    main = lab.load()
    main.callee()  # numba now holds DEEP = 2 for good.
    main.parts.DEEP = 12.0
    main.total(main.parts.Pair(100.0, 200.0))
    lab.edit("DEEP = 2.0", "DEEP = 12.0")
    assert lab.total() == (155.0, False)


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[:-99], lambda data: data[:999] + b"\xff" * 9 + data[1008:]],
    ids=["emptied", "cut", "overwritten"],
)
def test_a_damaged_file_is_rebuilt(lab, damage):
    lab.scaled()
    (file,) = lab.files()
    file.write_bytes(damage(file.read_bytes()))
    assert lab.scaled() == (3.0, False)
    assert lab.scaled() == (3.0, True)


def test_a_full_disk_goes_without(lab, monkeypatch):
    def fill(path, _content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill)
    assert lab.scaled() == lab.scaled() == (3.0, False)
    assert not [*lab.files(), *lab.folder.parent.rglob(".partial*")]


def test_an_install_that_cannot_be_written_uses_the_home_folder_or_nothing(lab, tmp_path):
    for blocked in (lab.folder / "__pycache__", tmp_path / "home"):
        blocked.touch()  # Permissions would not stop root.
    assert lab.scaled() == lab.scaled() == (3.0, False)
    (tmp_path / "home").unlink()
    assert [lab.scaled(), lab.scaled()] == [(3.0, False), (3.0, True)]


def test_kernels_of_one_factory_built_by_two_workers_keep_their_own_code(lab, monkeypatch):
    for name in ("one", "two"):
        monkeypatch.setattr(FunctionIdentity, "_unique_ids", itertools.count(1))
        getattr(lab.load(), name)(1.0)
    main = lab.load()
    assert (main.one(3.0), main.two(3.0)) == (6.0, 9.0)
    assert main.one.stats.cache_hits and main.two.stats.cache_hits
    (first,), (second,) = main.one.overloads.values(), main.two.overloads.values()
    assert first.fndesc.mangled_name != second.fndesc.mangled_name


def test_workers_that_race_on_a_cold_cache_leave_it_whole(lab, tmp_path, repository):
    environment = os.environ | {"PYTHONPATH": str(repository), "NUMBA_CACHE_DIR": ""}
    script = "from lab.main import scaled; import numpy; print(scaled(numpy.{}(3)))"
    workers = [
        subprocess.Popen(
            [sys.executable, "-B", "-c", script.format(kind)],
            cwd=tmp_path,
            env=environment,
            stdout=subprocess.PIPE,
        )
        for kind in ("float64", "int64", "float64")
    ]
    assert [float(worker.communicate()[0]) for worker in workers] == [3.0] * 3
    main = lab.load()
    assert main.scaled(3) == main.scaled(3.0) == 3.0
    assert len(main.scaled.stats.cache_hits) == len(lab.files()) == 2
