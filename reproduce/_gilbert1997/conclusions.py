"""The conclusions of section 5, as checks on our runs: once as run, and once as printed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product

from .._report.model import (
    Conclusion,
    Conclusions,
    Holding,
    Outcomes,
    Part,
    Table,
    graded,
    own_table,
)
from .runs import ALGORITHMS, CASE_OF, DIMENSIONS, all_runs, over_dimensions, run, total
from .setting import AS_PRINTED, AS_RUN, WITHOUT_DETAIL_3, WITHOUT_DETAIL_4, Options
from .tables import starred

_PROBLEMS = ("I", "II")
Finding = tuple[Holding, str]  # a verdict, and the evidence


@dataclass(frozen=True)
class _Runs:
    """The 160 outcomes under one setting. A run that fails counts as far as it went."""

    outcomes: Outcomes
    options: Options

    def total(self, algorithm: str, problem: str, column: str, basis: str = "5.1") -> int:
        runs = over_dimensions(algorithm, problem, basis, self.options)
        return total(self.outcomes, runs, column)


def _criterion_halves(runs: _Runs) -> Finding:
    before, after = (runs.total(a, "I", "iter") for a in ("AS-Powell", "AS-Powell-UC"))
    return (
        graded([after <= 0.6 * before, after < before]),
        f"AS-Powell takes {before} iterations on problem I, and AS-Powell-UC {after}. It holds if "
        "40 % or more are saved.",
    )


def _fewest_linearisations(runs: _Runs) -> Finding:
    holds, evidence = [], []
    for problem in _PROBLEMS:
        ours = runs.total("PLS-rst", problem, "lin")
        least, rival = min((runs.total(a, problem, "lin"), a) for a in ALGORITHMS[:-1])
        holds.append(ours <= least)
        evidence.append(f"Problem {problem}: {ours}, against {least} for the best other, {rival}.")
    return graded(holds), " ".join(evidence)


def _few_inner_iterations(runs: _Runs) -> Finding:
    outer = [runs.total("PLS-rst", problem, "iter") for problem in _PROBLEMS]
    linearisations = [runs.total("PLS-rst", problem, "lin") for problem in _PROBLEMS]
    inner = [lin - k - len(DIMENSIONS) for lin, k in zip(linearisations, outer, strict=True)]
    return (
        graded([10 * extra <= count for extra, count in zip(inner, outer, strict=True)]),
        f"{inner[0]} in {outer[0]} iterations on problem I, and {inner[1]} in {outer[1]} on "
        "problem II. It holds at one in ten or fewer.",
    )


def _basis_saves(runs: _Runs) -> Finding:
    saves = [
        runs.total(algorithm, problem, "lin", basis="5.3") < runs.total(algorithm, problem, "lin")
        for problem, algorithm in product(_PROBLEMS, ALGORITHMS)
    ]
    return graded(saves), f"It does for {sum(saves)} of the {len(saves)} totals."


def _skipping_fails(runs: _Runs) -> Finding:
    last = runs.outcomes[run("AS-skip", "II", "5.1", DIMENSIONS[-1], runs.options)]
    ending = "converges" if last["converged"] else "stalls"
    return (
        graded([not last["converged"], 2 * last["skip"] > last["iter"]]),
        f"It {ending} after {last['iter']} iterations, with {last['skip']} updates skipped. "
        "Rounding decides which: see the table on rounding.",
    )


_CHECKS: dict[str, Callable[[_Runs], Finding]] = {
    "The update criterion nearly halves the iterations.": _criterion_halves,
    "PLS-rst needs the fewest linearisations.": _fewest_linearisations,
    "PLS-rst needs very few inner iterations.": _few_inner_iterations,
    "Basis (5.3) saves linearisations.": _basis_saves,
    "AS-skip fails on problem II at n = 500, because it skips most updates.": _skipping_fails,
}


def _conclusions(version: str, options: Options, outcomes: Outcomes) -> Conclusions:
    runs = _Runs(outcomes, options)
    failed = [str(each) for each in all_runs(options) if not outcomes[each]["converged"]]
    return Conclusions(
        f"The paper's conclusions, {version}",
        tuple(Conclusion(claim, *check(runs)) for claim, check in _CHECKS.items()),
        caption=(
            "With basis (5.1), unless another is named. A run that fails counts as far as it went, "
            f"and can decide a verdict. Those that fail: {'; '.join(failed) or 'none'}."
        ),
    )


_VERSIONS = {
    "as run": AS_RUN,
    "without detail 4": {**AS_RUN, **WITHOUT_DETAIL_4},
    "without detail 3": {**AS_RUN, **WITHOUT_DETAIL_3},
    "as printed": AS_PRINTED,
}


def _departures(outcomes: Outcomes) -> Table:
    rows = []
    for algorithm, (version, options) in product(ALGORITHMS[1:], _VERSIONS.items()):
        cases = [over_dimensions(algorithm, *case, options) for case in CASE_OF.values()]
        cases.append([each for runs in cases for each in runs])
        sums = (starred(total(outcomes, runs, "lin"), outcomes, runs) for runs in cases)
        rows.append([algorithm, version, *sums])
    return own_table(
        "What the two departures do to the linearisations",
        ["algorithm", "version", *(f"Table {name}" for name in CASE_OF), "all"],
        rows,
        labels=2,
        caption="A star marks a total that includes a run which was stopped by our limits.",
    )


PARTS = (
    Part("conclusions", all_runs(), partial(_conclusions, "as run", AS_RUN)),
    Part(
        "conclusions-printed", all_runs(AS_PRINTED), partial(_conclusions, "as printed", AS_PRINTED)
    ),
    Part("departures", sum(map(all_runs, _VERSIONS.values()), ()), _departures),
)
