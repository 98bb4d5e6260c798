"""One cell of the table: load the problem, run the solver against the clock, judge the point."""

import dataclasses
import signal
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from rqn.compare._functions import Array, Functions
from rqn.compare._judge import as_point, judge
from rqn.compare._problems import ProblemSource
from rqn.compare._run import Outcome, Run
from rqn.compare._solvers import Minimizer, Solver
from rqn.compare._units import Units
from rqn.problems import Problem


class _OutOfTime(BaseException):
    """Not an Exception, so that a solver's `except Exception` lets it through."""


@dataclass(frozen=True)
class Cell:
    solver: Solver
    problem: ProblemSource
    time_limit: float
    units: Units

    def ended(self, outcome: Outcome, message: str, **details: Any) -> Run:
        return Run(self.solver.label, self.problem.label, outcome, message, **details)

    def run(self) -> Run:
        """To be called in the main thread of a process that does nothing else."""
        # A run must not depend on the warning filters that its process inherited.
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            try:
                problem = self.problem.load()
                restated, back = self.units.restate(problem)
                minimize = self.solver.prepare(restated)
            except Exception as error:
                return self._failed(error)
            with threadpool_limits(1):  # idle BLAS threads spin, which counts as CPU time
                return self._solve(minimize, restated, partial(self._judged, problem, back))

    def _solve(self, minimize: Minimizer, problem: Problem, judged: Callable[[Any], Run]) -> Run:
        start = time.process_time()

        def check_clock() -> None:
            if time.process_time() - start > self.time_limit:
                raise _OutOfTime

        functions = Functions(problem, check_clock)
        try:
            try:
                with _interrupting(check_clock):
                    result = minimize(functions.fun, functions.x0, **functions.arguments())
            finally:
                seconds = time.process_time() - start
                check_clock()
            run = judged(result)
        except _OutOfTime:
            run = self.ended("time limit", f"Stopped after {self.time_limit:g} s of CPU time.")
        except BaseException as error:  # even sys.exit() in a solver costs only its cell
            run = self._failed(error)
        costs: dict[str, Any] = {"cpu_seconds": seconds, **functions.counts()}
        return dataclasses.replace(run, **costs)

    def _judged(self, problem: Problem, back: Callable[[Array], Array], result: Any) -> Run:
        def field(name: str, default: Any) -> Any:
            if isinstance(result, Mapping):
                return result.get(name, default)
            return getattr(result, name, default)

        x = result if isinstance(result, np.ndarray | list) else field("x", None)
        if x is None:
            raise TypeError(f"A solver must return x or a result with x; got {type(result)}.")
        x = back(as_point(problem, x))
        message, departures = field("message", ""), field("departures", None)
        return self.ended(
            "returned",
            message.decode(errors="replace") if isinstance(message, bytes) else str(message),
            claimed_success=bool(field("success", False)),
            verdict=judge(problem, x),
            x=tuple(x.tolist()),
            departures=tuple(map(str, departures)) if isinstance(departures, tuple) else None,
        )

    def _failed(self, error: BaseException) -> Run:
        if isinstance(error, NotImplementedError):
            return self.ended("not applicable", str(error))
        return self.ended("raised", f"{type(error).__name__}: {error}")


@contextmanager
def _interrupting(check_clock: Callable[[], None]) -> Iterator[None]:
    """Check the clock ten times per CPU second, for a solver that loops without evaluating."""
    if not hasattr(signal, "setitimer"):  # Windows: the wall-clock limit ends such a run
        yield
        return
    signal.signal(signal.SIGPROF, lambda *_: check_clock())
    signal.setitimer(signal.ITIMER_PROF, 0.1, 0.1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
