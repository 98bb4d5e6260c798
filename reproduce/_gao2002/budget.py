"""Ours: on two problems, four steps of SSLE already cost more than the printed NG allows."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint

import rqn

from .._report.model import Outcome, Outcomes, Part, Run, Table, Value, own_table
from .runs import constraint_count, linear_rows, printed, problem

_STEPS = 4
_MU0 = np.logspace(-4, 4, 33)
_MU_MAX = (1, 1e8)  # times µ₀: from the least that is allowed to no limit
_MULTIPLIERS = ("ls3", "positive")


def least_surplus(number: str) -> Outcome:
    """Calls of the constraints in the searches, beyond the one that each new iterate needs."""
    instance = problem(number)
    (rows,), linear = instance.constraints, linear_rows(instance)
    calls = np.zeros(len(linear), dtype=int)

    def value(j: int, x: object) -> object:
        calls[j] += 1
        return rows.fun(x)[j]

    singly = [
        NonlinearConstraint(partial(value, j), -np.inf, 0, lambda x, j=j: rows.jac(x)[j])
        for j in range(len(linear))
    ]
    surpluses = []
    for mu0, mu_max, multiplier in product(_MU0, _MU_MAX, _MULTIPLIERS):
        calls[:] = 0
        options = {"mu0": mu0, "mu_max": mu0 * mu_max, "update_multiplier": multiplier}
        options |= {"objective_first": True, "maxiter": _STEPS, "history": True}
        arguments: dict[str, Any] = instance.arguments() | {"constraints": singly}
        result = rqn.minimize(**arguments, method="ssle", options=options)
        for record in result.history[1:]:  # those for h_k are forgiven
            calls[record.step.active] -= record.step.correction is not None
        if result.nit == _STEPS:
            surpluses.append(calls - _STEPS - 1)  # and those at the start
    return {
        "all": int(min(surplus.sum() for surplus in surpluses)),
        "nonlinear": int(min(surplus[~linear].sum() for surplus in surpluses)),
        "linear rows": int(linear.sum()),
    }


_RUNS = {n: Run(least_surplus, (n,), f"the cost of problem {n}", cost=3) for n in ("100", "113")}


def _table(outcomes: Outcomes) -> Table:
    def row(number: str, counted: str) -> list[Value]:
        outcome = outcomes[_RUNS[number]]
        m = constraint_count(number) - (outcome["linear rows"] if counted == "nonlinear" else 0)
        allowed = int(printed(number, "NG") - m * (printed(number, "NIT") - 1))
        finding = "out of reach" if outcome[counted] > allowed else "not ruled out"
        return [number, counted, m, allowed, outcome[counted], finding]

    return own_table(
        "Can the printed algorithm give SSLE's NG?",
        ["problem", "constraints counted", "m", "surplus allowed", "least in four steps", "NG is"],
        [row("100", "all"), row("113", "all"), row("113", "nonlinear")],
        labels=2,
        caption=(
            "Each iterate takes m evaluations to be known feasible. The surplus is the rest: the "
            "printed NG less m (NIT − 1) for the whole run, and ours for the first four steps, in "
            f"the order of section 6(i). Ours is the least over {len(_MU0)} values of µ₀ from 1e-4 "
            "to 1e4, two of µ̄ and two multipliers in the update, and forgives the start and h_k. "
            "ε and l of the update stay at 0.1 and 1. It says nothing of other settings."
        ),
    )


PART = Part("budget", tuple(_RUNS.values()), _table, former_names=("mismatches",))
