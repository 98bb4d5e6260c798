"""Polak and Tits print no table. This one is ours: Algorithm 1 on the problems of Gao et al."""

from collections import Counter
from typing import Any

import rqn
import rqn.problems

from .._gao2002.runs import NUMBERS, problem
from .._report.model import Outcome, Outcomes, Paper, Part, Run, Setting, Table, Value, own_table
from .._report.theorems import theorems_of

_MAXITER = 500


def solve(number: str, as_printed: bool, digits: int | None = None) -> Outcome:
    instance, steps = problem(number), Counter[str]()

    def count(intermediate_result: Any) -> None:
        steps[intermediate_result.step.kind] += 1
        steps["abandoned"] += len(intermediate_result.step.rejections)

    options = {"as_printed": as_printed, "maxiter": _MAXITER, "tol": 1e-8}
    result = rqn.minimize(
        **instance.arguments(), method="polak-tits", callback=count, options=options, digits=digits
    )
    return {
        **{kind: steps[kind] for kind in ("first-order", "newton", "abandoned")},
        "residual": float(max(result.optimality, result.constr_violation)),
        "f": float(result.fun),
        "status": result.status.name.lower().replace("_", " "),
    }


def _run(number: str, as_printed: bool) -> Run:
    label = f"Polak–Tits{' as printed' * as_printed}, problem {number}"
    cost = 2 if number in ("117", "278") else 0.2
    return Run(solve, (number, as_printed), label, "never" if as_printed else "on request", cost)


def _table(outcomes: Outcomes) -> Table:
    def row(number: str) -> list[Value]:
        ours, theirs = (outcomes[_run(number, as_printed)] for as_printed in (False, True))
        return [
            number,
            *(ours[key] for key in ("first-order", "newton", "abandoned", "residual")),
            ours["f"] - problem(number).f_best,
            ours["status"],
            "the same" if theirs == ours else theirs["status"],
        ]

    counts = ("first-order steps", "Newton steps", "attempts abandoned")
    return own_table(
        "Algorithm 1 on the problems of Gao, Guo, He and Wu",
        ["problem", *counts, "residual", "f − best f", "outcome", "as printed"],
        map(row, NUMBERS),
        caption=(
            "From the books' starts, with exact Hessians, to 1e-8. The residual is the larger of "
            "the violation and the Kuhn–Tucker residual. On 33 it ends at −4, a Kuhn–Tucker point "
            "that is not a minimiser. On 117 and 278 the first-order method is too slow for "
            f"Newton's to take over within {_MAXITER} steps. As printed it cycles at the start of "
            "278, which rqn detects."
        ),
    )


_RUNS = tuple(_run(number, as_printed) for number in NUMBERS for as_printed in (False, True))

PAPER = Paper(
    key="polak_tits1981",
    name="Polak and Tits 1981",
    reference=(
        "E. Polak and A. L. Tits, On globally stabilized quasi-Newton methods for inequality "
        "constrained optimization problems, Memorandum UCB/ERL M81/91, 1981."
    ),
    summary=(
        "Newton's method on the equations among the Kuhn–Tucker conditions converges without an "
        "active set, and a method of feasible directions brings it near enough. The paper prints "
        "no numerical results, so the table is ours."
    ),
    parts=(Part("algorithm-1", _RUNS, _table), theorems_of("polak_tits1981")),
    settings=(
        Setting("ε₀, ν, δ", "1, 0.5, 1", "silent"),
        Setting("K_g, K_µ, K_z, γ", "1, 1, 0.5, 0.9", "silent"),
        Setting("α, β", "0.1, 0.5", "silent"),
        Setting(
            "an unbounded (21), or a singular (22)–(23)", "ends the attempt, as in step 2", "silent"
        ),
        Setting(
            "a rejection in step 1 with i = 0",
            "raises k",
            "departure",
            "As printed, steps 0, 1, 3 and 4 then cycle.",
        ),
        Setting(
            "a first-order search that drowns in rounding",
            "is followed by one last attempt, with Wilson's step",
            "departure",
            "As printed, the run stalls there.",
        ),
    ),
)
