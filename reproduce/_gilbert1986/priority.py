"""Ours: infeasibility with priority to restoration, and with priority to minimisation."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from mpmath import mp

import rqn
from rqn._rates import logarithm

from .._gilbert1989.notation import scientific
from .._report.model import Failed, Figure, Outcome, Outcomes, Part, Run, Table, Value, own_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

DIGITS = 200
METHODS = ("restoration-first", "arc")
PROBLEMS = (
    "gilbert1997-I",
    "gilbert1997-II",
    *(f"HS{n}" for n in (6, 7, 27, 39, 40, 42, 77, 78, 79)),
)
_DRAWN = ("gilbert1997-I", "HS7", "HS39", "HS78")
_REMOTENESS = 10  # times the standard start; those of 1997 are remote as they are
_FEASIBLE = 1e-6
_SAMPLES = 20


def solve(name: str, method: str) -> Outcome:
    problem = rqn.problems.get(name)
    arguments = problem.arguments()
    arguments["x0"] = problem.x0 * (_REMOTENESS if name.startswith("HS") else 1)
    result = rqn.minimize(**arguments, method=method, options={"history": True}, digits=DIGITS)
    y, step = result.history[0].x, result.history[1].step

    def infeasibility(x: Any) -> Any:
        return abs(np.atleast_1d(problem.constraints[0].fun(x))).sum()

    def first_arc(rho: Any) -> Any:
        if method == "arc":  # (6.2) of 1989
            return y + step.tangent * rho + step.next_restoration * rho**2
        return y + step.restoration * rho + step.tangent * rho**2 + step.next_restoration * rho**4

    with mp.workdps(DIGITS):
        along = [infeasibility(first_arc(mp.mpf(i) / _SAMPLES)) for i in range(_SAMPLES + 1)]
        return {
            "success": result.success,
            "nit": result.nit,
            "iterates": [infeasibility(record.x) for record in result.history],
            "first arc": [float(value / along[0]) for value in along],
        }


def run(name: str, method: str) -> Run:
    return Run(solve, (name, method), label=f"{method} on {name}", cost=0.5)


def _row(outcomes: Outcomes, name: str) -> list[Value]:
    both = [outcomes[run(name, method)] for method in METHODS]
    return [
        name,
        scientific(both[0]["iterates"][0]),
        *(outcome["first arc"][_SAMPLES // 4] for outcome in both),
        *(next((k for k, c in enumerate(o["iterates"]) if c <= _FEASIBLE), None) for o in both),
        *(outcome["nit"] if outcome["success"] else Failed(outcome["nit"]) for outcome in both),
    ]


def _table(outcomes: Outcomes) -> Table:
    kinds = ("left at ρ = ¼", "feasible at", "iter")
    return own_table(
        "Priority to restoration (1986) against priority to minimisation (1989)",
        ["problem", "‖c₀‖₁", *(f"{kind}: {year}" for kind in kinds for year in (1986, 1989))],
        [_row(outcomes, name) for name in PROBLEMS],
        caption=(
            f"Both methods with default options, at {DIGITS} digits, from {_REMOTENESS} times the "
            "standard start; the problems of 1997 have n = 10 and their own start. “Left” is the "
            "fraction of ‖c₀‖₁ that remains a quarter of the way along the first arc. “Feasible "
            f"at” is the first iterate with ‖c‖₁ ≤ {_FEASIBLE:g}. A unit step of 1986 holds two "
            "restorations to the other's one, so it can gain even where no step is cut."
        ),
    )


def _draw(outcomes: Outcomes, canvas: "Canvas") -> None:
    arcs, iterates = canvas.subplots(2, len(_DRAWN), sharey="row")
    for name, above, below in zip(_DRAWN, arcs, iterates, strict=True):
        for method, style in zip(METHODS, ("-", "--"), strict=True):
            outcome = outcomes[run(name, method)]
            above.plot(np.linspace(0, 1, _SAMPLES + 1), outcome["first arc"], style, label=method)
            logs = [logarithm(c) if c else -DIGITS for c in outcome["iterates"]]
            shown = next((k for k, value in enumerate(logs) if value < -12), len(logs))
            below.plot(logs[: shown + 1], style, marker=".")
        above.set(title=name, xlabel="ρ")
        below.set(xlabel="iteration", ylim=(-12, 7))
        below.xaxis.get_major_locator().set_params(integer=True, nbins=4)
    arcs[0].set_ylabel("‖c(y₀(ρ))‖₁ / ‖c(y₀)‖₁")
    iterates[0].set_ylabel("log₁₀ ‖c(y)‖₁")
    canvas.legend(*arcs[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)


def _figure(outcomes: Outcomes) -> Figure:
    return Figure(
        "Infeasibility along both paths",
        partial(_draw, outcomes),
        caption=(
            "Above, along the first arc: that of 1989 leaves parallel to the constraints, and that "
            "of 1986 heads for them. Below, along the iterates."
        ),
        size=(9.0, 5.5),
    )


_RUNS = tuple(run(name, method) for name in PROBLEMS for method in METHODS)
PARTS = (Part("priority", _RUNS, _table), Part("priority-plot", _RUNS, _figure))
