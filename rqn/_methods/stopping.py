"""Stopping by a code's own rule, which can delay a success but never grant one."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from rqn._departures import Departure
from rqn._methods.contract import Iterate, OptimalityTest, kuhn_tucker_test
from rqn._methods.repairs import RepairOptions
from rqn._model import Multipliers, Point, Problem, Residuals
from rqn._options import Options
from rqn._status import Status, Stop


@dataclass(frozen=True, kw_only=True)
class StoppingOptions(Options):
    stopping_test: str = "kuhn-tucker"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_choice("stopping_test", ("kuhn-tucker", "published"))

    @property
    def stops_by_own_rule(self) -> bool:
        return self.stopping_test == "published"


@dataclass(frozen=True, kw_only=True)
class PrintedRuleOptions(RepairOptions):
    stopping_test: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_choice("stopping_test", (None, "kuhn-tucker", "printed"))

    @property
    def stops_by_own_rule(self) -> bool:
        return self.as_printed if self.stopping_test is None else self.stopping_test == "printed"


@dataclass(frozen=True)
class _Last(Iterate):
    """An iterate at which the code's own rule holds."""


def offer(point: Point, multipliers: Multipliers, step: Any, stops: bool) -> Iterator[Iterate]:
    """Yields one iterate. If the rule `stops` here and the driver does not, the run has failed."""
    yield (_Last if stops else Iterate)(point, multipliers, step)
    if stops:
        raise Stop(Status.NOT_OPTIMAL)


@dataclass(frozen=True, kw_only=True)
class _Compared(Iterate):
    """An iterate that the optimality test judges in place of its paper's rule."""

    rule_holds: bool


def offer_beside_rule(
    point: Point, multipliers: Multipliers, step: Any, rule_holds: bool, options: Any
) -> Iterator[Iterate]:
    """For a paper that prints a stopping rule: the run obeys it, or notes where it does not."""
    if options.stops_by_own_rule:
        yield from offer(point, multipliers, step, rule_holds)
    else:
        yield _Compared(point, multipliers, step, rule_holds=rule_holds)


def stopping_test(problem: Problem, options: Any) -> OptimalityTest:
    optimal = kuhn_tucker_test(problem, options)

    def test(iterate: Iterate, residuals: Residuals) -> bool:
        passes = optimal(iterate, residuals)
        if isinstance(iterate, _Compared) and passes != iterate.rule_holds:
            problem.depart(Departure.STOPPING_TEST)
        return passes and (isinstance(iterate, _Last) or not options.stops_by_own_rule)

    return test
