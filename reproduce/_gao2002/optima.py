"""Ours: every printed FV against the optimum, and the entries that cannot be right."""

from collections.abc import Iterator

import numpy as np
from mpmath import mp

import rqn

from .._report.model import Outcome, Outcomes, Part, Run, Table, Value, own_table
from .._report.printed import printed_decimal
from .._report.proofs import certified, finding
from .runs import (
    COUNTS,
    NUMBERS,
    constraint_count,
    printed,
    printed_table,
    printed_text,
    problem,
    row_run,
)

DIGITS = 50
Place = tuple[str, str]  # the row and the column of a cell

_CONVEX = "the problem is convex"
# A certificate is local. These arguments, which no program checks whole, make its value a bound.
GLOBAL_BECAUSE = {
    "12": _CONVEX,
    "29": "the inequality of the means gives |x₁x₂x₃| ≤ 16√2",
    "30": "x₁ ≥ 1 gives f ≥ 1",
    "33": "x₁ ≥ 0 keeps the cubic at −6 or more, and the constraints give x₃ ≥ √2",
    "43": _CONVEX,
    "113": _CONVEX,
    "117": "it is the dual of a convex problem, in which its multipliers are feasible",
    "278": "the problem is linear",
    "285": _CONVEX,
}


def optimum(number: str) -> Outcome:
    """The lowest point that two methods find, refined by a third run in mpmath, and certified."""
    instance = problem(number, feasible=True)
    arguments = instance.arguments()
    found = (rqn.minimize(**arguments, method=method) for method in ("auto", "ssle"))
    best = min((result for result in found if result.success), key=lambda result: result.fun)
    result = rqn.minimize(**{**arguments, "x0": best.x}, digits=DIGITS)
    if not result.success:
        raise ArithmeticError(result.message)
    certificate = certified(instance, result.x, DIGITS)
    return {
        "f": certificate.fun_enclosure[0] if certificate else result.fun,
        "price": float(np.abs(result.v[0]).sum()),
        "proof": finding(certificate),
    }


_OPTIMA = {n: Run(optimum, (n,), label=f"the optimum of problem {n}", cost=0.5) for n in NUMBERS}
_VF02AD = {n: row_run(n, code) for n, code in printed_table().labels.values() if code == "VF02AD"}
RUNS = (*_OPTIMA.values(), *_VF02AD.values())  # those that `misprints` reads


def _gap(number: str, code: str, outcomes: Outcomes) -> tuple[float, float]:
    """FV less the optimum, and how far below it the last digit and the violation VC could take it.

    Only general constraints have a price: the quoted codes keep their iterates within the bounds.
    """
    best = outcomes[_OPTIMA[number]]
    value = printed_decimal(printed_text(number, "FV", code))
    assert value is not None
    with mp.workdps(DIGITS):
        gap = float(mp.mpf(str(value)) - best["f"])
    last_digit = 10.0 ** int(value.as_tuple().exponent)
    return gap, last_digit + best["price"] * printed(number, "VC", code)


def misprints(outcomes: Outcomes) -> dict[Place, str]:
    return dict([*_below_the_optimum(outcomes), *_odd_totals(outcomes)])


def _below_the_optimum(outcomes: Outcomes) -> Iterator[tuple[Place, str]]:
    for row, (number, code) in printed_table().labels.items():
        gap, allowance = _gap(number, code, outcomes)
        if gap < -allowance and number in GLOBAL_BECAUSE:
            best = outcomes[_OPTIMA[number]]
            yield (
                (row, "FV"),
                f"This is {-gap:.1e} below the optimum {mp.nstr(best['f'], 12)}. The last digit "
                f"and the printed violation explain {allowance:.1e} at most. The local minimiser "
                f"is {best['proof']}. It is global because {GLOBAL_BECAUSE[number]}.",
            )


def _odd_totals(outcomes: Outcomes) -> Iterator[tuple[Place, str]]:
    """VF02AD evaluates all the functions together, so its NG is a multiple of m."""
    for number, run in _VF02AD.items():
        m, ours = constraint_count(number), outcomes[run]
        if printed(number, "NG", "VF02AD") % m:
            yield (
                (f"{number} VF02AD", "NG"),
                f"This is no multiple of m = {m}, though all the other rows of VF02AD have "
                f"NG = m·NF. Our run takes {'/'.join(str(ours[c]) for c in COUNTS)}.",
            )


def _table(outcomes: Outcomes) -> Table:
    def row(number: str, code: str) -> list[Value]:
        gap, allowance = _gap(number, code, outcomes)
        verdict = "impossible" if gap < -allowance else "above" if gap > allowance else "agrees"
        best = mp.nstr(outcomes[_OPTIMA[number]]["f"], 20)
        return [number, code, printed_text(number, "FV", code), best, gap, verdict]

    return own_table(
        "The printed function values against the optima",
        ["No", "Code", "FV as printed", "optimum", "difference", "finding"],
        [row(*labels) for labels in printed_table().labels.values()],
        labels=2,
        caption=(
            f"The optima are computed at {DIGITS} digits. A value agrees if its last digit and its "
            "printed violation, priced by the multipliers, explain the difference. On problem 33 "
            "all four codes end at −4, a Kuhn–Tucker point that is not a minimiser."
        ),
    )


def _proofs(outcomes: Outcomes) -> Table:
    def row(number: str) -> list[Value]:
        best = outcomes[_OPTIMA[number]]
        reason = GLOBAL_BECAUSE.get(number, "not shown; no misprint rests on it")
        return [number, mp.nstr(best["f"], 20), best["proof"], reason]

    return own_table(
        "Proofs of the optima",
        ["No", "optimum", "strict local minimiser", "global because"],
        map(row, NUMBERS),
        caption=(
            "rqn.certify proves in ball arithmetic that a strict local minimiser lies within the "
            "given distance of our point. That it is global rests on the argument beside it. "
            "At the solution of problem 30 the gradients of the active constraints are dependent."
        ),
    )


PARTS = tuple(
    Part(name, tuple(_OPTIMA.values()), build)
    for name, build in (("optima", _table), ("optima-proofs", _proofs))
)
