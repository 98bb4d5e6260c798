"""The solvers and problems that FILE.py:NAME and MODULE:NAME name.

Each file has its own view of `sys.path` and `sys.modules`, and its own process settings, as it
would if run alone. Two versions of a solver can therefore each import their own `settings`.
"""

import importlib
import pickle
import runpy
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from rqn._commands import process_settings
from rqn._commands.process_settings import Settings
from rqn._work.folder import expand
from rqn.compare._fingerprint import fingerprint
from rqn.compare._origins import describe, is_library, place_of
from rqn.compare._packing import pack
from rqn.compare._problems import ProblemSource, resolve_problems
from rqn.compare._solvers import Solver, resolve_solver


@dataclass(eq=False)
class _Home:
    """What one file adds to the path and sets, and the modules that it has imported from there."""

    path: list[str]
    settings: Settings = field(default_factory=dict)
    modules: dict[str, ModuleType] = field(default_factory=dict)
    names: dict[str, Any] = field(default_factory=dict)

    def enter(self) -> None:
        self._outer_path, self._outer_modules = list(sys.path), dict(sys.modules)
        sys.path[:0] = self.path
        sys.modules.update(self.modules)
        self._outer_settings = process_settings.current()
        process_settings.apply(self.settings)

    def leave(self) -> None:
        added = [entry for entry in sys.path if entry not in self._outer_path or entry in self.path]
        self.path = list(dict.fromkeys(str(Path(entry).resolve()) for entry in added))
        sys.path[:] = self._outer_path
        for name, module in list(sys.modules.items()):
            if self._outer_modules.get(name) is not module and self._holds(module):
                self.modules[name] = sys.modules.pop(name)
        self.settings = process_settings.restore(self._outer_settings)

    def define(self, definition: str) -> str:
        if not self.settings:
            return definition
        return f"{definition}, process settings {fingerprint(self.settings)}"

    def _holds(self, module: object) -> bool:
        place = place_of(module) if isinstance(module, ModuleType) else None
        if place is None or is_library(place):
            return False
        return any(map(Path(place).resolve().is_relative_to, self.path))


# By file or module. A forked run inherits them; any other imports the modules anew.
_HOMES: dict[str, _Home] = {}
_ENTERED: list[_Home] = []  # in a run's process: the problem's, and then the solver's


class UsersFiles:
    def __init__(self) -> None:
        _HOMES.clear()
        self._solver_homes: list[_Home] = []

    def solvers(self, specs: Sequence[str]) -> dict[str, Any]:
        """By label, from words of the form [LABEL=]SOLVER."""
        solvers: dict[str, Any] = {}
        for spec in specs:
            label, name = _label_and_name(spec)
            # No object of the user's has a hyphen in its name, as the version in pls:as-run has.
            users = ":" in name and "-" not in name.rpartition(":")[2]
            label = label or (name.rpartition(":")[2] if users else name)
            if label in solvers:
                raise ValueError(f"Two solvers are called {label!r}. Write LABEL={name} for one.")
            solvers[label] = self.solver(label, name) if users else name
        return solvers

    def solver(self, label: str, spec: str) -> Solver:
        with _opened(spec) as (place, found):
            solver = resolve_solver(label, found)
            packed = pack(solver.prepare, f"solver {label!r}")
        self._solver_homes.append(home := _HOMES[place])
        return replace(
            solver, definition=home.define(solver.definition), prepare=_at_home(place, packed)
        )

    def problems(self, spec: str) -> list[ProblemSource]:
        """To be called after the solvers are loaded."""
        late_imports: set[str] = set()
        with _opened(spec) as (place, found):
            sources = resolve_problems(found, late_imports)
            loads = [pack(source.load, f"problem {source.label!r}") for source in sources]
        home = _HOMES[place]
        for name in late_imports & home.modules.keys():
            self._refuse_namesakes(spec, home.modules[name])
        return [
            replace(source, definition=home.define(source.definition), load=_at_home(place, packed))
            for source, packed in zip(sources, loads, strict=True)
        ]

    def _refuse_namesakes(self, spec: str, module: ModuleType) -> None:
        """During a run, a name can mean only the solver's module."""
        name = module.__name__
        for home in self._solver_homes:
            other = PathFinder.find_spec(name, home.path)
            if other and other.origin and other.origin != place_of(module):
                raise ValueError(
                    f"A function in {spec} imports {name}, which during a run would be a solver's "
                    f"{other.origin}. Import it at the top of the file."
                )


def require_names(specs: Sequence[str]) -> None:
    for spec in specs:
        if spec.endswith(".py"):
            raise ValueError(f"Say what to take from the file, as in {spec}:NAME.")


def _label_and_name(spec: str) -> tuple[str, str]:
    """A label ends at the last equals sign that is no part of the path of an existing file."""
    words = spec.split("=")
    splits = [("=".join(words[:i]), "=".join(words[i:])) for i in reversed(range(len(words)))]
    files = (split for split in splits if _names_a_file(split[1]))
    return next(files, splits[0])


def _names_a_file(name: str) -> bool:
    file = name.rpartition(":")[0]
    return file.endswith(".py") and expand(file).is_file()


@contextmanager
def _opened(spec: str) -> Iterator[tuple[str, Any]]:
    given, _, name = spec.rpartition(":")
    is_file = given.endswith(".py")
    place = str(expand(given).resolve()) if is_file else given
    if is_file and not Path(place).is_file():
        raise ValueError(f"There is no file {given}.")
    folder = Path(place).parent if is_file else Path.cwd()
    home = _HOMES.setdefault(place, _Home([str(folder)]))
    home.enter()
    try:
        home.names = home.names or _load(place, is_file)
        if name not in home.names:
            raise ValueError(f"{given} defines no {name!r}.")
        yield place, home.names[name]
    finally:
        home.leave()


def _load(place: str, is_file: bool) -> dict[str, Any]:
    importlib.invalidate_caches()
    try:
        return runpy.run_path(place) if is_file else vars(importlib.import_module(place))
    except (Exception, SystemExit) as error:
        raise ValueError(f"Cannot load {place}. {describe(error)}") from error


def _at_home(place: str, packed: bytes) -> Callable[..., Any]:
    home = _HOMES[place]
    return partial(_call_at_home, place, _Home(home.path, home.settings), packed)


def _call_at_home(place: str, bare: _Home, packed: bytes, *arguments: Any) -> Any:
    """In a run's process, which stays at home for whatever the code imports later."""
    home = _HOMES.setdefault(place, bare)
    if home not in _ENTERED:
        for earlier in _ENTERED:
            earlier.leave()
            sys.path += earlier.path
            process_settings.apply(earlier.settings)
        home.enter()
        _ENTERED.append(home)
    return pickle.loads(packed)(*arguments)
