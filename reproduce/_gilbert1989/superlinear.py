"""Ours: the error ratios of every method, beside its paper's Dennis–Moré quotient."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import rqn
from rqn._rates import logarithm
from rqn.diagnostics import Convergence, measure, polish

from .._report.model import Failed, Figure, Outcome, Outcomes, Part, Run, Table, Value, own_table
from .notation import scientific

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

DIGITS = 400
_DEPTHS = (5, 25, 100)


@dataclass(frozen=True)
class Case:
    method: str
    problem: str
    proved: str
    sequence: str = "x"


CASES = (
    Case("arc", "HS78", "one-step"),
    Case("restoration-first", "HS78", "one-step"),
    Case("gabay", "HS78", "two-step"),
    Case("coleman-conn", "HS78", "two-step", sequence="y"),
    *(Case(m, "HS78", "none") for m in ("pls-rst", "pls", "as-skip", "as-powell", "as-powell-uc")),
    Case("ssle", "HS43", "one-step"),
    Case("kkt-newton", "HS78", "R-superlinear"),
    Case("polak-tits", "HS43", "R-superlinear"),
    Case("gabay", "two-step", "two-step"),
    Case("coleman-conn", "two-step", "two-step", sequence="y"),
)


def solve(method: str, name: str, sequence: str) -> Outcome:
    arguments = rqn.problems.get(name).arguments()
    options: dict[str, Any] = {"history": True}
    if method in ("kkt-newton", "polak-tits"):
        options["hessian"] = "psb"  # with exact Hessians the quotient is 0
    if name == "two-step":
        options["reduced_hessian"] = [[1]]
    result = rqn.minimize(**arguments, method=method, options=options, digits=DIGITS)
    solution = polish(result.x, digits=DIGITS, **arguments)
    return {
        "success": result.success,
        "nit": result.nit,
        "convergence": measure(result, solution, sequence=sequence),
    }


def run(case: Case) -> Run:
    label = f"{case.method} on {case.problem}"
    return Run(solve, (case.method, case.problem, case.sequence), label=label, cost=0.3)


def _row(case: Case, outcome: Outcome) -> list[Value]:
    measured: Convergence = outcome["convergence"]
    cells: list[Value] = []
    for depth in _DEPTHS:
        reached = (k for k, error in enumerate(measured.errors[1:]) if logarithm(error) < -depth)
        last = next(reached, None)
        if last is None:
            cells += [None, None]
            continue
        # The step that crosses a level tends to be a good one, and would hide a sawtooth.
        k = max(max(last - 1, 0), last, key=measured.ratios.__getitem__)
        pair = measured.ratios[k], measured.quotients[k]
        cells += map(scientific, pair)
    nit = outcome["nit"] if outcome["success"] else Failed(outcome["nit"])
    return [case.method, case.problem, nit, measured.unit_from, *cells, case.proved, measured.rate]


def _table(outcomes: Outcomes) -> Table:
    pairs = [f"{name} at 1e-{depth}" for depth in _DEPTHS for name in ("ratio", "quotient")]
    return own_table(
        "Error ratios beside the Dennis–Moré quotient",
        ["method", "problem", "iter", "unit from", *pairs, "proved", "observed"],
        [_row(case, outcomes[run(case)]) for case in CASES],
        labels=2,
        caption=(
            f"At {DIGITS} digits, from the standard starts. A ratio is the error after a step over "
            "the error before it. It is given for the worse of two steps: the one that takes the "
            "error below the level named, and the one before. The "
            "quotient is that of the method's paper, for the same step; the 1997 paper has none "
            "and proves no rate, so its methods get that of 1989. The sequence is x, except that "
            "Coleman and Conn's own iterates are the y of 1989. Matrices are updated (by PSB for "
            "Polak and Tits), except on the problem two-step, where they equal G*. A method that "
            "is proved superlinear only in two steps often does better, as on HS78; the last two "
            "rows show that it need not."
        ),
    )


def _draw(outcomes: Outcomes, canvas: "Canvas") -> None:
    cases = [case for case in CASES if case.problem != "two-step"]
    panels = canvas.subplots(3, 4)
    for axes, case in zip(panels.flat, cases, strict=True):
        measured: Convergence = outcomes[run(case)]["convergence"]
        for values, style, label in (
            (measured.ratios, "-", "error ratio"),
            (measured.quotients, "o", "Dennis–Moré quotient"),
        ):
            logs = [logarithm(value) if value else float("nan") for value in values]
            axes.plot(logs, style, markersize=3, label=label)
        axes.set_title(f"{case.method}, {case.problem}")
        axes.xaxis.get_major_locator().set_params(integer=True, nbins=4)
    canvas.supxlabel("iteration", fontsize="medium")
    canvas.supylabel("log₁₀", fontsize="medium")
    canvas.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2)


def _figure(outcomes: Outcomes) -> Figure:
    return Figure(
        "Error ratios and Dennis–Moré quotients, step by step",
        partial(_draw, outcomes),
        caption="The runs of the table. Linear convergence would be a level line.",
        size=(9.0, 6.5),
    )


_RUNS = tuple(map(run, CASES))
PARTS = (Part("superlinear", _RUNS, _table), Part("superlinear-plot", _RUNS, _figure))
