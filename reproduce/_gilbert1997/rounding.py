"""The four rows of totals that are not exact: what is known of each, and what rounding does."""

from itertools import product

from .._report.model import Outcomes, Part, Run, Table, Value, own_table
from .._report.printed import read_printed
from .runs import CASE_OF, over_dimensions, total

_CAUSES = {
    ("5.8", "AS-skip"): (
        "At n = 500 the run comes within a factor of 1.3 of the stopping test, where the fall in "
        "the merit function is below its rounding. The search then stalls or gets through by "
        "chance: see the table on rounding. That may account for the paper's star, but not for its "
        "counts: some 20 iterations fewer than ours when it stalls, and 60 to 70 calls more."
    ),
    ("5.8", "AS-Powell"): "Unknown. It is one call in 583, and rounding does not move it.",
    ("5.8", "AS-Powell-UC"): (
        "Not shown, but perhaps a slip in one digit of the sum: func is exact, iter is off by just "
        "10, and the paper derives lin from iter. Rounding does not move it."
    ),
    (
        "5.9",
        "AS-skip",
    ): (
        "Very likely rounding, which moves this total by more than it is off: see the table on "
        "rounding. No start tried gives all three counts."
    ),
}
_SAVING = "This is a ratio to the total in Table 5.8, which is not exact."
_SEEDS = range(1, 11)


def cause(table: str, row: str, column: str) -> str:
    if column == "saving in lin" and table == "5.10" and ("5.8", row) in _CAUSES:
        return _SAVING
    return _CAUSES.get((table, row), "Unknown: this is exact on the machines that we have tried.")


def _runs(table: str, algorithm: str, seed: int) -> list[Run]:
    return over_dimensions(algorithm, *CASE_OF[table], seed=seed)


def _table(outcomes: Outcomes) -> Table:
    def row(table: str, algorithm: str) -> list[Value]:
        samples = [_runs(table, algorithm, seed) for seed in _SEEDS]
        cells: list[Value] = [table, algorithm]
        for column in ("iter", "func"):
            sums = [total(outcomes, runs, column) for runs in samples]
            printed = read_printed("gilbert1997", table).texts[algorithm][column]
            cells += [printed, min(sums), max(sums)]
        stalls = sum(any(outcomes[r]["status"] == "STALLED" for r in runs) for runs in samples)
        return [*cells, stalls]

    ranges = (f"{c} {kind}" for c, kind in product(("iter", "func"), ("printed", "least", "most")))
    return own_table(
        "What rounding does to the totals that are not exact",
        ["table", "algorithm", *ranges, "samples with a stall"],
        (row(*place) for place in _CAUSES),
        labels=2,
        caption=(
            f"Each total is computed again from {len(_SEEDS)} starts that differ from the paper's "
            "by at most one unit in the last place."
        ),
    )


PART = Part(
    "rounding",
    tuple(run for place, seed in product(_CAUSES, _SEEDS) for run in _runs(*place, seed)),
    _table,
    former_names=("mismatches",),
)
