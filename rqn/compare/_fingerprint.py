"""A digest of a user's solver or problem, so that a resumed sweep notices an edit.

It follows everything that the object can reach: the user's code and data by value, and installed
libraries by name and release. Unlike a pickle it is the same in every session. What cannot be
followed gets a digest that never recurs.
"""

import dis
import hashlib
import importlib.util
import sys
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import is_dataclass
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle
import numpy as np
from scipy import sparse

from rqn.compare._origins import is_library, is_library_module, place_of, release_of

_PLAIN = (type(None), bool, int, float, complex, str, type(...))
# Immutable, and shared or not as the interpreter pleases, so their identity must not count.
_SHARED = (tuple, frozenset, CodeType)
# Python's own notes on a class or a module. Some hold addresses or paths, or appear on first use.
_BOOKKEEPING = frozenset(
    {"__dict__", "__weakref__", "__doc__", "__module__", "__slotnames__", "__firstlineno__"}
    | {"__annotations__", "__annotations_cache__", "__annotate_func__"}
    | {"_abc_impl", "__warningregistry__"}
    | {"__builtins__", "__file__", "__cached__", "__path__", "__spec__", "__loader__"}
)
_READ_ANY_GLOBAL = frozenset({"globals", "eval", "exec"})
_IMPORT_ANYTHING = frozenset({"__import__", "import_module", "run_path"})


def fingerprint(value: object, late_imports: set[str] | None = None) -> str:
    """`late_imports` receives the names of the user's modules that functions import when called."""
    try:
        return _Walk(set() if late_imports is None else late_imports, {}).digest(value)
    except Exception as error:  # an object's own __reduce__ may raise anything
        return f"unknown ({error}), attempt {uuid.uuid4().hex[:12]}"


class _Walk:
    def __init__(self, late_imports: set[str], seen: Mapping[int, tuple[int, Any]]) -> None:
        self._late_imports = late_imports
        self._seen = dict(seen)  # by id: its number, and the object, lest the id be reused

    def digest(self, root: object) -> str:
        digest, pending = hashlib.sha256(), [root]
        while pending:
            value = pending.pop()
            if type(value) is bytes:
                token = hashlib.sha256(value).hexdigest()
            elif type(value) in _PLAIN:
                token = ascii(value)
            elif id(value) in self._seen:
                token = f"@{self._seen[id(value)][0]}"
            else:
                if type(value) not in _SHARED:
                    self._seen[id(value)] = len(self._seen), value
                parts = self._parts(value)
                pending += reversed(parts)
                token = f"{type(value).__name__!a}/{len(parts)}"
            digest.update(token.encode() + b"\0")
        return digest.hexdigest()[:12]

    def _parts(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) is dict:
            return list(value.items())
        if type(value) in (set, frozenset):
            return sorted(_Walk(self._late_imports, self._seen).digest(each) for each in value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, ModuleType):
            return _module(value)
        if isinstance(value, type):
            return _class(value)
        return _instance(value)

    def _function(self, function: FunctionType) -> list[Any]:
        code, names = function.__code__, function.__globals__
        held = [function.__defaults__, function.__kwdefaults__, *_closure(function)]
        if is_library(code.co_filename):
            return [*_by_name(names.get("__name__", ""), code.co_qualname), code.co_code, *held]
        return [code, vars(function), *held, *self._reached(code, names)]

    def _reached(self, code: CodeType, names: dict[str, Any]) -> Iterator[Any]:
        if dynamic := _IMPORT_ANYTHING.intersection(code.co_names):
            raise LookupError(f"it calls {min(dynamic)}")
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for index, step in enumerate(steps):
            if isinstance(step.argval, CodeType):
                yield from self._reached(step.argval, names)
            elif step.opname == "IMPORT_NAME":
                level, members = (each.argval for each in steps[index - 2 : index])
                yield self._imported(step.argval, names, members, level)
            elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                yield _without_notes(names) if step.argval in _READ_ANY_GLOBAL else None
                yield names.get(step.argval)

    def _imported(self, name: str, names: dict[str, Any], members: Any, level: int) -> Any:
        package = name.partition(".")[0]
        if not level:
            if package in sys.stdlib_module_names:
                return _by_name(name, "")
            if (spec := importlib.util.find_spec(package)) is None:
                return None
            place = spec.origin or next(iter(spec.submodule_search_locations or ()), "")
            if is_library(place):
                return _by_name(name, "")
        module = __import__(name, names, None, members, level)
        self._late_imports.add(module.__name__.partition(".")[0])
        return module


def _by_name(module: str, name: str) -> tuple[str, ...]:
    return module, name, release_of(module.partition(".")[0])


def _without_notes(names: Mapping[str, Any]) -> list[tuple[str, Any]]:
    return sorted((name, value) for name, value in names.items() if name not in _BOOKKEEPING)


def _module(module: ModuleType) -> list[Any]:
    if is_library_module(module.__name__):
        return [*_by_name(module.__name__, "")]
    return _compiled(module) or [*_without_notes(vars(module))]


def _compiled(module: ModuleType | None) -> list[bytes]:
    """The file of the user's own extension module."""
    place = module and place_of(module)
    return [Path(place).read_bytes()] if place and place.endswith((".so", ".pyd")) else []


def _class(kind: type) -> list[Any]:
    module = sys.modules.get(kind.__module__)
    # A class from make_dataclass bears the name of a library that does not hold it.
    if is_library_module(kind.__module__) and not (
        kind.__module__ == "types" and is_dataclass(kind)
    ):
        return [*_by_name(kind.__module__, kind.__qualname__)]
    return _compiled(module) or [kind.__name__, kind.__bases__, *_without_notes(vars(kind))]


def _instance(value: Any) -> list[Any]:
    if isinstance(value, CodeType):
        layout = value.co_argcount, value.co_kwonlyargcount, value.co_varnames, value.co_freevars
        return [value.co_code, value.co_consts, value.co_names, value.co_exceptiontable, layout]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, cached_property):
        return [value.func]
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return [str(value.dtype), value.shape, value.tobytes()]
    if sparse.issparse(value):  # its attributes change as it is used
        entries = value.tocoo(copy=True)
        entries.sum_duplicates()
        return [value.shape, entries.data, *entries.coords]
    return _pickled(value)


def _pickled(value: Any) -> list[Any]:
    """What pickle would rebuild the object from."""
    reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
    recipe = reducer(value) if reducer else value.__reduce_ex__(4)
    if not isinstance(recipe, str):
        return [list(part) if isinstance(part, Iterator) else part for part in recipe]
    if hasattr(value, "__wrapped__"):  # as by functools.cache
        return [value.__wrapped__]
    return [recipe, sys.modules.get(getattr(value, "__module__", None) or type(value).__module__)]


def _closure(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # a variable not yet assigned
            yield cell.cell_contents
