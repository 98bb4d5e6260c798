"""The problems of a comparison, by name, by set, or as the user's own `Problem`."""

import importlib.metadata
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from rqn._version import __version__
from rqn.compare import _cutest, _s2mpj
from rqn.compare._fingerprint import fingerprint
from rqn.compare._functions import Functions
from rqn.problems import Problem, get, names

ProblemSpecs = str | Problem | Iterable[str | Problem]

# The list that each set is drawn from, and the one class that it keeps, if any.
_CUTEST_SETS: dict[str, tuple[str, str | None]] = {
    **{name: (name, None) for name in _cutest.LISTS},
    **{f"cutest195-{kind}": ("cutest195", kind) for kind in ("eq", "ineq", "mixed")},
}


@dataclass(frozen=True)
class ProblemSource:
    label: str
    # Saved with the results; runs made under another definition are never mixed in.
    definition: str
    # Called in the worker, so that a named problem is built where it is solved.
    load: Callable[[], Problem]


def resolve_problems(specs: ProblemSpecs) -> list[ProblemSource]:
    if isinstance(specs, str | Problem):
        specs = [specs]
    return [source for spec in specs for source in _sources(spec)]


def _sources(spec: str | Problem) -> list[ProblemSource]:
    if isinstance(spec, Problem):
        Functions(spec)  # malformed bounds or constraints are reported before any run
        return [ProblemSource(spec.name, f"fingerprint {fingerprint(spec)}", lambda: spec)]
    if not isinstance(spec, str):
        raise TypeError(f"A problem must be a name or an rqn.problems.Problem; got {spec!r}.")
    if spec in _CUTEST_SETS:
        listed, kind = _CUTEST_SETS[spec]
        rows = _cutest.selection(listed).items()
        return [_from_cutest(name) for name, row in rows if kind is None or row["class"] == kind]
    if spec.startswith("cutest:"):
        return [_from_cutest(spec.removeprefix("cutest:"))]
    return [_from_catalogue(name) for name in (names() if spec == "papers" else [spec])]


def _from_catalogue(label: str) -> ProblemSource:
    name, *settings = label.split(":")
    if name.lower() not in map(str.lower, names()):
        choices = ", ".join(["papers", *_CUTEST_SETS, *names()])
        raise ValueError(f"Unknown problem {label!r}. Give cutest:NAME, or one of {choices}.")
    parameters = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals:
            raise ValueError(f"In the problem {label!r}, write each parameter as NAME=VALUE.")
        parameters[key] = _parameter(text)
    load = partial(get, name, **parameters)
    load()  # a bad parameter is reported before any run
    return ProblemSource(label, f"rqn {__version__} {label}", load)


def _from_cutest(label: str) -> ProblemSource:
    name, *parameters = label.split(":")
    _s2mpj.locate(name)
    definition = f"CUTEst, S2MPJ in optiprofiler {importlib.metadata.version('optiprofiler')}"
    if not parameters and (f_best := _cutest.best_known(name)) is not None:
        definition += f", f_best={f_best}"
    numbers = [_parameter(text) for text in parameters]
    if any(isinstance(number, str) for number in numbers):
        raise ValueError(f"In the problem {label!r}, the parameters must be numbers.")
    return ProblemSource(label, definition, partial(_cutest.cutest, name, *numbers))


def _parameter(text: str) -> Any:
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return text
