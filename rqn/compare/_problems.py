"""The problems of a comparison: by name, by set, from a list, or as the user's own `Problem`."""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from rqn._version import __version__
from rqn._work.folder import expand
from rqn.compare import _cutest, _s2mpj
from rqn.compare._fingerprint import fingerprint
from rqn.compare._functions import Functions
from rqn.compare._lists import read_names
from rqn.compare._origins import release_of
from rqn.compare._selection import select
from rqn.problems import Problem, get, names
from rqn.problems._hock_schittkowski_mixed import PROBLEMS as MIXED

ProblemSpec = str | os.PathLike[str] | Problem
ProblemSpecs = ProblemSpec | Iterable[ProblemSpec]

_CUTEST = "cutest:"
# The list that each set is drawn from, and the one class that it keeps, if any.
_CUTEST_SETS: dict[str, tuple[str, str | None]] = {
    **{name: (name, None) for name in _cutest.LISTS},
    **{f"cutest195-{kind}": ("cutest195", kind) for kind in ("eq", "ineq", "mixed")},
}
SETS = ("papers", *_CUTEST_SETS)
# Beyond these sizes a problem of rqn.problems needs gigabytes before any solver starts.
_LARGEST = {"n": 10**7, "grid": 1000, "sources": 10**4}


@dataclass(frozen=True)
class ProblemSource:
    label: str
    # Saved with the results; runs made under another definition are never mixed in.
    definition: str
    # Called in the worker, so that a named problem is built where it is solved.
    load: Callable[[], Problem]


def resolve_problems(specs: Any, late_imports: set[str] | None = None) -> list[ProblemSource]:
    """A problem that is named twice, as by two sets, is taken once."""
    if isinstance(specs, str | os.PathLike) or not isinstance(specs, Iterable):
        specs = [specs]
    found: dict[object, ProblemSource] = {}
    for position, spec in enumerate(specs):
        if isinstance(spec, ProblemSource):
            found[position] = spec
        elif isinstance(spec, Problem):
            found[position] = _own(spec, late_imports)
        else:
            for each in _named_or_listed(spec):
                found.setdefault((each.label.lower(), each.definition.lower()), each)
    return list(found.values())


def _own(problem: Problem, late_imports: set[str] | None) -> ProblemSource:
    Functions(problem)  # malformed bounds or constraints are reported before any run
    definition = f"fingerprint {fingerprint(problem, late_imports)}"
    return ProblemSource(problem.name, definition, lambda: problem)


def _named_or_listed(spec: object) -> list[ProblemSource]:
    if isinstance(spec, os.PathLike):
        return _listed(expand(spec), "")
    if not isinstance(spec, str):
        raise TypeError(f"A problem must be a name or an rqn.problems.Problem; got {spec!r}.")
    prefix = _CUTEST if spec.lower().startswith(_CUTEST) else ""
    rest = spec[len(prefix) :]
    known = _s2mpj.spelling(rest) if prefix else spec.lower() in SETS or _in_catalogue(spec)
    if not known and (rest.lower().endswith(".txt") or _is_file(rest)):
        return _listed(expand(rest), prefix)
    return _named(spec)


def _is_file(name: str) -> bool:
    with suppress(OSError):  # too long for one
        return expand(name).is_file()
    return False


def _named(spec: str) -> list[ProblemSource]:
    key = spec.lower()
    if key in _CUTEST_SETS:
        listed, kind = _CUTEST_SETS[key]
        rows = _cutest.selection(listed).items()
        return [_from_cutest(name) for name, row in rows if kind is None or row["class"] == kind]
    if not key.startswith(_CUTEST):
        papers = filter(_of_the_papers, names())
        return [_from_catalogue(name) for name in (papers if key == "papers" else [spec])]
    words = spec.split(":")[1:]
    if "=" in words[0]:
        return [_from_cutest(name) for name in select(words)]
    return [_from_cutest(*words)]


def _listed(path: Path, prefix: str) -> list[ProblemSource]:
    entries = list(read_names(path))
    if not entries:
        raise ValueError(f"{path} names no problem.")
    bare = [name for _, name in entries if _in_cutest(name)]
    is_cutest_list = not prefix and not all(map(_of_the_papers, bare))
    sources = []
    for line, name in entries:
        try:
            sources += _named(_in_full(name, prefix, is_cutest_list))
        except (ValueError, TypeError) as error:
            raise ValueError(f"{path}, line {line}: {error}") from error
    return sources


def _in_full(name: str, prefix: str, is_cutest_list: bool) -> str:
    """A name from a list, as it would be given alone."""
    if name.lower().startswith(_CUTEST) or name.lower() in SETS:
        return name
    known = _in_catalogue(name)
    if prefix or (not _of_the_papers(name) and _in_cutest(name)):
        return _CUTEST + name
    if is_cutest_list and _in_cutest(name):
        raise ValueError(
            f"Both rqn.problems and CUTEst have a problem {name}, and the list has other CUTEst "
            "names. To take them all from CUTEst, give the list as cutest:FILE."
        )
    return ":".join([known, *name.lower().split(":")[1:]]) if known else name


def _in_catalogue(label: str) -> str | None:
    name = label.partition(":")[0].lower()
    return next((known for known in names() if known.lower() == name), None)


def _of_the_papers(label: str) -> bool:
    """Release 0.1.0 had no others. So in its lists, and in `papers`, HS71 is not ours."""
    return _in_catalogue(label) not in (None, *MIXED)


def _in_cutest(label: str) -> bool:
    with suppress(ImportError):
        return _s2mpj.spelling(label.partition(":")[0]) is not None
    return False


def _from_catalogue(label: str) -> ProblemSource:
    name, *settings = label.split(":")
    if not _in_catalogue(name):
        raise ValueError(
            f"Unknown problem {label!r}. Give cutest:NAME, a text file of names, or one of "
            f"{', '.join([*SETS, *names()])}."
        )
    parameters = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals or key in parameters:
            raise ValueError(f"In the problem {label!r}, write each parameter once, as NAME=VALUE.")
        # A basis is named by the number of its equation.
        parameters[key] = value = text if key == "basis" else _parameter(text)
        if key in _LARGEST and not isinstance(value, str) and value > _LARGEST[key]:
            raise ValueError(f"In the problem {label!r}, {key} must be at most {_LARGEST[key]}.")
    load = partial(get, name, **parameters)
    try:
        load()  # a bad parameter is reported before any run
    except MemoryError as error:
        raise ValueError(f"The problem {label!r} does not fit in memory. {error}") from error
    return ProblemSource(label, f"rqn {__version__} {label}", load)


def _from_cutest(name: str, *parameters: str) -> ProblemSource:
    name = _s2mpj.spelling(name) or name
    _s2mpj.locate(name)
    numbers = [_parameter(text) for text in parameters]
    _s2mpj.check_parameters(name, numbers)
    definition = f"CUTEst, S2MPJ in optiprofiler {release_of('optiprofiler')}"
    if not parameters and (f_best := _cutest.best_known(name)) is not None:
        definition += f", f_best={f_best}"
    label = ":".join([name, *parameters])
    return ProblemSource(label, definition, partial(_cutest.cutest, name, *numbers))


def _parameter(text: str) -> Any:
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return text
