"""Performance profiles (Dolan and Moré, Mathematical Programming 91, 2002)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from rqn._tabular import printable
from rqn.compare._run import Run, cost_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart, without the yellow.
_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", ":")


def performance_ratios(
    runs: Sequence[Run], solvers: Iterable[str], cost: str
) -> dict[str, dict[str, float]]:
    """A problem that a solver cannot take is left out of that solver's ratios."""
    least: dict[str, float] = {}
    for run in runs:
        if run.solved:
            least[run.problem] = min(least.get(run.problem, math.inf), cost_of(run, cost))
    ratios: dict[str, dict[str, float]] = {solver: {} for solver in solvers}
    for run in runs:
        if run.applicable:
            ratio = cost_of(run, cost) / least[run.problem] if run.solved else math.inf
            ratios[run.solver][run.problem] = ratio
    return ratios


def plot_profile(
    ratios: Mapping[str, Mapping[str, float]], cost_name: str, ax: "Axes | None"
) -> "Figure":
    from matplotlib.figure import Figure

    if ax is None:
        ax = Figure(figsize=(8, 4.2), layout="constrained").add_subplot()
    finite = {
        solver: sorted(filter(math.isfinite, own.values())) for solver, own in ratios.items() if own
    }
    right = 1.5 * max([2.0, *(ratio for own in finite.values() for ratio in own)])
    lines, labels = [], []
    for i, (solver, solved) in enumerate(finite.items()):
        taus, taken = np.unique([1.0, *solved, right]), len(ratios[solver])
        shares = np.searchsorted(solved, taus, side="right") / taken
        colour, dashes = _COLOURS[i % len(_COLOURS)], _DASHES[i % len(_DASHES)]
        lines += ax.step(taus, shares, where="post", color=colour, linestyle=dashes)
        labels.append(f"{printable(solver)} ({len(solved)} of {taken})")
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(xlim=(1, right), ylim=(0, 1.02))
    ax.set_xlabel(f"τ: {cost_name}, as a multiple of the best solver's")
    ax.set_ylabel("share of its problems solved within τ")
    ax.grid(alpha=0.3)
    legend = ax.legend(lines, labels, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)  # a label is the user's text, dollars and all
    figure = ax.figure.figure
    assert isinstance(figure, Figure)
    return figure
