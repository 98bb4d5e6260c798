"""The filter line search of Wächter and Biegler (2006), in units of f's gain and rows' scales."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rqn._arithmetic import Array, Scalar
from rqn._methods.contract import SolverStep
from rqn._model import Point
from rqn._solver.barrier import Barrier
from rqn._solver.contract import SUFFICIENT_DECREASE, Move, breaks_ceilings
from rqn._solver.site import ROUNDING, Site, excess, is_usable, largest, trial_point
from rqn._solver.sparse.system import Newton

# Their constants, of section 2.3.
_VIOLATION_MARGIN, _VALUE_MARGIN = 1e-5, 1e-8
_VIOLATION_POWER, _SLOPE_POWER = 1.1, 2.3
_SMALL_VIOLATION, _LARGE_VIOLATION = 1e-4, 1e4
_MOST_CORRECTIONS, _CORRECTION_GAIN = 4, 0.99
_CRAWL = 1e-3  # share of the first trial. A model that needs so short a step is wrong
_OUTGROWN = 1e3  # a growth of a row's scale, after which θ must be measured anew
_SHORTEST = 1e-9  # share of a step. A restoration does better than a shorter one


@dataclass(frozen=True)
class Trial:
    point: Point
    slacks: Array
    newton: Newton
    share: Scalar
    violation: Scalar  # θ
    value: Scalar  # φ


class Search:
    def __init__(
        self, site: Site, slacks: Array, barrier: Barrier, unit: Scalar, ceilings: Array | None
    ) -> None:
        self._barrier, self._unit, self._ceilings = barrier, unit, ceilings
        self._rescale(site.row_scales, site.rows - slacks)

    def _rescale(self, scales: Array, residual: Array) -> None:
        self._weights = 1 / scales
        first = max(1.0, float(abs(residual) @ self._weights))
        self._small, self._large = first * _SMALL_VIOLATION, first * _LARGE_VIOLATION
        self._filter: list[tuple[Scalar, Scalar]] = []

    def forget(self) -> None:
        """For a new µ, which makes a new φ."""
        self._filter = []

    def move(
        self,
        site: Site,
        slacks: Array,
        newton: Newton,
        longest: Scalar,
        solve: Callable[[Array], Newton],
    ) -> tuple[Move, Trial] | None:
        """`solve` gives Newton's step for other values of c − s."""
        self._site, self._slacks, barrier = site, slacks, self._barrier
        if largest(site.row_scales * self._weights) > _OUTGROWN:
            self._rescale(np.maximum(site.row_scales, 1 / self._weights), site.rows - slacks)
        self._violation = abs(site.rows - slacks) @ self._weights
        self._value = site.f + barrier.value(newton.dz * 0)
        self._slope = site.gradient @ newton.dz[: len(site.x)] + barrier.gradient() @ newton.dz
        self._noise = (site.noise + abs(self._value) * np.finfo(float).eps) * ROUNDING
        self._row_noise = site.row_noise @ self._weights * ROUNDING
        share = first = self._first = min(longest, barrier.longest(newton.dz))
        while share > min(first / 2, _SHORTEST * longest):
            trial = self._trial(newton, share)
            if trial and not self._is_acceptable(trial, share):
                trial = self._corrected(trial, solve) if share == first else None
            if trial and is_usable(trial.point):
                return self._accept(trial, share, trial.newton is not newton), trial
            share /= 2
        return None

    def _trial(self, newton: Newton, share: Scalar) -> Trial | None:
        site, step, n = self._site, newton.dz * share, len(self._site.x)
        if (point := trial_point(site.problem, site.x + step[:n])) is None:
            return None
        slacks = self._slacks + step[n:]
        violation = abs(point.rows - slacks) @ self._weights
        return Trial(point, slacks, newton, share, violation, point.f + self._barrier.value(step))

    def _seeks_value(self, share: Scalar) -> bool:
        """The switching condition (19): the step is for φ's sake, and must then lower it."""
        fall = max(-self._slope / self._unit, 0)
        return bool(
            self._violation <= self._small
            and share * fall**_SLOPE_POWER > self._violation**_VIOLATION_POWER
        )

    def _corner(self) -> tuple[Scalar, Scalar]:
        margin = self._violation * self._unit * _VALUE_MARGIN
        return self._violation * (1 - _VIOLATION_MARGIN), self._value - margin

    def _is_acceptable(self, trial: Trial, share: Scalar) -> bool:
        problem, value = self._site.problem, trial.value - self._noise
        if self._ceilings is not None and breaks_ceilings(
            self._site,
            excess(trial.point.rows, problem.row_lower, problem.row_upper),
            self._ceilings,
        ):
            return False
        if not (trial.violation <= self._large and np.isfinite(value)):
            return False
        corners = self._filter
        if not self._seeks_value(share):
            corners = [*corners, self._corner()]
        elif value > self._value + share * self._slope * SUFFICIENT_DECREASE:
            return False
        return all(trial.violation < theta or value <= phi for theta, phi in corners)

    def _corrected(self, trial: Trial, solve: Callable[[Array], Newton]) -> Trial | None:
        """Second-order corrections, (27)."""
        if trial.violation < self._violation or trial.violation <= self._row_noise:
            return None
        share, residual = trial.share, self._site.rows - self._slacks
        for _ in range(_MOST_CORRECTIONS):
            residual = residual * trial.share + trial.point.rows - trial.slacks
            newton = solve(residual)
            better = self._trial(newton, min(2 * share, self._barrier.longest(newton.dz)))
            if better is None or self._is_acceptable(better, share):
                return better
            if better.violation > trial.violation * _CORRECTION_GAIN:
                break
            trial = better
        return None

    def _accept(self, trial: Trial, share: Scalar, corrected: bool) -> Move:
        if not self._seeks_value(share):
            self._filter.append(self._corner())
        significant = trial.value < self._value - self._noise
        significant |= trial.violation < self._violation - self._row_noise
        significant &= share > self._first * _CRAWL
        return Move(trial.point, SolverStep("interior", trial.share, corrected), bool(significant))
