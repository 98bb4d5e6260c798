"""Whose code is it: the user's, or that of an installed library?"""

import dis
import hashlib
import importlib.metadata
import inspect
import sys
import sysconfig
import traceback
from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path
from types import FrameType, ModuleType

import rqn

_RQN = Path(rqn.__file__).resolve().parent
_LIBRARY_FOLDERS = (_RQN, Path(sysconfig.get_path("stdlib")).resolve())
# Their solvers never decline by raising, so an error from within them is a failure.
_PEER_PACKAGES = ("scipy", "cyipopt", "rqn")
# No method of rqn runs any code in these.
_TOOLING = ("compare", "reproduce", "_commands", "_work")


@cache
def is_library(file: str) -> bool:
    if file.startswith("<frozen"):
        return True
    path = Path(file).resolve()
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    return bool(installed) or any(map(path.is_relative_to, _LIBRARY_FOLDERS))


def place_of(module: ModuleType) -> str | None:
    """Its file, or the folder of a package that has none."""
    names = vars(module)  # getattr could wake a lazy module
    return names.get("__file__") or next(iter(names.get("__path__", ())), None)


def is_library_module(name: str) -> bool:
    module = sys.modules.get(name)
    place = module and place_of(module)
    return is_library(place) if place else name.partition(".")[0] in sys.stdlib_module_names


@cache
def release_of(package: str) -> str:
    """What tells one state of a library from another."""
    if package in sys.stdlib_module_names:
        return f"{sys.version_info.major}.{sys.version_info.minor}"
    if package == "rqn":  # whose users edit it, to add or change a method
        files = [f for f in _RQN.rglob("*.py") if f.relative_to(_RQN).parts[0] not in _TOOLING]
        sources = sorted(file.read_bytes().replace(b"\r\n", b"\n") for file in files)
        return f"{rqn.__version__} (source {hashlib.sha256(b''.join(sources)).hexdigest()[:12]})"
    try:
        return _installed(package)
    except importlib.metadata.PackageNotFoundError:
        return " ".join(map(_installed, _distributions().get(package, ())))


def _installed(name: str) -> str:
    """What is installed from a folder or a repository can change and keep its version."""
    distribution = importlib.metadata.distribution(name)
    if distribution.read_text("direct_url.json") is None:
        return distribution.version
    digests = (distribution.read_text("RECORD") or "").encode()
    return f"{distribution.version} (files {hashlib.sha256(digests).hexdigest()[:12]})"


@cache
def _distributions() -> Mapping[str, list[str]]:
    return importlib.metadata.packages_distributions()


def describe(error: BaseException) -> str:
    """The error, and the last line of the user's own that led to it."""
    places = [(_file_of(frame), line) for frame, line in traceback.walk_tb(error.__traceback__)]
    text = str(error)
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        places.append((error.filename, error.lineno))
        text = error.msg
    own = [(file, line) for file, line in places if not is_library(file) and Path(file).is_file()]
    where = " ({}, line {})".format(*own[-1]) if own else ""
    return f"{type(error).__name__}: {text}{where}"


def is_raised_by(solver: object, error: BaseException) -> bool:
    """Whether a `raise` of the solver's own made the error, and not a library or the problem."""
    assert error.__traceback__ is not None
    last, through_problem = error.__traceback__, False
    while last.tb_next:
        last = last.tb_next
        through_problem |= last.tb_frame.f_globals.get("__name__") == "rqn.compare._functions"
    code = last.tb_frame.f_code
    # Compiled code leaves no frame: its error shows at the call.
    if through_problem or dis.opname[code.co_code[last.tb_lasti]] != "RAISE_VARARGS":
        return False
    package = str(last.tb_frame.f_globals.get("__name__")).partition(".")[0]
    if not is_library(_file_of(last.tb_frame)):
        return True
    return package == _package_of(solver) and package not in _PEER_PACKAGES


def _file_of(frame: FrameType) -> str:
    file = frame.f_code.co_filename
    # cloudpickle gives this name to the code that it sends, but keeps the module's __file__.
    return str(frame.f_globals.get("__file__", file)) if file == "<dynamic-code>" else file


def _package_of(solver: object) -> str:
    if isinstance(solver, partial):
        return _package_of(solver.func)
    return getattr(inspect.getmodule(solver), "__name__", "").partition(".")[0]
