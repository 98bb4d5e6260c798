"""A figure of ours: how the five algorithms approach the stopping test."""

from functools import partial
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from .._report.model import Figure, Outcomes, Part
from .runs import ALGORITHMS, run
from .setting import STATED

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_N = 100
_PANELS = tuple(product(("I", "II"), ("5.1", "5.3")))
_LINES = (":", "-.", (0, (5, 1, 1, 1, 1, 1)), "--", "-")


def _draw(outcomes: Outcomes, canvas: "Canvas") -> None:
    panels = canvas.subplots(2, 2, sharex="row", sharey=True)
    for axes, (problem, basis) in zip(panels.flat, _PANELS, strict=True):
        for algorithm, line in zip(ALGORITHMS, _LINES, strict=True):
            outcome = outcomes[run(algorithm, problem, basis, _N)]
            c, g = np.array(outcome["‖c‖"]), np.array(outcome["‖g‖"])
            axes.semilogy(np.maximum(c / c[0], g / g[0]), linestyle=line, label=algorithm)
        axes.axhline(STATED["tol"], color="0.6", linewidth=0.7)
        axes.set_title(f"Problem {problem}, basis ({basis})")
    canvas.supylabel("max(‖c‖/‖c₁‖, ‖g‖/‖g₁‖)", fontsize="medium")
    for axes in panels[1]:
        axes.set_xlabel("iteration")
    canvas.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5)


def _figure(outcomes: Outcomes) -> Figure:
    return Figure(
        f"Convergence histories at n = {_N}",
        partial(_draw, outcomes),
        caption="The same runs as in the tables. Each stops at the grey line.",
        size=(9.0, 6.0),
    )


PART = Part("histories", tuple(run(a, *p, _N) for p in _PANELS for a in ALGORITHMS), _figure)
