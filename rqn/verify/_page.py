"""verify.html"""

from functools import partial
from typing import Any

from matplotlib.figure import Figure

from rqn._page import render, svg
from rqn.verify._claims import CLAIMS
from rqn.verify._findings import Finding

_SIZE = (7.0, 2.8)  # inches
_LINES: dict[str, dict[str, Any]] = {
    "undecided": {"color": "#999999", "linestyle": ":"},
    "holds": {"color": "#0072B2", "alpha": 0.6},
    "fails": {"color": "#D55E00", "linestyle": "--"},
}


def page(report: Any) -> str:
    plots = {
        name: svg(partial(_draw, finding), _SIZE)
        for name, finding in report.items()
        if CLAIMS[name].axes and any(example.curve for example in finding.examples)
    }
    return render("rqn.verify", "verify.html.jinja", report=report, plots=plots)


def _draw(finding: Finding, figure: Figure) -> None:
    axes = figure.subplots()
    for verdict, style in _LINES.items():
        curves = [each.curve for each in finding.examples if each.verdict == verdict and each.curve]
        for number, curve in enumerate(curves):
            label = None if number else verdict
            axes.plot(*zip(*curve, strict=True), marker=".", markersize=2, label=label, **style)
    x_label, y_label = CLAIMS[finding.claim].axes or ("", "")
    axes.set(xlabel=x_label, ylabel=y_label)
    figure.legend(loc="outside right upper")
