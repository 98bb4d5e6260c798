"""Shorter central differences, when truncation could mislead the verdict."""

from rqn._arithmetic import Array, Scalar
from rqn._model import Multipliers
from rqn._solver.site import ROUNDING, Site, largest, some

_COARSER = 4  # a step this much longer has 16 times the truncation, and less rounding
_FINER, _FINEST = 2.0**-5, 2.0**-15  # the last leaves about 10⁶ roundoffs of x in a step


def shorten_steps(site: Site, multipliers: Multipliers, tol: Scalar) -> bool:
    """Do so if truncation matters, as where x is far larger than the features of f."""
    problem, differencing = site.problem, site.problem.differencing
    fineness = differencing.fineness
    if not problem.uses_differences or fineness <= _FINEST:
        return False
    here = site.point.lagrangian_gradient(multipliers)
    differencing.fineness = fineness * _COARSER
    coarser = problem.at(site.x).lagrangian_gradient(multipliers)
    truncation: Array = abs(coarser - here) / (_COARSER**2 - 1)
    noise = (abs(site.f) + abs(multipliers.rows) @ abs(site.rows)) * ROUNDING / fineness
    matters = truncation * site.size > noise * problem.arithmetic.difference_error
    matters &= truncation > max(1, largest(abs(site.gradient))) * tol
    differencing.fineness = fineness * _FINER if some(matters) else fineness
    if some(matters):
        site.point.forget_differences()
    return some(matters)
