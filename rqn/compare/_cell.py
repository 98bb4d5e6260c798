"""One cell of the table: load the problem, run the solver against the clock, judge the point."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rqn._work.pool import one_thread
from rqn.compare._clock import Clock, OutOfTime
from rqn.compare._functions import Array, Functions
from rqn.compare._judge import as_point, judge
from rqn.compare._origins import describe, is_raised_by
from rqn.compare._problems import ProblemSource
from rqn.compare._run import Outcome, Run
from rqn.compare._solvers import Declined, Minimizer, Solver
from rqn.compare._units import Units
from rqn.problems import Problem


@dataclass(frozen=True)
class Cell:
    solver: Solver
    problem: ProblemSource
    time_limit: float
    units: Units

    def ended(self, outcome: Outcome, message: str, **details: Any) -> Run:
        return Run(self.solver.label, self.problem.label, outcome, message, **details)

    def run(self) -> Iterator[Run]:
        """The run as the solver left it, and then as judged, if there is a point to judge.

        To be called in the main thread of a process that does nothing else.
        """
        # A run must not depend on the warning filters that its process inherited.
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            try:
                problem = self.problem.load()
                restated, back = self.units.restate(problem)
                minimize = self.solver.prepare(restated)
            except Declined as refusal:
                yield self.ended("not applicable", str(refusal))
                return
            except Exception as error:
                yield self.ended("raised", describe(error))
                return
            with one_thread():
                yield (run := self._solve(minimize, restated, back))
                if run.x is not None:
                    yield _judged(run, problem)

    def _solve(self, minimize: Minimizer, problem: Problem, back: Callable[[Array], Array]) -> Run:
        clock = Clock(self.time_limit)
        functions = Functions(problem, clock.check)
        try:
            with clock.running():
                result = minimize(functions.fun, functions.x0, **functions.arguments())
            run = self._read(result, lambda x: back(as_point(problem, x)))
        except OutOfTime:
            run = self.ended("time limit", f"Stopped after {self.time_limit:g} s of CPU time.")
        except BaseException as error:  # even sys.exit() in a solver costs only its cell
            if isinstance(error, NotImplementedError) and is_raised_by(minimize, error):
                run = self.ended("not applicable", str(error))
            else:
                run = self.ended("raised", describe(error))
        costs: dict[str, Any] = {"cpu_seconds": clock.seconds, **functions.counts()}
        return replace(run, **costs)

    def _read(self, result: Any, original: Callable[[Any], Array]) -> Run:
        def field(name: str, default: Any) -> Any:
            if isinstance(result, Mapping):
                return result.get(name, default)
            return getattr(result, name, default)

        x = result if isinstance(result, np.ndarray | list) else field("x", None)
        if x is None:
            raise TypeError(f"A solver must return x or a result with x; got {type(result)}.")
        message, departures = field("message", ""), field("departures", None)
        return self.ended(
            "not judged",
            message.decode(errors="replace") if isinstance(message, bytes) else str(message),
            claimed_success=bool(field("success", False)),
            x=tuple(original(x).tolist()),
            departures=tuple(map(str, departures)) if isinstance(departures, tuple) else None,
        )


def _judged(run: Run, problem: Problem) -> Run:
    try:
        return replace(run, outcome="returned", verdict=judge(problem, np.array(run.x)))
    except Exception as error:
        return replace(run, message=f"The judge could not evaluate the point. {describe(error)}")
