"""The printed tables, and the verdict on a computed value."""

import csv
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from importlib import resources

from .model import Cell, Entry, Failed, Row, Table, Value, Verdict

MEANINGS: Mapping[Verdict, str] = {
    "exact": "equal to the printed digits",
    "close": "a count within 15 % or within 2; another value within 5e-4, relative",
    "differs": "anything else",
    "misprint": "the printed value is shown to be impossible",
    "quoted": "an input of the run, taken from the paper and not computed",
}

# row -> column -> value; a row is named by its labels, joined by spaces.
Values = Mapping[str, Mapping[str, Value]]

_COUNT = re.compile(r"\d+")
_NUMBER = re.compile(r"[-+]?\d+\.?\d*(E[-+]?\d+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Printed:
    """A table as the paper prints it: `texts[row][column]`, with `labels[row]` to its left."""

    label_columns: tuple[str, ...]
    columns: tuple[str, ...]
    labels: Mapping[str, tuple[str, ...]]
    texts: Mapping[str, Mapping[str, str]]

    def value(self, row: str, column: str) -> int | float | str:
        return printed_value(self.texts[row][column])


def read_printed(paper: str, table: str, *, labels: int = 1) -> Printed:
    """Read `paper_tables/<paper>_<table>.csv`, whose first `labels` columns name the row."""
    path = resources.files("rqn.paper_tables") / f"{paper}_{table}.csv"
    header, *lines = csv.reader(path.read_text(encoding="utf-8").splitlines())
    columns = tuple(header[labels:])
    rows = {" ".join(line[:labels]): line for line in lines}
    return Printed(
        tuple(header[:labels]),
        columns,
        {row: tuple(line[:labels]) for row, line in rows.items()},
        {row: dict(zip(columns, line[labels:], strict=True)) for row, line in rows.items()},
    )


def _bare(text: str) -> str:
    return text.rstrip("*% ")


def printed_decimal(text: str) -> Decimal | None:
    """The number in a cell, with the digits that were printed."""
    return Decimal(_bare(text)) if _NUMBER.fullmatch(_bare(text)) else None


def printed_value(text: str) -> int | float | str:
    """A count is an `int`: "1109*" and "24 %" are counts, and "192." is not."""
    number = printed_decimal(text)
    if number is None:
        return text
    return int(number) if _COUNT.fullmatch(_bare(text)) else float(number)


def judge(text: str, value: Value) -> Verdict:
    """Set a computed value against the text of a printed cell."""
    # A failure agrees with nothing but a failure, which the papers mark with a star.
    if isinstance(value, Failed) != text.endswith("*"):
        return "differs"
    if isinstance(value, Failed):
        value = value.value
    printed = printed_decimal(text)
    if printed is None or value is None or isinstance(value, str):
        return "exact" if value == text else "differs"
    computed = Decimal(repr(float(value)))
    if not computed.is_finite():
        return "differs"
    error = abs(computed - printed)
    is_count = isinstance(printed_value(text), int)
    # "0.0" beside "0.19E-09" means zero, not a number below 0.05.
    last_digit = Decimal(1).scaleb(int(printed.as_tuple().exponent)) if printed or is_count else 0
    if 2 * error <= last_digit:
        return "exact"
    if is_count:
        return "close" if error <= 2 or error <= Decimal("0.15") * printed else "differs"
    return "close" if error <= Decimal("5e-4") * abs(printed) else "differs"


def compare(
    printed: Printed,
    title: str,
    variants: Mapping[str, Values],
    *,
    cause: str | Callable[[str, str], str],
    quoted: Collection[tuple[str, str]] = (),
    misprints: Mapping[tuple[str, str], str] | None = None,
    live_rows: Mapping[tuple[str, ...], Mapping[str, Value]] | None = None,
    caption: str = "",
    counts: Collection[str] | None = None,
    pinned: Collection[str] = (),
) -> Table:
    """Set computed values beside a printed table.

    variants: `{variant: {row: {column: value}}}`. The first is scored, and must have every cell
        that is not quoted. The others stand beside it. Keys that are not columns are ignored.
    cause: what is known of why a cell is not exact, or a function of its row and column.
    quoted: the (row, column) of each cell that nothing computes.
    misprints: (row, column) -> the computed evidence that the printed value is impossible.
    live_rows: labels -> values of rows that the paper does not have. Each follows the last row
        that shares its first label.
    counts: the columns that count what a run did; by default all.
    pinned: the rows without which, exact and whole, the command fails.
    """
    main = next(iter(variants))
    impossible = misprints or {}

    def cell(row: str, column: str, text: str) -> Cell:
        evidence = impossible.get((row, column))
        values = {
            name: computed[row][column]
            for name, computed in variants.items()
            if column in computed.get(row, {})
        }
        entries = {
            name: Entry(value, "misprint" if evidence else judge(text, value))
            for name, value in values.items()
        }
        if evidence:
            return Cell(text, entries, "misprint", evidence)
        if (row, column) in quoted:
            return Cell(text, {}, "quoted")
        if main not in entries:
            raise ValueError(f"{title}: row {row}, column {column} is neither computed nor quoted")
        verdict = entries[main].verdict
        if verdict == "exact":
            return Cell(text, entries, verdict)
        return Cell(text, entries, verdict, cause if isinstance(cause, str) else cause(row, column))

    rows = [
        Row(printed.labels[row], {c: cell(row, c, text) for c, text in texts.items() if text})
        for row, texts in printed.texts.items()
    ]
    for labels, values in (live_rows or {}).items():
        cells = {c: Cell(entries={main: Entry(values[c])}) for c in printed.columns if c in values}
        kin = [i for i, row in enumerate(rows) if row.labels[0] == labels[0]]
        rows.insert(kin[-1] + 1 if kin else len(rows), Row(labels, cells))
    layout = (printed.label_columns, printed.columns, tuple(rows), tuple(variants))
    return Table(title, *layout, caption, tuple(counts or printed.columns), frozenset(pinned))
