"""Variables along which f levels off without a minimiser, as exp(−x) and 1/x do."""

import numpy as np

from rqn._arithmetic import Array, Scalar
from rqn._solver.conditions import Conditions
from rqn._solver.contract import Face
from rqn._solver.local_model import Values
from rqn._solver.scaling import LOCAL

_GROWN, _MOST_TRIED = 10, 10  # times its start, or 1: a variable that is tried
_RISE, _BISECTIONS = 1e4, 16  # from the noise. The edge of a level floor makes it within 1 % of x


def find_runaway(conditions: Conditions, face: Face, values: Values, start: Array) -> int | None:
    """One that has grown, where f is level if it doubles, and rises gradually if it goes back."""
    site, growth = conditions.site, abs(conditions.site.x) / np.maximum(start, 1)
    has_room = site.problem.clipped(site.x * 2) == site.x * 2
    grown = np.flatnonzero((growth > _GROWN) & ~face.bounds & has_room)
    grown = grown[np.argsort(-growth[grown], kind="stable")]
    for moved in [*grown[:_MOST_TRIED, None], grown] if len(grown) else ():
        step, j = site.x * 0, int(moved[0])
        step[moved] = site.x[moved]
        if not values.allows(step):
            step = face.tangent(step / site.size / site.size)
        if not step[j] / site.x[j] > LOCAL**2:
            continue
        step = step * (site.x[j] / step[j])
        level = conditions.tolerance(step) + values.noise
        # A short step first, since at most points it is enough, and cannot overflow.
        change = _change(values, step / _GROWN)
        if change is not None and change < -level:
            return j
        is_level = change is not None and change <= level
        if is_level and (change := _change(values, step)) is not None and change <= level:
            near, far = (_edge(values, step, 1 / growth[j], level * k) for k in (1, _RISE))
            is_lost = near < site.problem.arithmetic.eps**0.75  # in the rounding of x
            if near and (is_lost or near > (far or 1 / growth[j]) * (1 + LOCAL)):
                return j
    return None


def _change(values: Values, step: Array) -> Scalar | None:
    point = values.at(step) if values.allows(step) else None
    if point is not None and values.change(point) < 0:
        point = values.corrected(point)
    return None if point is None else values.change(point)


def _edge(values: Values, step: Array, least: Scalar, level: Scalar) -> Scalar:
    """The share of x at which f first differs by `level` on the way back, or 0 if it does not."""

    def differs(share: Scalar) -> bool:
        return bool(abs(_change(values, step * (share - 1)) or 0) > level)

    if not differs(low := least):
        return 0
    high = 1
    for _ in range(_BISECTIONS):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if differs(middle) else (low, middle)
    return low
