"""results.json. docs/report.md describes the format, to which a release may only add."""

import json
import math
from dataclasses import asdict
from typing import Any

from .assembly import Report, Section
from .model import Cell, Conclusions, Entry, Failed, Table, Theorems
from .printed import printed_value
from .text import plain

FORMAT = 1


def results_json(report: Report) -> str:
    results = {
        "format": FORMAT,
        "environment": dict(report.environment),
        "cells": [cell for pair in report.tables() for cell in _printed_cells(*pair)],
        "rows": [row for pair in report.tables() for row in _printed_rows(*pair)],
        "tables": [_table(*pair) for pair in report.tables()],
        "conclusions": [
            {"paper": section.paper.key, "table": section.name, **asdict(conclusion)}
            for section in report.sections
            if isinstance(section.block, Conclusions)
            for conclusion in section.block.items
        ],
        "theorems": [
            {"paper": section.paper.key, **asdict(theorem)}
            for section in report.sections
            if isinstance(section.block, Theorems)
            for theorem in section.block.results
        ],
        "settings": [
            {"paper": paper.key, **asdict(setting)}
            for paper in report.papers
            for setting in paper.settings
        ],
        "precision": {
            "digits": report.digits,
            "runs": [
                {"paper": repeat.paper.key, "run": str(repeat.run), "changes": dict(repeat.changes)}
                for repeat in report.repeats
            ],
        },
    }
    return json.dumps(results, indent=1, allow_nan=False) + "\n"


def _printed_cells(section: Section, table: Table) -> list[dict[str, Any]]:
    return [
        {
            "paper": section.paper.key,
            "table": section.name,
            "row": row.name,
            "column": column,
            "printed": printed_value(str(cell.printed)),
            "computed": _value(cell.entries.get(table.variants[0], Entry(None))),
            "verdict": cell.verdict,
        }
        for row, column, cell in table.printed_cells()
    ]


def _printed_rows(section: Section, table: Table) -> list[dict[str, Any]]:
    main = table.variants[0]
    return [
        {
            "paper": section.paper.key,
            "table": section.name,
            "row": row.name,
            "exact_whole": table.is_whole(row, main),
            "exact_counts": table.has_exact_counts(row, main),
        }
        for row in table.rows
        if row.verdicts(main)
    ]


def _table(section: Section, table: Table) -> dict[str, Any]:
    return {
        "paper": section.paper.key,
        "table": section.name,
        "title": table.title,
        "caption": table.caption,
        "ours": table.ours,
        "variants": table.variants,
        "rows": [
            {"row": row.name, "columns": {name: _cell(cell) for name, cell in row.cells.items()}}
            for row in table.rows
        ],
    }


def _cell(cell: Cell) -> dict[str, Any]:
    computed = {
        name: {"value": _value(e), "verdict": e.verdict, "failed": isinstance(e.value, Failed)}
        for name, e in cell.entries.items()
    }
    return {"printed": cell.printed, "computed": computed, "note": cell.note}


def _value(entry: Entry) -> int | float | str | None:
    """JSON has no NaN or infinity."""
    value = plain(entry.value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
