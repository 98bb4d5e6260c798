"""Section 3.6: one search on a problem that is hard for the PLS, and Figure 3.4."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

import rqn
import rqn.problems
from rqn._arithmetic import Array

from .._report.model import Figure, Outcome, Outcomes, Part, Run, Table
from .._report.printed import compare, read_printed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

# The section states all of these.
_OPTIONS = {"initial_inverse": 1, "omega1": 1e-4, "omega2": 0.9, "rho": 1, "sigma": 10}
_SEARCHES = {
    "PLS": ("pls", False),
    "PLS-rst": ("pls-rst", False),
    "PLS-rst extrapolated": ("pls-rst", True),
}
_EPSILONS = ("0.5", "0.1", "0.001")


def search(name: str, epsilon: str, digits: int | None = None) -> Outcome:
    problem = rqn.problems.get("gilbert1997-3.6", epsilon=float(epsilon))
    method, extrapolate = _SEARCHES[name]
    one_search = {"criterion": "always", "maxiter": 1, "history": True}
    options = {**problem.options, **_OPTIONS, **one_search, "extrapolate": extrapolate}
    result = rqn.minimize(**problem.arguments(), method=method, options=options, digits=digits)
    pieces = result.history[1].step.pieces
    path = np.array([problem.x0, *(piece.end for piece in pieces)], dtype=float)
    return {"inner iterations": len(pieces), "path": path}


_RUNS = {
    (name, epsilon): Run(search, (name, epsilon), f"section 3.6, {name}, ε = {epsilon}", "always")
    for name in _SEARCHES
    for epsilon in _EPSILONS
}


def _table(outcomes: Outcomes) -> Table:
    counts = {
        epsilon: {name: outcomes[_RUNS[name, epsilon]]["inner iterations"] for name in _SEARCHES}
        for epsilon in _EPSILONS
    }
    printed = read_printed("gilbert1997", "3.6")
    return compare(
        printed,
        "Section 3.6. Inner iterations of one search",
        {"rqn": counts},
        cause="Unknown: the section states its setting.",
        caption=(
            "From (−1 − ε, 1), with B = I and σ = 10. The paper gives these counts in its text, "
            "and the setting of the first two columns. The last is fitted: the paper does not say "
            "what τ does while the slopes fall, and rqn doubles it from the third piece on. The "
            "rule that gives Table 5.6 takes 2, 4 and 7 here."
        ),
        pinned=printed.labels,
    )


def _draw_path(axes: "Axes", path: Array) -> None:
    """Here c = 0 on x₂ = 0, g = (x₁ + x₂)/2, and µ slides a point along g = constant."""
    start = path[0]
    across = np.array([-2.2, 0.6])
    axes.axhline(0, color="0.3", linewidth=0.9, label="c = 0")
    axes.plot(across, -across, color="0.3", linewidth=0.9, linestyle="-.", label="g = 0")
    axes.axhline(start[1], color="0.6", linewidth=0.9, label="c = cₖ")
    axes.plot(across, start.sum() - across, "--", color="0.6", linewidth=0.9, label="g = gₖ")
    mapped = path.sum(axis=1) - start[1]
    for point, image in zip(path[1:], mapped[1:], strict=True):
        axes.plot([point[0], image], [point[1], start[1]], ":", color="C1", linewidth=0.7)
    axes.plot(mapped[1:], [start[1]] * len(path[1:]), "s", color="C1", ms=3.5, label="µ(xⁱ)")
    axes.plot(*path.T, "o-", color="C0", ms=4, label="search path")
    for i, point in enumerate(path):
        label, offset = (f"$x_k^{i}$", (-9, -14)) if i else ("$x_k$", (0, 6))
        axes.annotate(label, point, xytext=offset, textcoords="offset points")
    axes.set(xlim=across, ylim=(-0.45, 1.3), aspect="equal", xlabel="x₁")


def _draw(outcomes: Outcomes, canvas: "Canvas") -> None:
    panels = canvas.subplots(1, 2, sharey=True)
    for axes, name in zip(panels, ("PLS", "PLS-rst"), strict=True):
        _draw_path(axes, outcomes[_RUNS[name, "0.5"]]["path"])
        axes.set_title(name)
    panels[0].set_ylabel("x₂")
    canvas.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)


def _figure(outcomes: Outcomes) -> Figure:
    return Figure(
        "Figure 3.4. A difficult case for the PLS",
        partial(_draw, outcomes),
        caption=(
            "Redrawn from the computed search, with ε = 0.5. The plain search must cross the "
            "dashed line, and its image by µ first moves the wrong way, to the left. The right "
            "panel is ours: resetting ends the same search sooner."
        ),
        size=(9.0, 3.5),
        ours=False,
    )


PARTS = (
    Part("3.6", tuple(_RUNS.values()), _table),
    Part("figure-3.4", (_RUNS["PLS", "0.5"], _RUNS["PLS-rst", "0.5"]), _figure),
)
