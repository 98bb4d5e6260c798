"""The search for a feasible point, when the descent has stopped getting nearer to one."""

from collections.abc import Iterator

import numpy as np

from rqn._arithmetic import Array, Scalar, matmul, norm
from rqn._model import Point
from rqn._solver.contract import LeastSquares
from rqn._solver.site import Site, excess, is_usable, largest, neighbour, scatter, trial_point

_GOAL = 1e-3  # the fraction of the violation that may remain
_CEILING = 0.5  # and that the next descent may come back to
_RESTART_RADII = (0.01, 0.5, 0.5, 2, 2)  # first off a saddle, then out of a basin
_MOST_STEPS = 100
_SLOW, _MOST_SLOW_STEPS = 1e-4, 3  # a relative gain, at which the violation is stationary
_FIRST_DAMPING = 0.01  # times the violation: small, since Gauss–Newton steps are usually good
_DAMPING_FACTOR, _MOST_TRIALS = 10, 20  # which together span the precision
_LONGEST_STEP = 10  # relative to the sizes: a longer one is not worth an evaluation
_LEAST_GAIN = 0.01  # of what the model promised


def _site(point: Point, near: Site) -> Site:
    return Site(point, np.maximum(near.size, abs(point.x)))


class Restoration:
    """Least squares on the violations, by the method of Levenberg and Marquardt within the bounds.

    A stationary point of the violation may be a saddle or a poor local minimum, so the search is
    repeated from a few other points before it gives up.
    """

    def __init__(self, stuck: Site, least_squares: LeastSquares) -> None:
        self._least_squares = least_squares
        self._stuck, self._problem, self._scales = stuck, stuck.problem, stuck.row_scales
        self._level = self._violation(stuck.rows)
        self.ceilings: Array = self._scales * (self._level * _CEILING)
        """Violations below these keep the descent from coming back."""
        self.found: Site | None = None
        self.was_cut_short = False  # a search was still gaining at its last allowed step

    def sites(self, earlier: list[Site]) -> Iterator[Site]:
        """The sites on its way. Then `found` is a far less infeasible one, if it met any."""
        for site in dict.fromkeys([self._stuck, *earlier]):
            if self.found is None:
                yield from self._reduce(site)
        for seed, radius in enumerate(_RESTART_RADII, start=1):
            origin = self._stuck if seed % 2 else earlier[-1]
            if self.found is None and (start := neighbour(origin, scatter(origin, seed) * radius)):
                yield from self._reduce(_site(start, origin))
        if self.found is None:
            # So that the point of a failure is least violated as the user sees it.
            nearest = min([self._stuck, *earlier], key=lambda site: largest(site.excess))
            yield from self._reduce(nearest, in_own_units=True)

    def _violation(self, rows: Array) -> Scalar:
        return norm(excess(rows, self._problem.row_lower, self._problem.row_upper) / self._scales)

    def _reduce(self, site: Site, in_own_units: bool = False) -> Iterator[Site]:
        damping, slow_steps = _FIRST_DAMPING, 0
        self._scales = (
            site.row_scales * 0 + largest(site.row_scales) if in_own_units else site.row_scales
        )
        for _ in range(_MOST_STEPS):
            if self._fraction(site) <= _GOAL or slow_steps >= _MOST_SLOW_STEPS:
                break
            if not in_own_units:
                self._scales = np.maximum(self._scales, site.row_scales)
            violation = self._violation(site.rows)
            reached, damping = self._step(site, violation, damping)
            if reached is None:
                break
            site, before, violation = reached, violation, self._violation(reached.rows)
            slow_steps = slow_steps + 1 if violation > before * (1 - _SLOW) else 0
            if self._fraction(site) > _GOAL:
                yield site
        else:
            self.was_cut_short |= not in_own_units
        self.found = site if self._fraction(site) <= _CEILING / 2 else None

    def _fraction(self, site: Site) -> Scalar:
        """The violation, as a fraction of that where the descent got stuck."""
        return norm(site.excess / self._stuck.row_scales) / self._level

    def _step(self, site: Site, violation: Scalar, damping: Scalar) -> tuple[Site | None, Scalar]:
        problem = self._problem
        for _ in range(_MOST_TRIALS):
            step, predicted = self._model_step(site, site.rows, damping * violation)
            if step is None or not violation - predicted > violation * problem.arithmetic.eps**0.75:
                break
            point = (
                trial_point(problem, site.x + step) if site.length(step) <= _LONGEST_STEP else None
            )
            gain = -1 if point is None else violation - self._violation(point.rows)
            if point is not None and gain < (violation - predicted) / 2:
                # Aim again, allowing for the constraints' curvature along the step.
                bent = point.rows - matmul(site.jacobian, step)
                second, _ = self._model_step(site, bent, damping * violation)
                if second is not None and site.length(second - step) < site.length(step):
                    other = trial_point(problem, site.x + second)
                    if other is not None and violation - self._violation(other.rows) > gain:
                        point, gain = other, violation - self._violation(other.rows)
            if gain > (violation - predicted) * _LEAST_GAIN and point and is_usable(point):
                good = gain > (violation - predicted) / 2
                return _site(point, site), damping / _DAMPING_FACTOR if good else damping * 2
            damping *= _DAMPING_FACTOR
        return None, damping

    def _model_step(
        self, site: Site, values: Array, damping: Scalar
    ) -> tuple[Array | None, Scalar]:
        """The step, and the violation that the linearised rows would have after it."""
        step = self._least_squares(site, values, self._scales, damping)
        if step is None:
            return None, 0
        return step, self._violation(values + matmul(site.jacobian, step))
