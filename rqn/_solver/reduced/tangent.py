"""The trust-region step along the constraints.

A trial point is corrected with the current frame until the Lagrangian there is as good as f on the
constraints. So there is no penalty parameter, and a rejected trial costs no factorisation.
"""

from dataclasses import dataclass

import numpy as np

from rqn._arithmetic import Array, Scalar, dot
from rqn._model import Point
from rqn._solver.reduced.models import Model, Tangent
from rqn._solver.reduced.states import Restored, States
from rqn._solver.site import ROUNDING, is_usable

POOR = 0.25  # a ratio of the decrease to the model's, below which the radius shrinks
_ACCEPTABLE, _GOOD, _EXCELLENT = 0.01, 0.7, 0.9
_EXPANSION, _MOST_EXPANSIONS = 4, 8
_SETTLED = 0.05  # of a step or its gain: what a further correction may still change


@dataclass(frozen=True)
class Trial:
    point: Point
    step: Tangent
    share: Scalar  # of the step, which the barrier allowed
    value: Scalar
    ratio: Scalar
    is_noise: bool  # the decrease is too small to be measured


class TangentSearch:
    def __init__(self, states: States, base: Restored, multipliers: Array) -> None:
        self._states, self._base, self._multipliers = states, base, multipliers
        self._site, self._arithmetic = states.site, states.site.problem.arithmetic
        self._value = self._merit(base.point)
        self._noise = (self._site.noise + abs(self._value) * self._arithmetic.eps) * ROUNDING**2

    def run(self, model: Model, radius: Scalar) -> tuple[Trial, Scalar] | None:
        """The accepted trial, and the next radius."""
        may_expand = True
        while radius > self._arithmetic.eps and not self._states.are_blocked:
            trial = self._try(step := model.step(radius))
            if trial is not None and may_expand:
                trial, radius = self._expand(model, trial, radius)
            if trial is not None and is_usable(trial.point):
                reach = trial.step.reach * trial.share
                radius = max(radius, 2 * reach) if trial.ratio > _GOOD else radius
                return trial, reach / 2 if trial.ratio < POOR else radius
            share = self._states.barrier.longest(step.direction)
            radius, may_expand = min(radius, step.reach * share) / 3, False
        return None

    def _expand(self, model: Model, best: Trial, radius: Scalar) -> tuple[Trial, Scalar]:
        """While the model is right, a longer step is cheaper than another factorisation."""
        for _ in range(_MOST_EXPANSIONS):
            if not (best.step.is_cut and best.share == 1 and best.ratio > _EXCELLENT):
                break
            trial = self._try(model.step(_EXPANSION * radius))
            if trial is None or not trial.value < best.value:
                break
            best, radius = trial, _EXPANSION * radius
        return best, radius

    def _merit(self, point: Point) -> Scalar:
        barrier = self._states.barrier.value(point.x - self._states.origin)
        return point.f + dot(self._multipliers, point.equalities) + barrier

    def _try(self, step: Tangent) -> Trial | None:
        share = self._states.barrier.longest(step.direction)
        point = self._states.point_at(_snapped(self._base.point, step.direction * share))
        promised, length = step.decrease(share), self._site.length(step.direction) * share
        settled = point and self._settle(point, length, promised)
        if not settled or not self._arithmetic.isfinite(settled[1]):
            return None
        point, value = settled
        # A Newton step this short is better than the values that would judge it.
        short = not step.is_cut and length <= max(self._arithmetic.eps**0.4, 3 * self._base.error)
        gain = self._value - value + self._noise
        ratio = gain / (promised + self._noise) if promised + self._noise > 0 else 0
        if ratio < POOR and short:
            return Trial(point, step, share, value, POOR, True)
        is_noise = bool(promised <= self._noise)
        return Trial(point, step, share, value, ratio, is_noise) if ratio > _ACCEPTABLE else None

    def _settle(
        self, point: Point, length: Scalar, promised: Scalar
    ) -> tuple[Point, Scalar] | None:
        """Correct the trial until neither its place nor its merit changes much."""
        value, correction = self._merit(point), self._states.correction(point)
        error = self._site.length(correction)
        for point, error in self._states.corrections(point, correction):  # noqa: B020
            previous, value = value, self._merit(point)
            gain = max(promised, abs(value - self._value))
            if error <= length * _SETTLED and abs(value - previous) <= 2 * gain * _SETTLED:
                return point, value
        allowed = max(self._arithmetic.eps**0.5, length * _SETTLED**2, self._base.error)
        return (point, value) if error <= allowed else None


def _snapped(point: Point, step: Array) -> Array:
    """x + step, exactly on a bound where the step was meant to end there."""
    problem, x = point.problem, point.x + step
    for bound in (problem.lower, problem.upper) if problem.bound_count else ():
        x = np.where(step == bound - point.x, bound, x)
    reached: Array = x
    return reached
