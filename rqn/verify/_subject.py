"""The solver under test, and how to run it on one problem while watching it."""

import inspect
import random
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from mpmath import mp, mpf
from scipy.optimize import Bounds, NonlinearConstraint

from rqn.compare._clock import Clock, OutOfTime
from rqn.compare._origins import describe, is_raised_by
from rqn.compare._solvers import PEERS, Declined, Minimizer, Solver
from rqn.problems import Problem
from rqn.verify._approach import FLOAT64_DIGITS
from rqn.verify._stopping import DEEPEST, MOST_ITERATES, Stop, Stopper
from rqn.verify._trace import (
    Event,
    Outcome,
    Source,
    Trace,
    as_vector,
    has_a_line_search,
    iterates_of,
    read,
    shown,
)

_USUAL_TOL = 1e-8  # rqn's default in float64. With `digits` its default would be far smaller.
_NEVER = DEEPEST**2  # a tolerance that no run meets, though it be on f
# The options that keep each peer going, beside those of `PEERS`.
DEEP_OPTIONS: dict[str, dict[str, Any]] = {
    "slsqp": {"ftol": _NEVER},
    "trust-constr": {"gtol": _NEVER, "xtol": _NEVER, "barrier_tol": _NEVER},
    "ipopt": {"tol": _NEVER, "acceptable_iter": 0, "tiny_step_tol": 0.0, "mu_min": _NEVER},
}


class _Misfit(Exception):
    pass


@dataclass(frozen=True)
class Subject:
    """`source` says where its iterates come from. None is for a solver that shows none."""

    solver: Solver
    digits: int | None
    hessians: bool | None
    time_limit: float
    source: Source | None = "callback"

    @property
    def precision(self) -> int:
        return self.digits or FLOAT64_DIGITS

    @property
    def advice(self) -> str:
        """How to get a longer run."""
        if self.solver.name is None:
            return (
                "Set the solver's own tolerances (such as tol, ftol, gtol and xtol) to "
                f"{_NEVER:.0e} and its iteration limit to {MOST_ITERATES}, or use more digits."
            )
        return "" if self.solver.name in PEERS else "Use more digits."

    def run(self, problem: Problem, stopper: Stopper | None = None, deep: bool = False) -> Trace:
        """A `deep` run is of a problem whose solution is 0, and goes as near to it as it can."""
        events: list[Event] = []
        clock = Clock(self.time_limit)

        def record(event: Event) -> None:
            clock.check()
            events.append(event)
            if stopper and self.source:
                stopper.see(event, self.source)

        with _alike_every_time(self.digits):
            x0 = np.frompyfunc(mpf, 1, 1)(problem.x0) if self.digits else problem.x0
            outcome, message, result = self._call(problem, x0.copy(), record, clock, deep)
            called_back = any(event.kind == "callback" for event in events)
            iterates = iterates_of(x0, events, "callback" if called_back else "gradients")
            has_the_count = read(result, "nit") == len(iterates) - 1
            is_certain = called_back or (has_the_count and not has_a_line_search(iterates))
        x, success = read(result, "x"), read(result, "success")
        return Trace(outcome, message, events, iterates, is_certain, x, success)

    def _call(
        self, problem: Problem, x0: Any, record: Callable[[Event], None], clock: Clock, deep: bool
    ) -> tuple[Outcome, str, dict[str, Any] | None]:
        minimize = None
        try:
            minimize = self._prepared(problem, deep)
            fun, keywords = self._arguments(minimize, problem, record)
            _require_fit(minimize, keywords)
            with clock.running() if self.time_limit < np.inf else nullcontext():
                result = minimize(fun, x0, **keywords)
            return "returned", _message_of(result), _fields_of(result, len(x0))
        except Stop as stop:
            return stop.outcome, str(stop), None
        except OutOfTime:
            return "time limit", f"It was stopped after {self.time_limit:g} s of CPU time.", None
        except Declined as refusal:
            return "declined", str(refusal), None
        except _Misfit as misfit:
            return "misfit", str(misfit), None
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # even sys.exit() in a solver costs only its example
            if isinstance(error, NotImplementedError) and is_raised_by(minimize, error):
                return "declined", describe(error).replace(":  (", " ("), None
            return "raised", describe(error), None

    def _prepared(self, problem: Problem, deep: bool) -> Minimizer:
        minimize, name = self.solver.prepare(problem), self.solver.name
        if name is None or not isinstance(minimize, partial):
            return minimize
        options = dict(minimize.keywords["options"])
        if name not in PEERS:
            options |= {"tol": 0, "maxiter": MOST_ITERATES} if deep else {"tol": _USUAL_TOL}
        elif deep:
            options |= DEEP_OPTIONS[name.removesuffix("-m50")]
        if self.hessians:
            options.pop("hessian_approximation", None)
        return partial(minimize, options=options)

    def _arguments(
        self, minimize: Minimizer, problem: Problem, record: Callable[[Event], None]
    ) -> tuple[Callable[..., Any], dict[str, Any]]:
        """f, and those of the keywords that the solver has."""
        named, takes_any = _keywords_of(minimize)

        def watched(kind: Any, function: Any) -> Any:
            def call(x: Any) -> Any:
                record(Event(kind, point := as_vector(x)))
                return function(x if np.iscomplexobj(x) else point.copy())

            return call if callable(function) else function

        def callback(x: Any = None, state: Any = None, *more: Any, **keywords: Any) -> None:
            record(shown(x, state, *more, **keywords))

        gets_hessians = self.hessians if self.hessians is not None else _names_it(minimize, "hess")
        keywords = {
            "jac": watched("gradient", problem.jac),
            "bounds": problem.bounds and Bounds(problem.bounds.lb.copy(), problem.bounds.ub.copy()),
            "constraints": [
                NonlinearConstraint(
                    watched("c", rows.fun),
                    rows.lb.copy(),
                    np.zeros(len(rows.lb)),
                    _on_vectors(rows.jac),
                    _on_vectors(rows.hess) if gets_hessians and problem.hess else None,
                )
                for rows in problem.constraints
            ],
        }
        for name in ("bounds", "constraints"):
            if keywords[name] and name not in named and not takes_any:
                raise Declined(f"It has no argument {name!r}.")
        if self.source == "callback" or _names_it(minimize, "callback", required=True):
            keywords["callback"] = callback
        if gets_hessians:
            keywords["hess"] = _on_vectors(problem.hess)
        if self.digits and "digits" in named:
            keywords["digits"] = self.digits
        kept = {name: value for name, value in keywords.items() if takes_any or name in named}
        return watched("f", problem.fun), kept


def _on_vectors(function: Any) -> Any:
    """A solver may keep x as a column, or as a matrix of mpmath's."""
    return (lambda *arrays: function(*map(as_vector, arrays))) if callable(function) else function


def _require_fit(minimize: Minimizer, keywords: Mapping[str, Any]) -> None:
    try:
        if _parameters(minimize) is not None:
            inspect.signature(minimize).bind(None, None, **keywords)
    except TypeError as error:
        raise _Misfit(
            "A solver is called as solver(fun, x0, jac=..., bounds=..., constraints=..., "
            f"callback=...), with those keywords that it has; but here: {error}."
        ) from None


def _parameters(minimize: Minimizer) -> Mapping[str, inspect.Parameter] | None:
    try:
        return inspect.signature(minimize).parameters
    except (TypeError, ValueError, NameError):  # compiled code may have no signature
        return None


def _keywords_of(minimize: Minimizer) -> tuple[set[str], bool]:
    """The names of its parameters, and whether it takes any other keyword."""
    if (parameters := _parameters(minimize)) is None:
        return set(), True
    return set(parameters), any(p.kind is p.VAR_KEYWORD for p in parameters.values())


def _names_it(minimize: Minimizer, name: str, required: bool = False) -> bool:
    """Whether the solver is a function of the user's that names it. SciPy's names everything."""
    inner: Any = minimize
    while isinstance(inner, partial):
        inner = inner.func
    package = str(getattr(inner, "__module__", "")).partition(".")[0]
    parameter = (_parameters(minimize) or {}).get(name)
    if parameter is None or package in ("scipy", "cyipopt", "rqn"):
        return False
    return parameter.default is parameter.empty or not required


def _fields_of(result: Any, n: int) -> dict[str, Any]:
    x = result if isinstance(result, np.ndarray | list | mp.matrix) else read(result, "x")
    if x is None:
        raise _Misfit(f"A solver must return x or a result with x; got {type(result)}.")
    if len(x := as_vector(x).astype(float)) != n:
        raise _Misfit(f"The solver's x has {len(x)} entries; the problem has {n}.")
    success = read(result, "success")
    return {
        "x": x,
        "nit": read(result, "nit"),
        "success": None if success is None else bool(success),
    }


def _message_of(result: Any) -> str:
    message = read(result, "message") or ""
    return message.decode(errors="replace") if isinstance(message, bytes) else str(message)


@contextmanager
def _alike_every_time(digits: int | None) -> Iterator[None]:
    """A run must not depend on the process that it is in."""
    states = random.getstate(), np.random.get_state()
    random.seed(0)
    np.random.seed(0)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            np.errstate(all="ignore"),
            mp.workdps(digits or mp.dps),
        ):
            yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])
