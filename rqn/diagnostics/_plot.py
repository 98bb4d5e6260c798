"""A picture of the measurements. matplotlib is imported only when one is drawn."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rqn._arithmetic import Scalar
from rqn._rates import logarithm
from rqn.diagnostics._convergence import Convergence

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS = {
    "errors": "error",
    "ratios": "one-step ratio",
    "two_step_ratios": "two-step ratio",
    "quotients": "Dennis–Moré quotient",
}


def plot(
    measured: Convergence | Mapping[str, Convergence], figure: "Figure | None" = None
) -> "Figure":
    """Draw errors, ratios and quotients, of one run or of several by name, and return the figure.

    A star marks the iterate from which steps are unit. Pass `pyplot.figure()` to see it on screen.
    """
    from matplotlib.figure import Figure

    runs = {"": measured} if isinstance(measured, Convergence) else measured
    if not (isinstance(runs, Mapping) and all(isinstance(r, Convergence) for r in runs.values())):
        raise TypeError("measured must be a result of measure, or a dict of them by name.")
    figure = Figure(figsize=(9, 6), layout="constrained") if figure is None else figure
    panels = dict(zip(_PANELS, figure.subplots(2, 2, sharex=True).flat, strict=True))
    handles = []
    for number, run in enumerate(runs.values()):
        style: dict[str, Any] = {"color": f"C{number}", "markersize": 3}
        style |= {"marker": "os^vD"[number % 5], "linestyle": ("-", "--", ":")[number % 3]}
        lines = [axes.plot(_logs(getattr(run, key)), **style)[0] for key, axes in panels.items()]
        handles.append(lines[0])
        if run.unit_from is not None and run.unit_from < len(run.errors):
            height = logarithm(run.errors[run.unit_from])
            panels["errors"].plot(run.unit_from, height, "*", color=style["color"], markersize=11)
    for key, axes in panels.items():
        axes.set_ylabel(f"log₁₀ {_PANELS[key]}")
        axes.xaxis.get_major_locator().set_params(integer=True)
        if axes.get_subplotspec().is_last_row():
            axes.set_xlabel("iteration")
    if not any(any(run.quotients) for run in runs.values()):
        empty = panels["quotients"]
        empty.text(0.5, 0.5, "zero or not known", ha="center", transform=empty.transAxes)
        empty.set_yticks([])
    if any(runs):
        names = [str(name).replace("$", r"\$") for name in runs]
        panels["errors"].legend(handles, names, loc="lower left")
    return figure


def _logs(values: Sequence[Scalar | None]) -> list[float]:
    """A logarithmic axis would lose what lies below 10⁻³⁰⁸."""
    return [logarithm(value) if value else float("nan") for value in values]
