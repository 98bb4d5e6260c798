"""Tables 5.2 to 5.10: the counts of the five algorithms."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product

from .._report.model import Failed, Outcome, Outcomes, Part, Run, Table, Value, own_table
from .._report.printed import Values, compare, read_printed
from .rounding import cause
from .runs import (
    ALGORITHM_OF,
    ALGORITHMS,
    CASE_OF,
    DIMENSIONS,
    TABLE_OF,
    all_runs,
    over_dimensions,
    run,
    total,
)
from .setting import VARIANTS, Options

_COUNTS = ("iter", "lin", "func", "rst", "skip", "P-cor", "σ ↗")
# The larger runs amplify rounding, so another BLAS might move a count of theirs.
_PINNED = [str(n) for n in DIMENSIONS if n <= 100]
_SYMBOLS = (
    "iter: iterations; lin: linearisations of the constraints; func: function calls; skip: skipped "
    "updates; P-cor: Powell's corrections; rst: iterations with a resetting; σ ↗: increases of the "
    "penalty parameter. Tables 5.2 to 5.6 are on problem I with basis (5.1)."
)
_SUMS = "Sums over the eight dimensions. A star marks a figure that includes a failed run."
_SAVING = " The saving is against basis (5.1)."


def starred(value: int, outcomes: Outcomes, runs: Sequence[Run]) -> Value:
    return value if all(outcomes[each]["converged"] for each in runs) else Failed(value)


def _totals(outcomes: Outcomes, runs: Sequence[Run]) -> dict[str, Value]:
    return {column: starred(total(outcomes, runs, column), outcomes, runs) for column in _COUNTS}


def _computed(name: str, outcomes: Outcomes, options: Options) -> Values:
    if name in ALGORITHM_OF:
        runs = over_dimensions(ALGORITHM_OF[name], "I", "5.1", options)
        return {str(n): _totals(outcomes, [each]) for n, each in zip(DIMENSIONS, runs, strict=True)}
    problem, basis = CASE_OF[name]

    def sums(algorithm: str) -> dict[str, Value]:
        these, before = (over_dimensions(algorithm, problem, b, options) for b in (basis, "5.1"))
        saving = round(100 * (1 - total(outcomes, these, "lin") / total(outcomes, before, "lin")))
        return _totals(outcomes, these) | {
            "saving in lin": starred(saving, outcomes, these + before)
        }

    return {algorithm: sums(algorithm) for algorithm in ALGORITHMS}


def table(
    name: str,
    variants: Mapping[str, Options],
    outcomes: Outcomes,
    title: str = "",
    caption: str = "",
) -> Table:
    printed = read_printed("gilbert1997", name)
    return compare(
        printed,
        f"Table {name}. {title}",
        {variant: _computed(name, outcomes, options) for variant, options in variants.items()},
        cause=partial(cause, name),
        caption=caption,
        counts=[column for column in printed.columns if column in _COUNTS],
        pinned=_PINNED if name in ALGORITHM_OF else (),
    )


def _part(name: str, title: str, caption: str, runs: Sequence[Run]) -> Part:
    return Part(name, tuple(runs), partial(table, name, VARIANTS, title=title, caption=caption))


def _by_dimension(algorithm: str, description: str, caption: str = "") -> Part:
    runs = [run(algorithm, "I", "5.1", n, o) for o in VARIANTS.values() for n in DIMENSIONS]
    return _part(TABLE_OF[algorithm], f"{algorithm}: {description}", caption, runs)


def _by_algorithm(name: str) -> Part:
    problem, basis = CASE_OF[name]
    runs = [
        run(algorithm, problem, which, n, options)
        for options in VARIANTS.values()
        for which in dict.fromkeys((basis, "5.1"))
        for algorithm in ALGORITHMS
        for n in DIMENSIONS
    ]
    title = f"The five algorithms on problem {problem}, with basis ({basis})"
    return _part(name, title, _SUMS + ("" if basis == "5.1" else _SAVING), runs)


_CASES = tuple(product(("I", "II"), ("5.1", "5.3"), ALGORITHMS))
_ALL_RUNS = all_runs()


def _every_run(outcomes: Outcomes) -> Table:
    def counts(outcome: Outcome) -> str:
        return "{iter}/{lin}/{func}".format_map(outcome) + ("" if outcome["converged"] else "*")

    rows = [
        [
            problem,
            basis,
            name,
            *(counts(outcomes[run(name, problem, basis, n)]) for n in DIMENSIONS),
        ]
        for problem, basis, name in _CASES
    ]
    converged = sum(outcomes[each]["converged"] for each in _ALL_RUNS)
    return own_table(
        "Every run behind Tables 5.7 to 5.10",
        ["problem", "basis", "algorithm", *(f"n = {n}" for n in DIMENSIONS)],
        rows,
        labels=3,
        caption=f"iter/lin/func. {converged} of the {len(_ALL_RUNS)} runs pass the stopping test.",
    )


PARTS = (
    _by_dimension("AS-skip", "Armijo's search and skipping rule", _SYMBOLS),
    _by_dimension("AS-Powell", "Armijo's search and Powell's correction"),
    _by_dimension("AS-Powell-UC", "the same, with the update criterion"),
    _by_dimension("PLS", "piecewise line-search and update criterion"),
    _by_dimension("PLS-rst", "piecewise line-search with resetting"),
    *map(_by_algorithm, CASE_OF),
    Part("runs", _ALL_RUNS, _every_run),
)
