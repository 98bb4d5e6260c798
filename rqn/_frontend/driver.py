"""The one loop that runs every method. It alone ends a run with success."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.optimize import OptimizeResult

from rqn._arithmetic import Scalar, norm
from rqn._frontend.explanation import cause_of_stall, shortfall
from rqn._frontend.observers import print_row
from rqn._frontend.records import Record, make_record
from rqn._methods.contract import Iterate, Method
from rqn._model import Point, Problem, Residuals, residuals
from rqn._options import Options
from rqn._status import Status, Stop, message
from rqn._version import __version__

_MOST_IDLE_ITERATIONS = 20
_UNBOUNDED_RATIO = 1e20
_AT_THE_LAST_ITERATE = (Status.CONVERGED, Status.CALLBACK, Status.UNBOUNDED)
_OUT_OF_BUDGET = (Status.EVALUATION_LIMIT, Status.TIME_LIMIT)
_LONG_RUN, _MOSTLY = 10_000, 20  # calls of fun: in all, and for each iteration
_TRY_EXACT = ' Most calls of fun were for finite differences: derivatives="exact" would save them.'


class Driver:
    def __init__(
        self,
        method: Method,
        problem: Problem,
        options: Options,
        asks_to_stop: Callable[[Record], bool] | None,
        has_bounds: bool,
    ) -> None:
        self._method, self._problem, self._options = method, problem, options
        self._asks_to_stop = asks_to_stop
        self._has_bounds = has_bounds
        self._is_optimal = method.test(problem, options)
        self._history: list[Record] = []
        self._idle_iterations = 0
        self._watched = options.history or options.prints_rows or asks_to_stop is not None
        # Stands as the answer if the method stops before its first iterate.
        self.last = Iterate(problem.start, problem.multipliers())
        self._best: Iterate | None = None
        self._nit = 0
        self._first_f: Scalar | None = None

    def run(self, check_late: Callable[[Point], None]) -> Stop:
        """If f is barred at the start, `check_late` gets the first iterate where it is not."""
        start = self._problem.start
        self._first_f = None if start.bars_objective else start.f
        try:
            for nit, iterate in enumerate(self._method.run(self._problem, self._options)):
                self._nit = nit
                if self._first_f is None and not iterate.point.bars_objective:
                    check_late(iterate.point)
                    self._first_f = iterate.point.f
                self._visit(iterate)
        except Stop as stop:
            if self._best is not None and stop.status not in _AT_THE_LAST_ITERATE:
                self.last = self._best
            return stop
        raise AssertionError("a method must end by raising Stop")

    def _visit(self, iterate: Iterate) -> None:
        previous, self.last = self.last, iterate
        if iterate.standing is None:
            self._best = None
        elif self._best is None or iterate.standing <= self._best.standing:
            self._best = iterate
        if iterate.optimal is None:
            measured = residuals(iterate.point, iterate.multipliers)
            self._show(measured)
            self._judge(previous, iterate, measured)
        else:
            self._show(None)
            if iterate.optimal:
                raise Stop(Status.CONVERGED)
        self._problem.counts.charge(0)  # the time may be up
        if self._options.maxiter is not None and self._nit >= self._options.maxiter:
            raise Stop(Status.ITERATION_LIMIT)

    def _record(self, measured: Residuals | None = None) -> Record:
        measured = measured or residuals(self.last.point, self.last.multipliers)
        return make_record(self._nit, self.last, measured, self._has_bounds)

    def _show(self, measured: Residuals | None) -> None:
        if not self._watched:
            return
        record = self._record(measured)
        if self._options.history:
            self._history.append(record)
        if self._options.prints_rows:
            print_row(record)
        if self._nit > 0 and self._asks_to_stop is not None and self._asks_to_stop(record):
            raise Stop(Status.CALLBACK)

    def _judge(self, previous: Iterate, iterate: Iterate, measured: Residuals) -> None:
        known = not iterate.point.bars_objective
        finite = known and self._problem.arithmetic.isfinite(iterate.point.f)
        passes = finite and self._is_optimal(iterate, measured)
        if passes and iterate.point.calibrate():  # a step that was not measured may see nothing
            passes = self._is_optimal(iterate, residuals(iterate.point, iterate.multipliers))
        if passes:
            raise Stop(Status.CONVERGED)
        if known and self._is_unbounded(iterate, measured):
            raise Stop(Status.UNBOUNDED)
        if self._is_idle(previous, iterate):
            raise Stop(Status.STALLED)

    def _is_unbounded(self, iterate: Iterate, measured: Residuals) -> bool:
        point = iterate.point
        return bool(
            point.f < -_UNBOUNDED_RATIO * max(1, abs(self._first_f or 0))
            and measured.violation <= self._options.tol * max(1, norm(point.x, np.inf))
        )

    def _is_idle(self, previous: Iterate, iterate: Iterate) -> bool:
        x = iterate.point.x
        moved = (abs(x - previous.point.x) > abs(x) * (10 * self._problem.arithmetic.eps)).any()
        self._idle_iterations = 0 if moved or iterate.tightening else self._idle_iterations + 1
        return self._idle_iterations > _MOST_IDLE_ITERATIONS

    def _explained(self, stop: Stop) -> str:
        text, cause = message(stop.status, stop.reason), None
        if stop.status in _AT_THE_LAST_ITERATE or stop.status is Status.PRECISION_LOST:
            return f"{text} {self.last.remark}".strip()
        figures = shortfall(self.last, self._options.tol)
        if stop.status is Status.STALLED and (figures or not stop.reason):
            with suppress(Stop):
                cause = cause_of_stall(self.last.point)
        text = f"{stop.reason or 'The run has stalled.'} {cause}" if cause else text
        return f"{text} {figures}".strip()

    def result(self, stop: Stop) -> OptimizeResult:
        counts, text = self._problem.counts, message(stop.status, stop.reason)
        if stop.status is not Status.TIME_LIMIT:
            counts.deadline = np.inf
        try:
            if stop.status not in _OUT_OF_BUDGET:  # the run may have ended before it had to
                self.last.point.leave_forward_differences()
            record, text = self._record(), self._explained(stop)
        except Stop:  # no calls are left for the gradient
            unknown = self._problem.arithmetic.number("nan")
            measured = Residuals(self.last.point.violation, unknown, unknown, unknown)
            record = make_record(self._nit, self.last, measured, self._has_bounds, False)
        result = OptimizeResult(
            message=text,
            success=stop.status is Status.CONVERGED,
            status=stop.status,
            fun=record.fun,
            x=record.x.copy(),
            nit=record.nit,
            jac=record.jac,
            v=record.v,
            constr_violation=record.constr_violation,
            optimality=record.optimality,
            nfev=counts.nfev,
            njev=counts.njev,
            nhev=counts.nhev,
            method=self._method.name,
            departures=tuple(departure.value for departure in self._problem.departures),
            version=__version__,
        )
        if (
            counts.nfev > max(_LONG_RUN, _MOSTLY * (record.nit + 1))
            and self._problem.uses_differences
        ):
            result.message += _TRY_EXACT
        if self._options.history:
            result["history"] = self._history
        if self._options.prints_message:
            print(result.message)
        return result
