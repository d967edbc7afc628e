"""A digest of all that numba builds into a kernel: its code, its callees and their constants.

It is taken from the objects in memory and not from files. So it describes what would be compiled,
even if a file changed after the import, and an edit beside a kernel leaves it as it was.
"""

import dis
import enum
import hashlib
import sys
import sysconfig
from collections import defaultdict
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numba.core import types
from numba.core.datamodel.registry import default_manager as data_models
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.imputils import builtin_registry as lowerings
from numba.core.typing.templates import builtin_registry as declarations
from numba.np.ufunc.dufunc import DUFunc

_LIBRARIES = ("numba", "llvmlite", "numpy", "scipy")  # Their versions stand for their code.
_PLAIN = (bool, int, float, complex, str, bytes, range, slice, type(None), type(...), np.dtype)
# What Python, `abc` and pickle keep in a class.
_BOOKKEEPING = {"__dict__", "__weakref__", "__annotations__", "__firstlineno__", "__slotnames__"}
_BOOKKEEPING |= {"__abstractmethods__", "_abc_impl"}
_first_seen: WeakKeyDictionary[FunctionType, str] = WeakKeyDictionary()


class Opaque(Exception):
    """The kernel depends on something in which a change would go unnoticed."""


def digest(*values: Any) -> str:
    """Covers `values` and every function that they can reach, in any package."""
    walk = _Walk()
    total = hashlib.sha256()
    functions: list[FunctionType] = []

    def add(text: str) -> None:
        functions.extend(found for found in dict.fromkeys(walk.found) if found not in functions)
        total.update(ascii((text, [functions.index(found) for found in walk.found])).encode())
        walk.found.clear()

    add(walk.describe(values))
    for function in functions:  # The list grows as callees are found.
        text = walk.body(function)
        if _first_seen.setdefault(function, text) != text:
            # numba keeps the value from the first compilation, in some callers and not in others.
            raise Opaque(f"a constant of {function.__qualname__} changed while running")
        add(text)
    return total.hexdigest()


def label(*values: Any) -> str:
    """Like `digest`, but a function counts by its name alone, so that edits leave it the same."""
    return hashlib.sha256(ascii(_Walk().describe(values)).encode()).hexdigest()


def enclosed(function: FunctionType) -> list[Any]:
    return [cell.cell_contents for cell in function.__closure__ or ()]


@cache
def _is_library(module: str | None) -> bool:
    top = str(module).partition(".")[0]
    if top not in sys.stdlib_module_names:
        return top in _LIBRARIES
    file = getattr(sys.modules.get(top), "__file__", None) or ""  # A lab may have its own trace.py.
    return not file.endswith(".py") or file.startswith(sysconfig.get_path("stdlib"))


def _home(value: Any) -> str:
    if isinstance(value, FunctionType):  # A wrapper copies the __module__ of what it wraps.
        return str(value.__globals__.get("__name__"))
    if isinstance(value, ModuleType):
        return value.__name__
    return getattr(value, "__module__", None) or type(value).__module__


@cache
def _names(code: CodeType) -> tuple[list[str], list[str], list[str]]:
    """The globals that `code` reads, the modules that it imports, and all of its names."""
    steps = list(dis.get_instructions(code))
    read = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    imported = {step.argval for step in steps if step.opname == "IMPORT_NAME"}
    groups = read, imported, set(code.co_names)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            for group, more in zip(groups, _names(inner), strict=True):
                group.update(more)
    return sorted(groups[0]), sorted(groups[1]), sorted(groups[2])


@cache
def _extensions(*_registered: int) -> dict[Any, list[Any]]:
    """What `overload` and its kin added to numba, by the function that they serve.

    What they added to a library is listed by its name, and by the module that added it, since an
    operator is used without a name.
    """
    added: dict[Any, list[Any]] = defaultdict(list)

    def add(served: Any, implementation: Any, options: Any = None) -> None:
        if isinstance(served, FunctionType) and not _is_library(_home(served)):
            added[served].append((implementation, options))
        elif isinstance(implementation, FunctionType) and not _is_library(_home(implementation)):
            added[id(implementation.__globals__)].append((implementation, options))
            if _home(served) != "_operator":
                added[getattr(served, "__name__", str(served))].append((implementation, options))

    for template in (*declarations.functions, *declarations.attributes):
        if implementation := getattr(template, "_overload_func", None):
            served = getattr(template, "_attr", template.key)
            add(served, implementation, getattr(template, "_jit_options", None))
    for implementation, served, _ in lowerings.functions:
        add(served, implementation)
    return dict(added)


class _Walk:
    """Puts values into words. A function is only named, and noted in `found` to be read later."""

    def __init__(self) -> None:
        self.found: list[FunctionType] = []
        self._attributes: list[str] = []
        self._package = ""
        self._open: list[ModuleType | type] = []
        registered = declarations.functions, declarations.attributes, lowerings.functions
        self._extensions = _extensions(*map(len, registered))

    def body(self, function: FunctionType) -> str:
        read, imported, self._attributes = _names(function.__code__)
        if not all(map(_is_library, imported)):
            raise Opaque(f"{function.__qualname__} imports a module as it runs")
        scope, self._package = function.__globals__, _home(function).partition(".")[0]
        return self.describe(
            (
                function.__code__,
                function.__defaults__,
                function.__kwdefaults__,
                enclosed(function),
                {name: scope[name] for name in read if name in scope},
                self._extensions.get(function),
                self._extensions.get(id(scope)),
                list(map(self._extensions_named, self._attributes)),
            )
        )

    def _extensions_named(self, name: str) -> list[Any]:
        """Not those of other installed packages, which extend `len` and such for their types."""
        return [
            (implementation, options)
            for implementation, options in self._extensions.get(name, ())
            if _home(implementation).partition(".")[0] == self._package
            or "-packages" not in implementation.__code__.co_filename
        ]

    def describe(self, value: Any) -> str:
        parts = self._parts(value)
        text = parts if isinstance(parts, str) else ",".join(map(self.describe, parts))
        return f"{type(value).__name__}({text})"

    def _parts(self, value: Any) -> Any:
        """Either the words for `value`, or the values that it is made of."""
        match value:
            case enum.Enum():
                return type(value), value.name
            case np.ndarray() | np.generic() if not value.dtype.hasobject:
                content = hashlib.sha256(value.tobytes()).hexdigest()
                return value.dtype, value.shape, value.strides, content
            case _ if isinstance(value, _PLAIN):
                return repr(value)
            case tuple() if hasattr(value, "_fields"):
                return type(value), *value
            case tuple() | list():
                return value
            case dict():
                return value.items()
            case set() | frozenset():
                return sorted(value, key=repr)
            case CodeType():  # Without its file and lines, which change nothing that is computed.
                counts = value.co_argcount, value.co_kwonlyargcount, value.co_flags
                names = value.co_names, value.co_varnames, value.co_freevars, value.co_cellvars
                return value.co_code, value.co_exceptiontable, value.co_consts, counts, names
            case Dispatcher():
                is_open = value._can_compile  # type: ignore[attr-defined]
                fixed = None if is_open else [*map(str, value.nopython_signatures)]
                return value.py_func, value.targetoptions, value.locals, fixed
            case DUFunc():
                ufunc: Any = value
                fixed = ufunc.types if ufunc._frozen else None
                return ufunc._dispatcher.py_func, ufunc._dispatcher.targetoptions, fixed
            case _Intrinsic():
                return [value._defn]
            case types.Omitted():
                return [value.value]
            case types.Dispatcher():
                return [value.dispatcher]
            case types.Function():
                return [value.typing_key]
            case types.Type():
                return type(value), value.key
            case property():
                return value.fget, value.fset
            case staticmethod() | classmethod():
                return [value.__func__]
        return self._named_parts(value)

    def _named_parts(self, value: Any) -> Any:
        home = _home(value)
        name = getattr(value, "__name__", None)
        if _is_library(home) and name:
            version = getattr(sys.modules.get(home.partition(".")[0]), "__version__", None)
            return home, name, version, self._extensions_named(name)
        if home.startswith("llvmlite.ir"):
            return str(value)
        if isinstance(value, FunctionType):
            self.found.append(value)
            return f"{home}.{value.__qualname__}"
        if isinstance(value, enum.EnumMeta):
            members: Any = value.__members__
            return home, name, {key: member.value for key, member in members.items()}
        if isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields"):
            return home, name, value._fields, getattr(value, "_field_defaults", None)
        if isinstance(value, type | ModuleType):
            return self._members(value)
        raise Opaque(f"a {type(value).__name__} from {home}")

    def _members(self, owner: ModuleType | type) -> str:
        """All of a class; of a module, only what the present function could be asking for."""
        if owner in self._open:
            return owner.__name__
        self._open.append(owner)
        if isinstance(owner, type):
            members = {key: item for key, item in vars(owner).items() if key not in _BOOKKEEPING}
            parts: Any = owner.__bases__, members, data_models._handlers.get(owner)
        else:
            parts = {key: getattr(owner, key) for key in self._attributes if hasattr(owner, key)}
        text = self.describe((_home(owner), owner.__name__, parts))
        self._open.pop()
        return text
