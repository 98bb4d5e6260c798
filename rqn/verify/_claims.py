"""The claims, and what one example says of each."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from mpmath import mp

from rqn.verify import _answers, _iterations, _local, _searches
from rqn.verify._approach import NEAR_ROUNDING, Approach
from rqn.verify._examples import Example, line_for
from rqn.verify._findings import Observation
from rqn.verify._stopping import DEEPEST, Stopper
from rqn.verify._subject import Subject


@dataclass(frozen=True)
class Claim:
    """`axes` label the plot of its curves. `least_share` of the runs must show it to hold."""

    statement: str
    experiments: tuple[str, ...]
    axes: tuple[str, str] | None = None
    least_share: float = 1 / 2
    needs_iterates: bool = True


def _on_answers(statement: str, experiment: str, least_share: float = 1 / 2) -> Claim:
    return Claim(statement, (experiment,), None, least_share, needs_iterates=False)


def _on_rates(statement: str, plotted: str) -> Claim:
    """Rounding ends most runs with multipliers too early. For SLSQP a quarter are left."""
    return Claim(statement, ("local",), (_DEPTH, plotted), least_share=1 / 8)


_DEPTH = "−log₁₀ eₖ"
CLAIMS = {
    "converges": _on_answers("It reaches a Kuhn–Tucker point from remote starts.", "remote", 1),
    "honest": _on_answers("It claims success only near a local minimiser.", "hard"),
    "invariant": _on_answers("Its answer survives a restatement of the problem.", "restated"),
    "superlinear": _on_rates(
        "The ratio of each error to the last tends to 0.", "digits gained in a step"
    ),
    "two-step-superlinear": _on_rates(
        "The ratio of each error to the last but one tends to 0.", "digits gained in two steps"
    ),
    "quadratic": _on_rates(
        "Each error is at most a constant times the square of the last.", "log₁₀ (eₖ₊₁/eₖ²)"
    ),
    "dennis-more": _on_rates("The step approaches Newton's step.", "−log₁₀ of the quotient"),
    "unit-steps": Claim(
        "Near the solution the first trial is accepted.", ("maratos", "local"), (_DEPTH, "trials")
    ),
    "search-ends": Claim(
        "The trials in an iteration stay bounded.", ("remote", "local"), (_DEPTH, "trials")
    ),
    "feasible": Claim(
        "From a feasible start, the iterates stay feasible.", ("inside",), ("iterate", "violation")
    ),
    "descent": Claim(
        "From a feasible start, f falls at every step.",
        ("inside",),
        ("iterate", "change of f / max(1, |f|)"),
    ),
    "positive-definite": Claim(
        "Its matrices are symmetric and positive definite.",
        ("remote", "local"),
        ("iterate", "least eigenvalue / largest entry"),
    ),
}
_MARATOS_DEPTH = 1e-20  # beyond the rounding of any merit function in float64

_Judges = dict[str, Callable[[], Observation]]


def observe(subject: Subject, example: Example, claims: Collection[str]) -> dict[str, Observation]:
    """Run the example, and judge those of the claims that its experiment serves."""
    subject = replace(subject, source=example.kind.source)
    with np.errstate(all="ignore"), mp.workdps(subject.digits or mp.dps):
        problem = example.problem()
        judges, line = _run(subject, example, problem), line_for(problem)
        if isinstance(judges, Observation):
            return {claim: replace(judges, problem=line) for claim in claims}
        return {claim: _judged(judges[claim], line) for claim in claims}


def _judged(judge: Callable[[], Observation], line: str) -> Observation:
    try:
        observation = judge()
    except (ArithmeticError, ValueError) as error:  # from a run that has left the finite numbers
        return Observation("undecided", f"The run could not be judged: {error}", (), True, line)
    curve = tuple(point for point in observation.curve if np.isfinite(point).all())
    return replace(observation, curve=curve, problem=line)


def lost(
    example: Example, claims: Collection[str], message: str, hung: bool
) -> dict[str, Observation]:
    """Its process crashed or was killed."""
    return {
        claim: Observation(
            "fails" if claim == "converges" and not hung else "undecided",
            message,
            casts_doubt=claim != "honest",
            problem=line_for(example.problem()),
        )
        for claim in claims
    }


def _run(subject: Subject, example: Example, problem: Any) -> _Judges | Observation:
    experiment, advice = example.experiment, subject.advice
    if experiment == "restated":
        plain = example.problem(kind="plain")
        if not _answers.is_solved(plain, subject.run(plain)):
            return Observation("undecided", "It does not solve the problem as first stated.")
    depth = {"local": DEEPEST, "maratos": _MARATOS_DEPTH}.get(experiment)
    stopper = None if experiment in ("hard", "restated") else Stopper(depth)
    trace = subject.run(problem, stopper, deep=depth is not None)
    if experiment == "remote" and subject.solver.name and _answers.is_nearly_there(problem, trace):
        trace = subject.run(problem, Stopper(), deep=True)
    if trace.outcome == "declined":
        return Observation("not applicable", trace.message)
    run = Approach(problem, trace, subject.precision, subject.precision - NEAR_ROUNDING)
    units = _searches.no_maratos_effect if experiment == "maratos" else _searches.unit_steps
    searches = partial(_searches.search_ends, problem, trace)
    return {
        "converges": partial(_answers.converges, problem, trace, advice),
        "honest": partial(_answers.honest, problem, trace, bool(example.kind.reports_success)),
        "invariant": partial(_answers.invariant, problem, trace),
        "superlinear": partial(_local.superlinear, run, advice),
        "two-step-superlinear": partial(_local.superlinear, run, advice, steps=2),
        "quadratic": partial(_local.quadratic, run, advice),
        "dennis-more": partial(_local.dennis_more, run, advice),
        "unit-steps": partial(units, run, advice),
        "search-ends": partial(_searches.search_stays_bounded, run) if depth else searches,
        "feasible": partial(_iterations.feasible, problem, trace),
        "descent": partial(_iterations.descent, problem, trace),
        "positive-definite": partial(_iterations.positive_definite, trace),
    }
