"""What a paper's package hands to `rqn reproduce`.

To add a paper, write a package `reproduce/_<author><year>/` whose `__init__.py` defines `PAPER`.
It is found by its name, so no other file changes. Printed values go in
`paper_tables/<author><year>_<table>.csv`, as printed, under a header line.

    def solve(problem, digits=None):           # at module level: it runs in another process
        result = rqn.minimize(..., digits=digits)
        return {"NIT": result.nit, "FV": float(result.fun)}

    RUNS = {p: Run(solve, (p,), label=f"problem {p}", repeat="always") for p in ("12", "29")}

    def table_1(outcomes):
        computed = {p: outcomes[run] for p, run in RUNS.items()}
        printed = read_printed("doe2001", "1")
        return compare(printed, "Table 1. Results", {"rqn": computed}, cause="...")

    PAPER = Paper("doe2001", "Doe 2001", "J. Doe, ...", "What the paper does.",
                  parts=(Part("1", tuple(RUNS.values()), table_1),),
                  settings=(Setting("first matrix", "I", "silent"),))

A `Part` names the runs that it needs and builds one block from their outcomes:

- a printed table beside ours: `compare`, in `printed.py`, which also takes variants, quoted
  cells, misprints and live rows;
- a table of ours: `own_table`;
- a `Figure`, or the paper's `Conclusions`;
- its `Theorems`: `theorems_of`, in `theorems.py`.

Equal runs are done once, whichever parts need them. In a test, `part.compute()` gives the block.
All text is plain Unicode (σ, x₁, ‖g‖): each output format escapes it.
Import within `reproduce/` relatively (`from .._report.model import Run`), or mypy cannot follow.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

Verdict = Literal["exact", "close", "differs", "misprint", "quoted"]
Holding = Literal["holds", "partly", "fails"]
Outcome = Mapping[str, Any]


@dataclass(frozen=True)
class Run:
    """The call `function(*arguments)`, which returns a dict that can be pickled.

    `repeat` says when the call is made again with `digits=N`: in every report ("always"), only
    under `--digits` ("on request"), or "never", which suits a run that sets its own precision.
    The report lists the `int` and `bool` entries that the repeat changes.
    `cost` is a guess at the CPU seconds. It only starts the long runs first.
    """

    function: Callable[..., Outcome]
    arguments: tuple[Hashable, ...] = ()
    label: str = field(default="", compare=False)
    repeat: Literal["always", "on request", "never"] = field(default="never", compare=False)
    cost: float = field(default=0.1, compare=False)

    def execute(self, digits: int | None = None) -> Outcome:
        if digits is None:
            return self.function(*self.arguments)
        return self.function(*self.arguments, digits=digits)

    def __str__(self) -> str:
        return self.label or f"{self.function.__name__}{self.arguments}"


Outcomes = Mapping[Run, Outcome]


@dataclass(frozen=True)
class Failed:
    """A figure from a run that did not converge. It is shown with a star."""

    value: int | float


# A float is shown to 3 digits, or to the printed ones; pass a string to choose another form.
Value = int | float | str | Failed | None


@dataclass(frozen=True)
class Entry:
    """One computed value. It has a verdict if the paper prints a value to set it against."""

    value: Value
    verdict: Verdict | None = None


@dataclass(frozen=True)
class Cell:
    """A place in a table. `verdict` is that of the first variant, and `note` gives its reason."""

    printed: str | None = None
    entries: Mapping[str, Entry] = field(default_factory=dict)
    verdict: Verdict | None = None
    note: str = ""


@dataclass(frozen=True)
class Row:
    labels: tuple[str, ...]
    cells: Mapping[str, Cell]

    @property
    def name(self) -> str:
        return " ".join(self.labels)

    def verdicts(self, variant: str) -> dict[str, Verdict | None]:
        """Of the printed cells. One that the variant does not compute keeps the table's verdict."""
        return {
            column: cell.entries[variant].verdict if variant in cell.entries else cell.verdict
            for column, cell in self.cells.items()
            if cell.printed is not None
        }


@dataclass(frozen=True)
class Table:
    """Made by `compare` or `own_table`. The first of the variants is the one that is scored.

    `counts` names the columns that count what a run did, and `pinned` the rows that must be exact.
    """

    title: str
    label_columns: tuple[str, ...]
    columns: tuple[str, ...]
    rows: tuple[Row, ...]
    variants: tuple[str, ...]
    caption: str = ""
    counts: tuple[str, ...] = ()
    pinned: frozenset[str] = frozenset()

    def printed_cells(self) -> Iterator[tuple[Row, str, Cell]]:
        for row in self.rows:
            for column, cell in row.cells.items():
                if cell.printed is not None:
                    yield row, column, cell

    def has_exact_counts(self, row: Row, variant: str) -> bool:
        verdicts = row.verdicts(variant)
        return all(verdicts.get(column) == "exact" for column in self.counts)

    def is_whole(self, row: Row, variant: str) -> bool:
        """Whether everything in the row but its inputs is computed and exact."""
        verdicts = set(row.verdicts(variant).values())
        return self.has_exact_counts(row, variant) and verdicts <= {"exact", "quoted"}

    def score(self, variant: str) -> Counter[str]:
        """Counts its "rows", those exact "whole" or in their "counts", its "cells" and verdicts."""
        score = Counter[str]()
        for row in self.rows:
            if variant == self.variants[0] or any(variant in c.entries for c in row.cells.values()):
                verdicts = [verdict for verdict in row.verdicts(variant).values() if verdict]
                score.update(verdicts, cells=len(verdicts), rows=int(bool(verdicts)))
                score["whole"] += bool(verdicts) and self.is_whole(row, variant)
                score["counts"] += bool(verdicts) and self.has_exact_counts(row, variant)
        return +score

    @property
    def ours(self) -> bool:
        return next(self.printed_cells(), None) is None


def own_table(
    title: str,
    header: Sequence[str],
    rows: Iterable[Sequence[Value]],
    *,
    labels: int = 1,
    caption: str = "",
) -> Table:
    """A table that no paper prints. Its first `labels` columns name the row."""
    columns = tuple(header[labels:])

    def row(values: Sequence[Value]) -> Row:
        pairs = zip(columns, values[labels:], strict=True)
        cells = {column: Cell(entries={"rqn": Entry(value)}) for column, value in pairs}
        return Row(tuple(map(str, values[:labels])), cells)

    return Table(title, tuple(header[:labels]), columns, tuple(map(row, rows)), ("rqn",), caption)


@dataclass(frozen=True)
class Figure:
    """`draw` fills an empty matplotlib figure of `size` inches. Clear `ours` for a redrawing."""

    title: str
    draw: Callable[["Canvas"], None]
    caption: str = ""
    size: tuple[float, float] = (9.0, 3.8)
    ours: bool = True


@dataclass(frozen=True)
class Conclusion:
    """A statement that the paper draws from its tables, and the computed figures that judge it."""

    claim: str
    verdict: Holding
    evidence: str


def graded(parts: Sequence[bool]) -> Holding:
    return "holds" if all(parts) else "partly" if any(parts) else "fails"


@dataclass(frozen=True)
class Conclusions:
    title: str
    items: tuple[Conclusion, ...]
    caption: str = ""


@dataclass(frozen=True)
class Theorem:
    """`tests` maps pytest's name for each to its role: check, control or counterexample."""

    result: str
    claim: str
    status: Literal["checked", "refuted as printed", "not testable"]
    note: str
    tests: Mapping[str, str]


@dataclass(frozen=True)
class Theorems:
    title: str
    results: tuple[Theorem, ...]
    caption: str = ""


Block = Table | Figure | Conclusions | Theorems


@dataclass(frozen=True)
class Part:
    """`name` is the printed number of a table ("5.2") or a short name ("maratos-effect").

    It is an argument of the command and a piece of the file names, so it never changes. The
    names of the parts that this one has replaced stay valid as `former_names`.
    """

    name: str
    runs: tuple[Run, ...]
    build: Callable[[Outcomes], Block]
    former_names: tuple[str, ...] = ()

    def compute(self) -> Block:
        """Do the runs in this process, and build the block."""
        return self.build({run: run.execute() for run in dict.fromkeys(self.runs)})


@dataclass(frozen=True)
class Setting:
    """A choice that the paper states, that it is silent on, or that departs from its text."""

    name: str
    value: str
    source: Literal["stated", "silent", "departure"]
    note: str = ""


@dataclass(frozen=True)
class Paper:
    key: str
    name: str
    reference: str
    summary: str
    parts: tuple[Part, ...]
    settings: tuple[Setting, ...] = ()
