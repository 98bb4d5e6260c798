"""Which kinds of problem a solver takes, as found on one easy problem of each."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rqn.problems import Problem, hard_case, planted
from rqn.verify._stopping import Stopper
from rqn.verify._subject import Subject
from rqn.verify._trace import Outcome, Source, Trace

_NEARBY = 0.1  # so that a run ends at the planted solution, where the bounds matter


@dataclass(frozen=True)
class Kind:
    """The constraints of a kind of problem, and what the solver needs and shows on it."""

    equalities: bool = False
    inequalities: bool = False
    bounds: bool = False
    refusal: str | None = None
    needs_feasible_start: bool = False
    needs_derivatives: bool = False
    needs_dense: bool = False
    source: Source | None = "callback"
    reports_success: bool | None = None  # None if its result does not say
    error: str | None = None  # why the easy problem got no answer
    outcome: Outcome = "returned"  # on the easy problem; a crash counts as "raised"

    @property
    def has_rows(self) -> bool:
        return self.equalities or self.inequalities

    @property
    def name(self) -> str:
        names = [name for name in ("equalities", "inequalities", "bounds") if getattr(self, name)]
        return "all three together" if len(names) > 1 else names[0] if names else "no constraints"

    @property
    def summary(self) -> str:
        if self.refusal is not None:
            return f"not taken. {self.refusal}"
        needs = {
            "a feasible start": self.needs_feasible_start,
            "derivatives": self.needs_derivatives,
            "dense matrices": self.needs_dense,
        }
        limits = ", ".join(need for need, applies in needs.items() if applies)
        shown = (
            f"The iterates come from its {self.source}." if self.source else "It shows no iterates."
        )
        return f"taken{', only with ' * bool(limits)}{limits}. {self.error or shown}"

    def counts(self, rows: int = 1) -> dict[str, int]:
        """Of the active constraints, as `planted` and `hard_case` take them."""
        return {
            "equalities": rows * self.equalities,
            "active": rows * self.inequalities,
            "bounds": int(self.bounds),
        }

    def easy_problem(self) -> Problem:
        counts: dict[str, Any] = self.counts()
        n = sum(counts.values()) + 2
        return planted(n, **counts, distance=_NEARBY, feasible=self.needs_feasible_start)


KINDS = (
    Kind(equalities=True),
    Kind(inequalities=True),
    Kind(),
    Kind(equalities=True, inequalities=True, bounds=True),
    Kind(bounds=True),
)


def probe(subject: Subject, kind: Kind) -> Kind:
    """After a refusal the solver is tried without a callback, and from a feasible start."""
    starts = (False, True) if kind.has_rows else (False,)
    variants = [
        replace(kind, needs_feasible_start=feasible, source=source)
        for feasible in starts
        for source in ("callback", "gradients")
    ]
    refusals = []
    for kind in variants:
        subject = replace(subject, source=kind.source)
        problem = kind.easy_problem()
        if kind.has_rows and not kind.needs_feasible_start:
            problem = _infeasible(problem)
        trace = subject.run(problem, Stopper())
        if not _is_refusal(trace):
            break
        refusals.append(trace)
    else:
        error = refusals[-1].words if refusals[-1].outcome == "raised" else None
        return replace(kind, refusal=refusals[-1].message, error=error)
    if trace.outcome != "returned":
        kind = replace(kind, source=_source_of(trace) or kind.source)
        if trace.outcome == "endless search":  # which the claims on searches must get to see
            return kind
        return replace(kind, error=trace.words, outcome=trace.outcome)
    if ignored := _what_is_ignored(subject, problem, trace):
        return replace(kind, refusal=f"It ignores the {ignored}.")

    def refuses(**mode: bool) -> bool:
        counts: dict[str, Any] = kind.counts() | mode
        plain = hard_case("plain", len(problem.x0), **counts, feasible=kind.needs_feasible_start)
        return subject.run(plain).outcome != "returned"

    return replace(
        kind,
        needs_derivatives=refuses(derivatives=False),
        needs_dense=subject.digits is not None or refuses(sparse=True),
        source=_source_of(trace),
        reports_success=trace.success,
    )


def _infeasible(problem: Problem) -> Problem:
    """The last row of the easy problem grows with x along its gradient."""
    (rows,), x = problem.constraints, problem.x0
    while rows.fun(x)[-1] <= 0:
        normal = rows.jac(x)[-1] * (np.arange(len(x)) < len(rows.lb))
        x = x + _NEARBY * normal / np.linalg.norm(normal)
    return replace(problem, x0=x)


def _is_refusal(trace: Trace) -> bool:
    """An error counts as one if it comes before the solver has left its start."""
    return trace.outcome == "declined" or (trace.outcome == "raised" and not _beyond_start(trace))


def _beyond_start(trace: Trace) -> set[str]:
    """The kinds of event that came at another point. SciPy evaluates even ignored rows at x0."""
    start = trace.iterates[0].x
    return {event.kind for event in trace.events if not np.array_equal(event.x, start)}


def _what_is_ignored(subject: Subject, problem: Problem, trace: Trace) -> str | None:
    if problem.constraints and (seen := _beyond_start(trace)) and "c" not in seen:
        return "constraints"
    if problem.bounds is not None and np.any(trace.last < problem.bounds.lb):
        free = subject.run(replace(problem, bounds=None))
        if free.outcome == "returned" and np.array_equal(free.last, trace.last):
            return "bounds"
    return None


def _source_of(trace: Trace) -> Source | None:
    return "callback" if trace.saw("callback") else "gradients" if trace.saw("gradient") else None
