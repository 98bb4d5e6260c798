"""Finds and instantiates the S2MPJ classes that the optiprofiler package ships.

optiprofiler's own loader linearises the rows flagged as linear, which changes some problems
(ALSOTAME), so the classes are used directly.

S2MPJ spends most of an evaluation on building and slicing sparse matrices a row at a time. Our
private copy of its library is handed dense rows instead. The formulas remain S2MPJ's.
"""

import csv
import difflib
import importlib.util
import math
import re
import sys
from collections.abc import Sequence
from functools import cache
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from rqn.compare._functions import Array

# Whole parameters are sizes, and S2MPJ builds its problems an element at a time.
_LARGEST_SIZE = 10**6


def instantiate(name: str, *parameters: float) -> Any:
    """An S2MPJ problem that is good for values and first derivatives."""
    file = locate(name)
    check_parameters(name, parameters)
    # Every problem file imports the library by this name; the user's own copy is put back.
    previous = sys.modules.get("s2mpjlib")
    sys.modules["s2mpjlib"] = _library(file.parent.parent / "s2mpjlib.py")
    try:
        module = execute(file)
    finally:
        del sys.modules["s2mpjlib"]
        if previous is not None:
            sys.modules["s2mpjlib"] = previous
    problem = getattr(module, name)(*parameters)
    if hasattr(problem, "A"):
        problem.A = _LinearTerms(problem.A)
    return problem


def locate(name: str) -> Path:
    files = _problem_files()
    if name not in files:
        close = difflib.get_close_matches(name.upper(), files)
        hint = f" Did you mean {' or '.join(close)}?" if close else ""
        raise ValueError(f"S2MPJ has no CUTEst problem {name!r}.{hint}")
    return files[name]


def spelling(name: str) -> str | None:
    """S2MPJ's own spelling of a name in any letter case, if it has the problem."""
    return next((known for known in _problem_files() if known.lower() == name.lower()), None)


def check_parameters(name: str, parameters: Sequence[Any]) -> None:
    """S2MPJ itself would ignore a surplus parameter, and truncate a fractional size."""
    source = locate(name).read_text("utf-8") if parameters else ""
    kinds = {int(index): kind for kind, index in re.findall(r"(int|float)\(args\[(\d+)\]", source)}
    if len(parameters) > len(kinds):
        raise ValueError(f"{name} takes {len(kinds)} parameter(s); got {len(parameters)}.")
    for index, value in enumerate(parameters):
        whole = kinds[index] == "int"
        size: Any = abs(value) if isinstance(value, Real) else math.inf
        if not size < math.inf or (whole and (size > _LARGEST_SIZE or size % 1)):
            wanted = f"a whole number of at most {_LARGEST_SIZE}" if whole else "a finite number"
            raise ValueError(f"Parameter {index + 1} of {name} must be {wanted}; got {value!r}.")


def catalogue() -> list[dict[str, str]]:
    """optiprofiler's table of the problems, at their default sizes."""
    with (_folder() / "probinfo_python.csv").open(encoding="utf-8", newline="") as file:
        return [row for row in csv.DictReader(file) if row["problem_name"] in _problem_files()]


def execute(file: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(file.stem, file)
    assert spec is not None
    assert spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@cache
def _problem_files() -> dict[str, Path]:
    return {file.stem: file for file in (_folder() / "src" / "python_problems").glob("*.py")}


def _folder() -> Path:
    # Found without importing optiprofiler, which would load pandas and matplotlib.
    package = importlib.util.find_spec("optiprofiler")
    if package is None or package.origin is None:
        raise ImportError("CUTEst problems need the package optiprofiler: pip install optiprofiler")
    return Path(package.origin).parent / "problem_libs" / "s2mpj"


@cache
def _library(file: Path) -> ModuleType:
    library = execute(file)
    vars(library)["lil_matrix"] = lambda given: np.zeros(given) if type(given) is tuple else given
    return library


class _LinearTerms:
    """Stands in for the sparse matrix A, of which S2MPJ asks `A[group, :n].T.toarray()`."""

    def __init__(self, matrix: Any, group: int = 0) -> None:
        self.shape = matrix.shape
        self._matrix = matrix.tocsr()
        self._group = group

    def __getitem__(self, index: tuple[int, slice]) -> "_LinearTerms":
        return _LinearTerms(self._matrix, index[0])

    @property
    def T(self) -> "_LinearTerms":
        return self

    def toarray(self) -> Array:
        entries = slice(*self._matrix.indptr[self._group : self._group + 2])
        column = np.zeros((self.shape[1], 1))
        column[self._matrix.indices[entries], 0] = self._matrix.data[entries]
        return column
