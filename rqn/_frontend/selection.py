"""Finding the method, building its options, and seeing that it suits the problem."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from difflib import get_close_matches
from typing import Any

from rqn._frontend.registry import registry
from rqn._frontend.scipy_names import SCIPY_METHODS, SCIPY_OPTIONS, translated
from rqn._methods.contract import Method
from rqn._model import Problem
from rqn._model.memory import require_memory
from rqn._options import Options

# Those of `minimize`'s arguments that are no options, but may be taken for some.
ARGUMENTS = (
    "args",
    "jac",
    "hess",
    "hessp",
    "bounds",
    "constraints",
    "callback",
    "digits",
    "derivatives",
)


def find_method(name: Any) -> Method:
    methods = registry()
    if name is None:
        return methods["auto"]
    key = str(name).lower()
    if isinstance(name, str) and key in methods:
        return methods[key]
    if key in SCIPY_METHODS:
        raise ValueError(
            f"Method {name!r} is SciPy's. Write method='auto' in its place, or leave method out: "
            f"the default solver takes any smooth problem. {_choices(methods)}"
        )
    raise ValueError(f"Unknown method {name!r}. {_guess(key, methods)}{_choices(methods)}")


def build_options(method: Method, options: Any, tol: Any) -> Options:
    if not isinstance(options, Mapping | None):
        raise TypeError(f"options must be a dict, not {type(options).__name__}.")
    given = {"tol": tol, **(options or {})}
    known = [field.name for field in fields(method.options)]
    for name in given:
        if name not in known and name not in SCIPY_OPTIONS:
            advice = _option_advice(str(name), known)
            raise ValueError(f"Unknown option {name!r} for method {method.name!r}. {advice}")
    return method.options(**translated(given, known))


def _option_advice(wrong: str, known: list[str]) -> str:
    names = [*known, *SCIPY_OPTIONS, *ARGUMENTS]
    nearest = _nearest(wrong, names)
    if nearest in ARGUMENTS:
        return f"Give it as an argument: rqn.minimize(..., {nearest}=...). {_choices(known)}"
    return _guess(wrong, names) + _choices(known)


def _nearest(wrong: str, known: Iterable[str]) -> str | None:
    return next(iter(get_close_matches(wrong, known, n=1)), None)


def _guess(wrong: str, known: Iterable[str]) -> str:
    nearest = _nearest(wrong, known)
    return f"Did you mean {nearest!r}? " if nearest else ""


def _choices(known: Iterable[str]) -> str:
    return f"The choices are {', '.join(sorted(known))}."


def require_suitable(method: Method, problem: Problem, options: Options) -> None:
    """Refuses, before f is evaluated, a problem of the wrong kind or one that is too large."""
    _require_kinds(method, problem)
    require_memory(
        method.footprint(problem, options),
        problem.arithmetic,
        f"With n = {problem.n:,} and {problem.row_count + problem.bound_count:,} constraints and "
        f"bounds, method {method.name!r}",
        remedy="The method's matrices are dense here. Use method='auto' with a gradient and sparse "
        "Jacobians, in float64, or use fewer variables.",
    )


def _require_kinds(method: Method, problem: Problem) -> None:
    kinds = problem.equality_count > 0, problem.inequality_count > 0
    if method.takes(*kinds):
        return
    refused = "inequalities or bounds" if method.equalities else "equalities"
    able = sorted(registry().values(), key=lambda other: other.local)
    names = " or ".join(f"method={other.name!r}" for other in able if other.takes(*kinds))
    raise ValueError(f"Method {method.name!r} does not take {refused}. Use {names}.")
