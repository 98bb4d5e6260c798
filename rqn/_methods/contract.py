"""What a method and the driver expect of each other."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from rqn._arithmetic import Scalar
from rqn._model import Multipliers, Point, Problem, Residuals
from rqn._model.optimality import hides_no_slope
from rqn._options import Options


@dataclass(frozen=True)
class Iterate:
    """`step` tells how the method got here, in arrays and numbers; the start has none."""

    point: Point
    multipliers: Multipliers
    step: Any = None

    optimal: bool | None = None
    """The verdict of a method that judges its own iterates, unboundedness and stalls included."""

    standing: Any = None
    """If given, a run that fails returns the iterate where this is least, not the last one."""

    remark: str = ""
    """What a success here should add to its message."""

    tightening: bool = False
    """The method is changing its own parameters, so a point that stands still is no stall."""


@dataclass(frozen=True)
class SolverStep:
    """The `step` of the default solver's records, and of those that the ladder adds."""

    kind: str
    step_size: Scalar = 1
    corrected: bool = False


OptimalityTest: TypeAlias = Callable[[Iterate, Residuals], bool]


def kuhn_tucker_test(problem: Problem, options: Options) -> OptimalityTest:
    def test(iterate: Iterate, residuals: Residuals) -> bool:
        return residuals.within(options.tol) and hides_no_slope(
            iterate.point, iterate.multipliers, residuals, options.tol
        )

    return test


@dataclass(frozen=True, kw_only=True)
class Method:
    name: str
    paper: str | None
    run: Callable[[Problem, Any], Iterator[Iterate]]
    """Yields the start, then every iterate, without end. It gives up by raising `Stop`."""

    options: type[Options]
    equalities: bool
    inequalities: bool  # bounds included
    local: bool = False
    evaluates: Literal["anywhere", "within bounds", "when feasible"] = "anywhere"
    """Where f may be evaluated. "within bounds" moves the start into the bounds."""

    guards_objective: Callable[[Any], bool] = lambda _: False
    """Whether these options bar f wherever an inequality is violated, though the start may be."""

    check_start: Callable[[Problem], None] | None = None
    """Raises ValueError for a start that the method cannot take, before f is evaluated."""

    footprint: Callable[[Problem, Any], int] = lambda _problem, _options: 0
    """How many numbers its dense arrays hold under these options. It must not evaluate f."""

    prepare: Callable[[Problem, Any], None] | None = None
    """Settles how differences are taken, before the start's derivatives are checked."""

    iterations_per_variable: int = 0
    """What each variable adds to the default iteration limit."""

    test: Callable[[Problem, Any], OptimalityTest] = kuhn_tucker_test

    def takes(self, equalities: bool, inequalities: bool) -> bool:
        return (self.equalities or not equalities) and (self.inequalities or not inequalities)
