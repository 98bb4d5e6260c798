"""What the loop expects of a step computation."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from rqn._arithmetic import Array, Scalar
from rqn._methods.contract import SolverStep
from rqn._model import Multipliers, Point
from rqn._solver.site import Site, some

SUFFICIENT_DECREASE = 1e-4  # Armijo's usual constant
NEARLY_FEASIBLE = 1e-5  # relative to the scales of the rows: a step or two from feasible
UNBALANCED = 1e-3  # of the slope of f: a residual that rounding does not explain
_LOWEST_CEILING = 1e-3  # a lower one would allow only tiny steps along a curved constraint

Operator: TypeAlias = Callable[[Array], Array]
# Minimises ‖r/scales‖² + damping·‖d/size‖², with values + Jd + r within the rows' limits and
# x + d within the bounds. Its arguments are the site, the values, the scales and the damping.
LeastSquares: TypeAlias = Callable[[Site, Array, Array, Scalar], Array | None]


@dataclass(frozen=True)
class Proposal:
    """What the model of the problem at a site says of that site."""

    multipliers: Multipliers
    step: Array  # to the model's solution
    margins: Array | None = None  # by which the model has widened the rows' limits
    provisional: bool = False  # the model has a barrier that still keeps f from its least value
    gap: Scalar = 0  # by which a barrier keeps it from there


@dataclass(frozen=True)
class Move:
    point: Point  # where the functions and their derivatives are finite
    step: SolverStep
    significant: bool  # whether it gained more than rounding could account for


@dataclass(frozen=True)
class Face:
    """The limits that hold a point, and the ways along them and back to them."""

    rows: Array  # marks
    bounds: Array
    dimension: int  # or more
    tangent: Operator  # from a gradient to a step. It is symmetric and positive semidefinite
    normal: Operator  # from changes of the held rows to a step that makes them


class Stepper(ABC):
    """One descent. It is given each site in turn, and is dropped when it can do no more."""

    def __init__(self, site: Site, ceilings: Array | None, tol: Scalar) -> None:
        """Violations above the `ceilings` would undo a restoration."""
        self._site, self._ceilings, self._tol = site, ceilings, tol

    @abstractmethod
    def propose(self, site: Site) -> Proposal | None:
        """Model the problem at the site. None if that cannot be done."""

    @abstractmethod
    def advance(self) -> Move | None:
        """Step from the site last given. None if no step is acceptable."""

    @abstractmethod
    def reset(self) -> bool:
        """Forget what was learnt of the curvature. Returns whether there was anything."""

    @abstractmethod
    def face(self, rows: Array, bounds: Array) -> Face:
        """At the site last given, with these limits held."""

    def learn(self, products: list[tuple[Array, Array]]) -> bool:
        """Take in steps and their products with the Hessian. Returns whether it can."""
        return False


@dataclass(frozen=True)
class Strategy:
    stepper: Callable[[Site, Array | None, Scalar], Stepper]
    least_squares: LeastSquares | None = None  # without it, a stuck descent is handed on


def breaks_ceilings(site: Site, excess: Array, ceilings: Array | None) -> bool:
    return ceilings is not None and some(
        (excess > ceilings) & (excess > site.row_scales * _LOWEST_CEILING)
    )
