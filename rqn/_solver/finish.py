"""Two small moves that make an answer neater. The verdict is given after them."""

from dataclasses import replace

import numpy as np

from rqn._model import Multipliers, Point, residuals
from rqn._solver.conditions import Conditions
from rqn._solver.local_model import newton_step
from rqn._solver.site import Site, is_usable, some, trial_point
from rqn._solver.verdict import Verdict


def on_bounds(conditions: Conditions) -> Conditions:
    """A barrier stops just short of its bounds. Go to them, if that point seems as good."""
    site, problem, tol = conditions.site, conditions.site.problem, conditions.tol
    rows, bounds = conditions.multipliers.rows, conditions.multipliers.bounds
    ends = np.where(bounds > 0, problem.upper, np.where(bounds < 0, problem.lower, site.x))
    x = np.where(abs(ends - site.x) <= site.size * (tol / 10), ends, site.x)
    point = trial_point(problem, x) if some(x != site.x) else None
    if not (point and point.violation <= tol):
        return conditions
    point.calibrate()
    if not is_usable(point):
        return conditions
    pull = point.lagrangian_gradient(Multipliers(rows, x * 0))
    multipliers = Multipliers(rows, -pull * (pull * bounds < 0))
    proposal = replace(conditions.proposal, multipliers=multipliers)
    moved = Conditions(Site(point, site.size, site.extent), proposal, tol)
    passes = moved.is_feasible and moved.is_complementary
    return moved if passes and residuals(point, multipliers).within(tol) else conditions


def polished(conditions: Conditions, verdict: Verdict) -> Point | None:
    """Newton's step may still reduce ∇L, where noise hides what it does to f."""
    site, multipliers = conditions.site, conditions.multipliers
    if conditions.imbalance <= conditions.tol or not verdict.directions:
        return None
    step = newton_step(verdict.directions)
    point = trial_point(site.problem, site.x + step) if conditions.is_short(step) else None
    if point is None or not is_usable(point):
        return None
    before, after = (residuals(each, multipliers).stationarity for each in (site.point, point))
    return point if after < before / 2 else None
