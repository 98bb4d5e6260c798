"""Ours: a problem on which y_k and Gabay's iterates need two steps, and x_k only one."""

from typing import TYPE_CHECKING

import rqn
from rqn.diagnostics import Convergence, measure, plot

from .._report.model import Figure, Outcome, Outcomes, Part, Run, Table, Value, own_table
from .notation import scientific

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

DIGITS = 400
_SEQUENCES = {"x of arc": ("arc", "x"), "y of arc": ("arc", "y"), "Gabay": ("gabay", "x")}


def solve() -> Outcome:
    arguments = rqn.problems.get("two-step").arguments()
    options = {"history": True, "reduced_hessian": [[1]]}
    solution = rqn.diagnostics.polish([0, 0], digits=DIGITS, **arguments)
    return {
        name: measure(
            rqn.minimize(**arguments, method=method, options=options, digits=DIGITS),
            solution,
            sequence=sequence,
        )
        for name, (method, sequence) in _SEQUENCES.items()
    }


RUN = Run(solve, label="the two-step example")


def _cells(measured: Convergence, k: int) -> list[Value]:
    return [scientific(measured.errors[k]), scientific(measured.ratios[k - 1]) if k else None]


def _table(outcomes: Outcomes) -> Table:
    runs: list[Convergence] = [outcomes[RUN][name] for name in _SEQUENCES]
    count = min(len(measured.errors) for measured in runs)
    rates = "; ".join(f"{name}, {outcomes[RUN][name].rate}" for name in _SEQUENCES)
    return own_table(
        "One step against two",
        ["k", *(f"{name}: {kind}" for name in _SEQUENCES for kind in ("error", "ratio"))],
        [[k, *(cell for measured in runs for cell in _cells(measured, k))] for k in range(count)],
        caption=(
            "Minimise u²/2 − uv + u³/3 subject to v/(1 − v) = 0, from (0, ½), with every matrix "
            f"equal to G* = 1, at {DIGITS} digits. The problem is ours; the paper cites examples "
            "by Byrd and by Yuan. A unit step takes y = (u, v) to (v − u², v²), so (0, ε) is "
            f"followed by (ε, ε²) and (0, ε⁴). Observed: {rates}."
        ),
    )


def _figure(outcomes: Outcomes) -> Figure:
    def draw(canvas: "Canvas") -> None:
        plot(outcomes[RUN], canvas)

    return Figure(
        "One step against two, step by step",
        draw,
        caption=(
            "The runs of the table. Gabay's iterates coincide with y here, because the constraint "
            "does not involve u. Their one-step ratio returns to 1 at every other step."
        ),
        size=(9.0, 5.5),
    )


PARTS = (Part("two-step", (RUN,), _table), Part("two-step-plot", (RUN,), _figure))
