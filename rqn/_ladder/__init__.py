"""High precision at the price of float64.

The solver finds the solution and its active limits in float64, and Newton's method supplies the
digits. If that leaves a doubt, the solver runs at the full precision, and its verdict stands.
"""

from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from rqn._arithmetic import FLOAT64, MULTIPRECISION, Array
from rqn._ladder.coarse import coarse_problem, lifted
from rqn._ladder.linearisation import Limit, Linearisation
from rqn._ladder.refinement import NotRefined, Refinement, Root
from rqn._ladder.slopes import sizes_at
from rqn._methods.contract import Iterate, SolverStep
from rqn._model import Multipliers, Point, Problem, default_tolerance, residuals
from rqn._options import Options
from rqn._status import Status, Stop

SolverOptions = TypeVar("SolverOptions", bound=Options)

_PATIENCE = 500  # iterations in float64, which leaves most of the default limit to the others
_MOST_VARIABLES = 200  # for Newton's dense matrices; beyond it the solver's own steps are cheaper
_REACH = 1e-7  # a limit this near may be active without a multiplier
_MOST_NUDGES = 2  # off saddle points, in float64, before the full precision has its turn
_NUDGE = 1e-2  # relative to the variables' sizes
_BIAS = 1e-20  # the error of differences alone may move a variable so far from 0


def climb(
    solve: Callable[[Problem, SolverOptions], Iterator[Iterate]],
    problem: Problem,
    options: SolverOptions,
) -> Iterator[Iterate]:
    """The iterates of `solve`, or quicker ones if the precision is beyond float64's."""
    # A decomposition may hold the user's own solver, which expects the asked precision.
    if problem.arithmetic.digits <= FLOAT64.digits or getattr(options, "decomposition", None):
        return solve(problem, options)
    return _Climb(solve, problem, options).iterates()


class _Climb:
    def __init__(
        self, solve: Callable[[Problem, Any], Iterator[Iterate]], problem: Problem, options: Options
    ) -> None:
        self._solve, self._problem, self._options = solve, problem, options
        self._peaks = abs(problem.start.x)  # the variables' sizes, in the user's own units
        self._runs = 0  # of the solver

    def iterates(self) -> Iterator[Iterate]:
        problem, point = self._problem, (yield from self._quickly())
        if point is not problem.start and not point.non_finite_function():
            try:
                yield from self._ranked(problem.starting_at(point.x), self._options)
            except Stop as stop:
                # So near a solution the solver sees little of the problem, and may not judge it.
                if stop.status is not Status.STALLED:
                    raise
        yield from self._ranked(problem, self._options)

    def _quickly(self) -> Generator[Iterate, None, Point]:
        """Yields an optimal iterate, or else returns the point from which to go on."""
        problem, start, random = self._problem, self._problem.start, np.random.default_rng(0)
        for _ in range(1 + _MOST_NUDGES):
            if (passed := (yield from self._in_float64(start))) is None:
                break
            root = None if problem.n > _MOST_VARIABLES else (yield from self._refine(passed))
            if root is None:
                return passed.point
            if root.ways_off is None:
                return (yield from self._finish(root, moved=passed.point is not problem.start))
            lengths = (abs(root.ways_off) / sizes_at(root.x, self._peaks)[:, None]).max(axis=0)
            shares = random.uniform(_NUDGE / 2, _NUDGE, len(lengths)) / lengths
            start = problem.at(lifted(problem, root.x + root.ways_off @ shares))
        return problem.start

    def _in_float64(self, start: Point) -> Generator[Iterate, None, Iterate | None]:
        """Returns the iterate that the solver passes, if any. None is yielded as optimal."""
        if (coarse := coarse_problem(self._problem.starting_at(start.x))) is None:
            return None
        options = replace(self._options, tol=default_tolerance(coarse))
        with suppress(Stop):
            for iterate in islice(self._ranked(coarse, options), _PATIENCE):
                moved = (iterate.point.x != coarse.start.x).any()
                own = self._lifted(iterate, None if moved else start)
                real = (self._peaks > 0) | (abs(own.point.x) > _BIAS)
                self._peaks = np.maximum(self._peaks, abs(own.point.x) * real)
                yield own
                if iterate.optimal:
                    return own
        return None

    def _lifted(self, iterate: Iterate, point: Point | None) -> Iterate:
        problem, step = self._problem, iterate.step
        point = point or problem.at(lifted(problem, iterate.point.x))
        if is_dataclass(step) and not isinstance(step, type):
            values = {field.name: getattr(step, field.name) for field in fields(step)}
            floats = {name: value for name, value in values.items() if isinstance(value, float)}
            step = replace(step, **{name: MULTIPRECISION.number(v) for name, v in floats.items()})
        return Iterate(point, _at_precision(iterate.multipliers), step, False, iterate.standing)

    def _refine(self, passed: Iterate) -> Generator[Iterate, None, Root | None]:
        problem = self._problem
        try:
            refinement = Refinement(problem, passed.point.x, self._peaks, problem.arithmetic.digits)
            steps = refinement.steps(_seeming(refinement.first, passed.multipliers), strict=False)
            while True:
                yield self._newton_iterate(*next(steps))
        except NotRefined:
            return None
        except StopIteration as end:
            root: Root = end.value
            return root

    def _finish(self, root: Root, *, moved: bool) -> Generator[Iterate, None, Point]:
        last = self._newton_iterate(root.x, root.multipliers)
        last.point.leave_forward_differences()  # the optimality test needs all the digits
        # A start at which nothing pulls may be a maximiser that float64 could not leave.
        pulled = any(root.multipliers.rows) or any(root.multipliers.bounds)
        tried = pulled or moved or (root.is_isolated and not root.active)
        if tried and not last.point.non_finite_function():
            optimal = residuals(last.point, last.multipliers).within(self._options.tol)
            yield replace(last, optimal=optimal)
        return last.point

    def _newton_iterate(self, x: Array, multipliers: Multipliers) -> Iterate:
        point = self._problem.at(lifted(self._problem, x))
        return Iterate(point, _at_precision(multipliers), SolverStep("newton"), optimal=False)

    def _ranked(self, problem: Problem, options: Options) -> Iterator[Iterate]:
        """One run of the solver. Its iterates stand above those of a run in float64."""
        rank = problem.arithmetic is FLOAT64
        self._runs += 1
        for count, iterate in enumerate(self._solve(problem, options)):
            standing = None if iterate.standing is None else (rank, iterate.standing)
            step = SolverStep("restart") if count == 0 and self._runs > 1 else iterate.step
            yield replace(iterate, step=step, standing=standing)


def _at_precision(multipliers: Multipliers) -> Multipliers:
    return Multipliers(*map(MULTIPRECISION.array, (multipliers.rows, multipliers.bounds)))


def _seeming(at: Linearisation, multipliers: Multipliers) -> list[Limit]:
    """The limits that seem active: those with a multiplier, largest first, and then the near."""
    effects = np.append(multipliers.rows, multipliers.bounds) * at.scales
    near = at.limits_within(_REACH)
    return sorted(near, key=lambda limit: -effects[limit.place] * limit.side)
