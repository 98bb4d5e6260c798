"""The optimality test: a function of a site and of what is measured there, with no history.

docs/methods/auto.md gives it in formulas.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from rqn._arithmetic import FLOAT64, Array, Scalar, dot
from rqn._model import Point
from rqn._solver.conditions import Conditions
from rqn._solver.contract import Face
from rqn._solver.hessian import Hessian, product_steps
from rqn._solver.local_model import Direction, ReducedHessian, Values
from rqn._solver.runaway import find_runaway
from rqn._solver.scaling import LOCAL
from rqn._solver.site import ROUNDING, is_usable, largest, some

_RANK = 1e-11  # the least singular value that is not taken for an error in the Jacobian
_SOFTEST = 2  # directions along which f is tried even though the derivatives pass
_MOST_AXES = 20  # and along which it is tried where they are in doubt, at a few calls each
_STRIDE = 4  # from one trial to the next: one of them then shows 64 % of what a parabola gains


@dataclass(frozen=True)
class Verdict:
    is_minimiser: bool = False
    lower: Point | None = None
    is_saddle: bool = False  # the lower point is one that the slopes do not lead to
    runaway: int | None = None  # a variable along which f levels off
    noise: Scalar = 0  # of f
    distance: Scalar = 0  # the most by which a variable must change for f to rise above that
    directions: list[Direction] = field(default_factory=list)


def judge(conditions: Conditions, face_of: Callable[[Array, Array], Face], start: Array) -> Verdict:
    """The differences, if there are any, must have been calibrated at the site."""
    if not (conditions.is_feasible and conditions.is_complementary):
        return Verdict()
    face = face_of(*conditions.held())
    if not _is_near_a_root(conditions, face):
        return Verdict()
    return _Examination(conditions, face, start).verdict()


def _is_near_a_root(conditions: Conditions, face: Face) -> bool:
    """Where rows are nearly dependent, a small violation may be far from one."""
    site, errors = conditions.site, conditions.row_errors * face.rows
    if not some(errors):
        return True
    if not (isinstance(site.jacobian, np.ndarray) and site.problem.arithmetic is FLOAT64):
        return conditions.is_short(face.normal(errors))
    # The face leaves out the rows that are nearly dependent.
    rows = (site.jacobian * (site.size * ~face.bounds) / site.row_scales[:, None])[face.rows]
    step = np.linalg.lstsq(rows, (errors / site.row_scales)[face.rows], rcond=_RANK)[0]
    return conditions.is_short(step * site.size)


class _Examination:
    def __init__(self, conditions: Conditions, face: Face, start: Array) -> None:
        self._conditions, self._face, self._start = conditions, face, start
        self._site = site = conditions.site
        # Near a singularity a given Hessian is huge, and would excuse any slope.
        uses_given = conditions.imbalance <= conditions.tol**0.5
        hessian = Hessian(site, conditions.multipliers.rows, uses_given)
        self._directions = ReducedHessian(site, hessian, face, conditions.gradient).directions
        self._values = Values(site, conditions.multipliers, face, self._directions)
        self._errors = site.point.gradient_error(conditions.multipliers.rows)

    def verdict(self) -> Verdict:
        ordered = sorted(self._directions, key=lambda each: each.curvature)
        passed = [each for each in ordered if self._passes(each)]
        doubtful = [each for each in ordered if not self._passes(each)]
        if doubtful or self._site.problem.uses_differences:
            self._values.measure_noise()
        failed = Verdict(directions=self._directions)
        free = len(self._site.x) - np.count_nonzero(np.append(self._face.rows, self._face.bounds))
        if (unexplained := self._unexplained()) is None or (free > 0 and not ordered):
            return failed
        is_stationary, distance = True, 0
        axes = self._axes() if doubtful else []
        for direction in [
            *unexplained,
            *doubtful,
            *axes,
            *passed[:_SOFTEST],
        ]:
            passes = self._passes(direction)
            for side in (-1, 1) if direction.slope > 0 else (1, -1):
                is_level, reach, lower = self._search(direction, side)
                if lower is not None:
                    return replace(failed, lower=lower, is_saddle=passes or direction.curvature < 0)
                distance = max(distance, reach * (direction.curvature > 0))
                if not (is_level or passes):  # the values contradict the derivatives
                    is_stationary = False
                    break
        if passed and (lower := self._beyond(passed[0], ordered[-1])) is not None:
            return replace(failed, lower=lower, is_saddle=True)
        if not is_stationary or self._lacks_digits(doubtful) or self._is_kinked():
            return failed
        if (
            runaway := find_runaway(self._conditions, self._face, self._values, self._start)
        ) is not None:
            return replace(failed, runaway=runaway)
        # Rounding alone is no news.
        distance *= self._values.is_measured or self._site.problem.derivatives.noise is not None
        return replace(
            failed, is_minimiser=True, noise=self._values.noise / ROUNDING, distance=distance
        )

    def _beyond(self, softest: Direction, stiffest: Direction) -> Point | None:
        """A soft direction holds a trace of the stiff ones, which can mask an inflection nearby."""
        if softest.curvature > stiffest.curvature * LOCAL:
            return None
        t = LOCAL / largest(abs(softest.step) / np.minimum(self._site.size, 1))
        return self._search(softest, 1, t)[2] or self._search(softest, -1, t)[2]

    def _is_kinked(self) -> bool:
        """f rises along every straight line from a curved ridge, yet may fall along the ridge."""
        site, conditions = self._site, self._conditions
        doubt = conditions.imbalance + largest(self._errors) / max(1, largest(abs(site.gradient)))
        return bool(doubt > conditions.tol**0.5) and some(
            site.point.kinks & np.append(self._face.rows, True)
        )

    def _passes(self, direction: Direction) -> bool:
        """Whether Newton's step along it is negligible, even if the slope is off by its error."""
        if not direction.curvature > 0:
            return False
        slope = abs(direction.slope) + dot(self._errors, abs(direction.step))
        t = slope / direction.curvature
        return self._conditions.is_negligible(direction.step * t, slope * t / 2)

    def _lacks_digits(self, doubtful: list[Direction]) -> bool:
        """With `digits` the user asks for digits of x, and noise is no excuse: more can be had."""
        site, conditions = self._site, self._conditions
        if site.problem.arithmetic is FLOAT64:
            return False
        steps = (d.step * (d.slope / d.curvature) for d in doubtful if d.curvature > 0)
        scale = max([1, site.slope, *(each.curvature for each in self._directions)])
        is_rough = some(self._errors * ~self._face.bounds > conditions.tol * scale)
        return is_rough or not all(map(conditions.is_near, steps))

    def _unexplained(self) -> list[Direction] | None:
        """Along the variables whose slopes nothing accounts for: their sizes may be too small."""
        site, conditions = self._site, self._conditions
        terms = site.magnitudes.times(abs(conditions.multipliers.rows), transposed=True)
        for direction in self._directions:
            terms = np.maximum(terms, abs(direction.product))
        left = abs(conditions.gradient) > terms * conditions.tol**0.5 + self._errors
        left &= ~self._face.bounds
        if not some(left):
            return []
        found = self._along(np.sign(conditions.gradient) * left / site.size)
        return found if found or conditions.residual <= site.slope * conditions.tol else None

    def _axes(self) -> list[Direction]:
        """Errors in the gradient spoil conjugacy. The variables are then tried one at a time."""
        site = self._site
        doubts = self._errors * np.minimum(site.size, 1) * ~self._face.bounds
        worst = [j for j in np.argsort(-doubts, kind="stable")[:_MOST_AXES] if doubts[j]]
        places = np.arange(len(site.x))
        return [each for j in worst for each in self._along((places == j) / site.size)]

    def _along(self, pull: Array) -> list[Direction]:
        """The tangent that a pull gives, if there is one. Its curvature is not measured."""
        step = self._face.tangent(pull)
        if not 0 < (length := self._site.length(step)) < np.inf:
            return []
        return [
            Direction(step / length, step * 0, dot(step, self._conditions.gradient) / length, 0)
        ]

    def _lengths(self, direction: Direction, shortest: Scalar) -> Iterator[Scalar]:
        """From where the model rises above the noise, up to the sizes or the user's unit."""
        site, conditions, step = self._site, self._conditions, abs(direction.step)
        slope, curvature = abs(direction.slope), abs(direction.curvature)
        t = 1 / largest(step / product_steps(site))
        rising = (self._values.noise * ROUNDING / curvature) ** 0.5 if curvature else t
        t = min(t, rising)  # the curvature may be all error
        if self._passes(direction):  # beyond the minimiser, where an inflection goes on falling
            t = max(min(rising, t / LOCAL), slope / curvature * _STRIDE)
        t = max(t, shortest, 1 / largest(step / conditions.resolution))
        longest = 1 / largest(step / np.maximum(site.size, 1))
        while t < longest:
            yield t
            t *= _STRIDE
        yield longest

    def _search(
        self, direction: Direction, side: int, shortest: Scalar = 0
    ) -> tuple[bool, Scalar, Point | None]:
        """Go one way until f rises above its noise.

        Returns whether the slope is too small to show on the way, how far it was, and a point
        that is clearly lower, if there is one.
        """
        site, conditions, values = self._site, self._conditions, self._values
        is_level, reach, lowest, least = True, 0, None, 0
        for count, t in enumerate(self._lengths(direction, shortest)):
            step = direction.step * (t * side)
            if not values.allows(step):
                # A limit without a multiplier may not be what holds the point.
                t = abs(direction.slope) / max(direction.curvature, abs(direction.slope) or 1)
                step = direction.step * (t * side)
                is_small = conditions.residual <= conditions.scale * conditions.tol
                is_level &= (
                    is_small or self._promise(step) / 2 <= conditions.allowance(step) + values.noise
                )
                break
            point = values.at(step)
            step = step if point is None else point.x - site.x
            allowed = conditions.tolerance(step)
            if conditions.is_near(step):  # no descent could follow a fall that its slopes miss
                allowed += dot(self._errors, abs(step))
            if point and values.change(point) < -allowed - values.noise:
                values.measure_noise()
                point = values.corrected(point)
            change, allowed = 0 if point is None else values.change(point), allowed + values.noise
            if change < min(least, -allowed):
                lowest, least = point, change
                continue
            overshoot = max(change, 0) if count or not direction.curvature else 0
            is_level &= (
                self._promise(step)
                <= conditions.allowance(step) + values.noise * _STRIDE + overshoot
            )
            if change > values.noise:
                reach = largest(abs(step))
            if reach or lowest:
                break
        return is_level, reach, lowest if lowest and is_usable(lowest) else None

    def _promise(self, step: Array) -> Scalar:
        """The fall of f that the gradient foresees, beyond its own error."""
        return -dot(self._conditions.gradient, step) - dot(self._errors, abs(step))
