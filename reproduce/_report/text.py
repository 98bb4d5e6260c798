"""Values as text, each table as Markdown, LaTeX and CSV, and the summary for the terminal."""

from collections.abc import Mapping
from numbers import Integral

from rqn._tabular import escape_latex, escape_markdown, to_csv, to_latex, to_markdown

from .assembly import Report
from .model import Cell, Failed, Table, Value, Verdict
from .printed import MEANINGS, printed_decimal, printed_value

MARKS: Mapping[Verdict, str] = {
    "exact": "=",
    "close": "≈",
    "differs": "≠",
    "misprint": "!",
    "quoted": "§",
}
# The keys of `Table.score`, and their headings.
SCORES = {"rows": "rows", "whole": "exact whole", "counts": "exact counts", "cells": "cells"} | {
    verdict: verdict for verdict in MEANINGS
}
OURS = "Ours: no paper prints this."
# Does nothing, and does no harm, in a document that has not loaded graphicx.
_SHRINK_TO_FIT = (
    r"\providecommand{\resizebox}[3]{#3}"
    r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"
)


def plain(value: Value) -> int | float | str | None:
    """The value in one of JSON's types, without its star."""
    if isinstance(value, Failed):
        return plain(value.value)
    if value is None or isinstance(value, str):
        return value
    return int(value) if isinstance(value, Integral) else float(value)


def show(value: Value, printed: str | None = None) -> str:
    """A float follows the form of the printed value, with two more digits."""
    if isinstance(value, Failed):
        return show(value.value, printed) + "*"
    if value is None or isinstance(value, str):
        return "–" if value is None else value
    unit = " %" if printed and "%" in printed else ""
    if isinstance(value, Integral):
        return f"{value}{unit}"
    model = printed_decimal(printed or "")
    if not model:
        return f"{float(value):.3g}{unit}"
    _, figures, exponent = model.as_tuple()
    if "E" in str(printed).upper():
        return f"{float(value):#.{len(figures) + 2}g}{unit}"
    return f"{float(value):.{2 - int(exponent)}f}{unit}"


def shown(table: Table, column: str, cell: Cell, variant: str) -> str:
    """One variant of a cell. A live row borrows the form of the column's first printed value."""
    if variant not in cell.entries:
        return ""
    printed = (other.printed for _, name, other in table.printed_cells() if name == column)
    return show(cell.entries[variant].value, cell.printed or next(printed, None))


def variants_of(table: Table, column: str) -> list[str]:
    cells = [row.cells[column] for row in table.rows if column in row.cells]
    return [name for name in table.variants if any(name in cell.entries for cell in cells)]


def footnotes(table: Table) -> dict[str, int]:
    """Each distinct note, with its number."""
    notes = dict.fromkeys(cell.note for _, _, cell in table.printed_cells() if cell.note)
    return {note: number for number, note in enumerate(notes, start=1)}


def table_files(table: Table, paper: str) -> dict[str, str]:
    """The text of the table's files, by suffix."""
    title = f"{paper}, {table.title}"
    layout = (
        [*table.label_columns, *table.columns],
        _compact_rows(table),
        len(table.label_columns),
    )
    notes = _notes(table)
    markdown = [f"# {escape_markdown(title)}\n", to_markdown(*layout)]
    markdown += [escape_markdown(note) + "\n" for note in notes]
    latex = [r"\begin{table}", r"\centering\small", rf"\caption{{{escape_latex(title)}}}"]
    latex += [_SHRINK_TO_FIT + "{%", to_latex(*layout).rstrip() + "}"]
    latex += [r"\par\smallskip\raggedright\footnotesize"]
    latex += [escape_latex(note) + r"\par" for note in notes] + ["\\end{table}\n"]
    return {"md": "\n".join(markdown), "tex": "\n".join(latex), "csv": _csv(table)}


def _compact_rows(table: Table) -> list[list[str]]:
    numbers = footnotes(table)

    def text(column: str, cell: Cell) -> str:
        pieces = [] if cell.printed is None else [cell.printed]
        for variant in variants_of(table, column) if cell.entries else ():
            entry = cell.entries.get(variant)
            mark = MARKS[entry.verdict] if entry and entry.verdict else ""
            pieces.append(f"{shown(table, column, cell, variant)} {mark}".strip())
        mark = f" {MARKS[cell.verdict]}" if cell.verdict and not cell.entries else ""
        note = f" ({numbers[cell.note]})" if cell.note else ""
        return " / ".join(pieces).rstrip(" /") + mark + note

    return [
        [*row.labels, *(text(c, row.cells.get(c, Cell())) for c in table.columns)]
        for row in table.rows
    ]


def _notes(table: Table) -> list[str]:
    if table.ours:
        return [f"{OURS} {table.caption}".strip()]
    key = ", ".join(f"{mark} {verdict}" for verdict, mark in MARKS.items())
    reading = f"Each cell reads: printed / {' / '.join(table.variants)}. Verdicts: {key}."
    notes = [f"({number}) {note}" for note, number in footnotes(table).items()]
    return [text for text in (reading, table.caption, *notes) if text]


def _csv(table: Table) -> str:
    """One field for each printed value, computed value and verdict, at full precision."""

    def fields(column: str, cell: Cell) -> dict[str, object]:
        values = {name: plain(entry.value) for name, entry in cell.entries.items()}
        if table.ours:
            return {column: values.get(table.variants[0])}
        return {
            f"{column} printed": cell.printed and printed_value(cell.printed),
            f"{column} computed": values.get(table.variants[0]),
            f"{column} verdict": cell.verdict,
            **{f"{column} {name}": values.get(name) for name in table.variants[1:]},
        }

    def line(cells: Mapping[str, Cell]) -> dict[str, object]:
        return {k: v for c in table.columns for k, v in fields(c, cells.get(c, Cell())).items()}

    rows = [[*row.labels, *line(row.cells).values()] for row in table.rows]
    return to_csv([*table.label_columns, *line({})], rows)


def summary(report: Report) -> str:
    """The score of each printed table, and what the second arithmetic changed."""
    scored = [(f"{s.paper.key} {s.name}", s.score) for s in report.sections if s.score]
    lines = []
    if scored:
        rows = [
            [name, *(score[key] for key in SCORES)]
            for name, score in (*scored, ("total", report.score()))
        ]
        lines.append(to_markdown(["table", *SCORES.values()], rows))
    if report.repeats:
        lines.append(
            f"{len(report.repeats)} runs repeated at {report.digits} digits: "
            f"the counts differ from float64 in {len(report.changed) or 'none'}."
        )
    return "\n".join(lines)
