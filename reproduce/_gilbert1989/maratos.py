"""Ours: a straight search refuses the unit step however near the solution, and the arc takes it."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from mpmath import mp

import rqn

from .._report.model import Figure, Outcome, Outcomes, Part, Run, Table, Value, own_table
from .notation import scientific

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

DIGITS = 250
EXPONENTS = (1, 2, 5, 10, 25, 50, 100)
_PATHS = ("straight", "arc")
_SAMPLES = 40


def first_step(exponent: int, path: str) -> Outcome:
    """One iteration from (cos θ, sin θ), with θ = 10^−exponent and the exact reduced Hessian."""
    problem = rqn.problems.get("maratos")
    options = {"path": path, "reduced_hessian": "exact", "maxiter": 1, "history": True}
    with mp.workdps(DIGITS):
        theta = mp.mpf(10) ** -exponent
        y = np.array([mp.cos(theta), mp.sin(theta)])
        arguments = {**problem.arguments(), "x0": y}
        result = rqn.minimize(**arguments, method="arc", options=options, digits=DIGITS)
        step = result.history[1].step

        def point(rho: Any) -> Any:
            if path == "straight":
                return y + (step.restoration + step.tangent) * rho
            return y + step.tangent * rho + step.next_restoration * rho**2

        def merit(x: Any) -> Any:
            return problem.fun(x) + step.sigma * abs(problem.constraints[0].fun(x)[0])

        rhos = [mp.mpf(i) / _SAMPLES for i in range(_SAMPLES + 1)]
        return {
            "rho": float(step.rho),
            "change": [float((merit(point(rho)) - merit(y)) / theta**2) for rho in rhos],
            "unit ratio": mp.norm(list(point(1) - [1, 0])) / mp.norm(list(y - [1, 0])),
            "ratio": mp.norm(list(result.x - [1, 0])) / mp.norm(list(y - [1, 0])),
        }


def run(exponent: int, path: str) -> Run:
    return Run(first_step, (exponent, path), label=f"{path} search at 1e-{exponent}", cost=0.02)


def _row(outcomes: Outcomes, exponent: int) -> list[Value]:
    cells: list[Value] = [f"1e-{exponent}"]
    for path in _PATHS:
        outcome = outcomes[run(exponent, path)]
        cells += [scientific(outcome["unit ratio"]), outcome["change"][-1], outcome["rho"]]
        cells.append(scientific(outcome["ratio"]))
    return cells


def _table(outcomes: Outcomes) -> Table:
    kinds = ("ratio at ρ = 1", "ΔΘ/θ² at ρ = 1", "ρ taken", "ratio taken")
    return own_table(
        "The Maratos effect",
        ["θ", *(f"{path}: {kind}" for path in _PATHS for kind in kinds)],
        [_row(outcomes, exponent) for exponent in EXPONENTS],
        caption=(
            "Minimise 2(x₁² + x₂² − 1) − x₁ on the unit circle: one iteration from (cos θ, sin θ), "
            f"with the exact reduced Hessian and p = 2‖λ‖∞, at {DIGITS} digits. A ratio is the "
            "error after the step over the error before it. ΔΘ is the change in the ℓ₁ penalty "
            "function; a step that raises it is refused, however good its ratio."
        ),
    )


def _draw(outcomes: Outcomes, canvas: "Canvas") -> None:
    axes = canvas.subplots()
    rhos = np.linspace(0, 1, _SAMPLES + 1)
    for path, style in zip(_PATHS, ("--", "-"), strict=True):
        outcome = outcomes[run(EXPONENTS[-1], path)]
        (line,) = axes.plot(rhos, outcome["change"], style, label=f"{path} search")
        taken = outcome["rho"]
        axes.plot(taken, np.interp(taken, rhos, outcome["change"]), "o", color=line.get_color())
    axes.axhline(0, color="0.6", linewidth=0.7)
    axes.set(xlabel="ρ", ylabel="ΔΘ / θ²")
    axes.legend()


def _figure(outcomes: Outcomes) -> Figure:
    return Figure(
        "The penalty function along the line and along the arc",
        partial(_draw, outcomes),
        caption=f"At θ = 1e-{EXPONENTS[-1]}. A dot marks the step that the search takes.",
        size=(7.0, 3.5),
    )


_RUNS = tuple(run(exponent, path) for exponent in EXPONENTS for path in _PATHS)
PARTS = (Part("maratos", _RUNS, _table), Part("maratos-plot", _RUNS, _figure))
