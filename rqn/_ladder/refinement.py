"""From an approximate Kuhn–Tucker point to one with many digits, while the precision doubles.

Newton's method converges on the limits that seem active. If that leaves another one violated, or a
multiplier with the wrong sign, the set is corrected and it converges again.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
from mpmath import mp

from rqn._arithmetic import MULTIPRECISION, Array, Scalar, SingularMatrix, norm
from rqn._ladder.coarse import FREE_DIGITS
from rqn._ladder.linearisation import Limit, Linearisation, unstacked
from rqn._ladder.newton import Newton
from rqn._ladder.rank import BEYOND_DOUBT, CLEARLY
from rqn._ladder.slopes import sizes_at
from rqn._model import Multipliers, Problem

GUARD_DIGITS = 20
_SPARE_DIGITS = 5  # of those, by which the last step is shorter than the error that is allowed
_FIRST_ERROR = 1e-8  # that of a solution in float64
_FURTHEST_MOVE = 0.01  # relative to x; beyond it the answer may be another solution
_MOST_OWN_MOVE = 1  # relative to the variable itself, if that is far smaller
_SPARE_STEPS = 8  # beyond those that double the digits
_SLOW, _MOST_SLOW_STEPS = 0.25, 4  # at a singular root each step is at least half the last
_MOST_CORRECTIONS = 12
# How near a limit must be to seem active, if nothing else is known of x. They are tried in turn.
_REACHES = (1e-6, 1e-3, _FURTHEST_MOVE, 1e-14)

_TOO_FAR = "x is not near a solution. Solve the problem with minimize first."
NOT_QUADRATIC = (
    "Newton's method does not converge quadratically from x. The solution may be degenerate: "
    "dependent gradients of the active constraints, or a singular reduced Hessian."
)


class NotRefined(Exception):
    """Its argument says why, in sentences."""


@dataclass(frozen=True)
class Root:
    x: Array
    multipliers: Multipliers
    active: list[Limit]  # with independent gradients
    is_isolated: bool  # there is curvature along every tangent
    ways_off: Array | None  # at a saddle: directions, as columns, in which to leave it


Steps = Generator[tuple[Array, Multipliers], None, Root]


def refine(problem: Problem, digits: int, guard: int = GUARD_DIGITS) -> Root:
    """From the problem's start, with nothing known about it. Raises NotRefined."""
    x, failures = problem.start.x, []
    # Variables that are all tiny are either in small units, or near a solution at 0.
    largest = norm(x, np.inf)
    for typical in (largest, 1) if 0 < largest < _FURTHEST_MOVE else (1,):
        refinement = Refinement(problem, x, x * 0 + typical, digits, guard)
        for seeming in dict.fromkeys(tuple(refinement.first.limits_within(r)) for r in _REACHES):
            try:
                steps = refinement.steps(list(seeming), strict=True)
                while True:
                    next(steps)
            except StopIteration as end:
                root: Root = end.value
                return root
            except NotRefined as failure:
                failures.append(failure)
    raise min(failures, key=lambda failure: _TOO_FAR in str(failure))  # the others say more


class Refinement:
    """Seeks `digits` digits of each variable, or of its `typical` size if it is smaller.

    It works with `guard` digits more, and then gains more with each step. So a short step also
    shows that rounding and differences did not bias the one before, whatever the condition number.
    """

    def __init__(
        self, problem: Problem, x: Array, typical: Array, digits: int, guard: int = GUARD_DIGITS
    ) -> None:
        self._problem, self._typical = problem, np.where(typical > 0, typical, mp.one)
        self._top = digits + guard
        self._lowest = min(self._top, FREE_DIGITS)
        self._accuracy = mp.mpf(10) ** -digits
        with mp.workdps(self._lowest):
            self.first = self._linearised(x)
        # A variable near 0 may belong with the large ones, but one of ordinary size does not.
        sizes, largest = self.first.sizes, norm(self.first.sizes, np.inf)
        self._reach = np.minimum(sizes * _MOST_OWN_MOVE, largest * _FURTHEST_MOVE)
        self._reach[abs(x) < largest * _FIRST_ERROR] = largest * _FURTHEST_MOVE

    def steps(self, seeming: list[Limit], *, strict: bool) -> Steps:
        """Yields each new point, and returns the last. `seeming` has the surest limits first."""
        at, doubt, least_pivot = self.first, "", CLEARLY
        for _ in range(_MOST_CORRECTIONS):
            newton = self._newton(at, seeming, strict, least_pivot)
            try:
                at, x, crossed = yield from self._converge(at, newton)
            except NotRefined as failure:
                # Two limits that touch make a singular root, where one of them alone may not.
                if self._newton(at, seeming, strict, BEYOND_DOUBT).active == newton.active:
                    raise NotRefined(doubt + str(failure)) from None
                least_pivot = BEYOND_DOUBT
                continue
            with mp.workdps(self._top):
                if violated := crossed or at.limits_within(-self._accuracy):
                    doubt = f"Near x, {violated[0].name(self._problem)} is violated. "
                    places = {limit.place for limit in violated}
                    seeming = violated + [each for each in seeming if each.place not in places]
                elif root := self._root(at, x, newton):
                    return root
                elif wrong := self._wrong_sign(at, newton):
                    doubt = f"The multiplier of {wrong.name(self._problem)} has the wrong sign. "
                    seeming = [each for each in seeming if each != wrong]
                elif strict:
                    break
                else:
                    strict = True
        raise NotRefined(doubt + NOT_QUADRATIC)

    def _newton(
        self, at: Linearisation, seeming: list[Limit], strict: bool, least_pivot: float
    ) -> Newton:
        with mp.workdps(self._lowest):
            return Newton(at, at.equalities() + seeming, strict=strict, least_pivot=least_pivot)

    def _converge(
        self, at: Linearisation, newton: Newton
    ) -> Generator[tuple[Array, Multipliers], None, tuple[Linearisation, Array, list[Limit]]]:
        """Returns the last two points, and the bounds if any stopped the step between them."""
        error, last, slow_steps, settled = mp.mpf(_FIRST_ERROR), mp.inf, 0, False
        digits, enough = self._lowest, self._accuracy / 10**_SPARE_DIGITS
        for _ in range(self._top.bit_length() + _SPARE_STEPS):
            # The Hessian that judges the root must itself have half of the digits.
            settled = settled and error <= enough
            # With nothing but loose variables left, no other Hessian is worth its calls.
            same_hessian = settled or (newton.is_idle and error**2 > enough)
            with mp.workdps(digits):
                try:
                    step = newton.step(at, error, same_hessian=same_hessian)
                    settled = error**2 <= enough
                except SingularMatrix:
                    break
                x, crossed = self._moved(at, step, newton.active)
                length = norm(step / at.sizes, np.inf)
                error = max(min(length, 1) ** 2, +mp.eps)  # mp.eps itself follows the precision
            if crossed or (settled and length <= enough and digits > self._top):
                return at, x, crossed
            slow_steps, last = slow_steps + (length > last * _SLOW), length
            if slow_steps > _MOST_SLOW_STEPS:
                break
            yield x, unstacked(self._problem, newton.multipliers)
            if digits >= self._top or error <= enough:
                digits = max(digits, self._top) + GUARD_DIGITS
            else:
                digits = min(max(GUARD_DIGITS - 2 * int(mp.log10(error)), digits), self._top)
            with mp.workdps(digits):
                at = self._linearised(x)
        raise NotRefined(NOT_QUADRATIC)

    def _linearised(self, x: Array) -> Linearisation:
        finite = MULTIPRECISION.isfinite
        if self._problem.in_domain(x):
            at = Linearisation(self._problem, x, sizes_at(x, self._typical))
            if (
                finite(at.values)
                and finite(at.gradient)
                and finite(at.normals[at.normals.nonzero()])
            ):
                return at
        raise NotRefined("Near x, a function or its derivative is not finite.")

    def _moved(
        self, at: Linearisation, step: Array, active: list[Limit]
    ) -> tuple[Array, list[Limit]]:
        """The next point, within the bounds, and those that it would have crossed."""
        problem, start, free = self._problem, self.first.x, at.x + step
        for limit in active:
            if limit.place >= problem.row_count:
                free[limit.place - problem.row_count] = at.target(limit)
        x = problem.clipped(free)
        if not (abs(x - start) <= self._reach).all():
            raise NotRefined(_TOO_FAR)
        beyond = np.flatnonzero(abs(free - x) > at.sizes * self._accuracy).tolist()
        return x, [Limit(problem.row_count + i, 1 if free[i] > x[i] else -1) for i in beyond]

    def _root(self, at: Linearisation, x: Array, newton: Newton) -> Root | None:
        """The test of the equations that Newton's method left out. No choice of units moves it.

        Each equality is judged against its change over the variables' sizes, and each entry of ∇L
        against the terms that cancel in it and its change along the tangents.
        """
        gaps = abs(at.values - at.lower)
        if any(gaps[j] > at.scales[j] * self._accuracy for j, _ in at.equalities()):
            return None
        signed = newton.multipliers.copy()
        signed[[j for j, side in newton.active if signed[j] * side < 0]] = mp.zero
        for multipliers in (signed, newton.significant(at, signed, self._accuracy)):
            residuals, terms = at.lagrangian_gradient(multipliers)
            if (abs(residuals) <= (terms + newton.curvatures(at)) * self._accuracy).all():
                v = unstacked(self._problem, multipliers)
                ways_off = newton.ways_off(at, self._accuracy)
                return Root(x, v, newton.active, newton.is_isolated, ways_off)
        return None

    def _wrong_sign(self, at: Linearisation, newton: Newton) -> Limit | None:
        def effect(limit: Limit) -> Scalar:
            return newton.multipliers[limit.place] * limit.side * at.scales[limit.place]

        return min(
            (limit for limit in newton.active if effect(limit) < 0), key=effect, default=None
        )
