"""Do the runs that the papers ask for, and gather everything that the outputs show."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from rqn._environment import environment

from .jobs import Job, execute
from .model import Block, Outcome, Paper, Part, Row, Run, Table

DEFAULT_DIGITS = 50


@dataclass(frozen=True)
class Section:
    paper: Paper
    name: str
    block: Block

    @property
    def stem(self) -> str:
        return file_stem(self.paper, self.name)

    @property
    def score(self) -> Counter[str]:
        block = self.block
        return block.score(block.variants[0]) if isinstance(block, Table) else Counter()


@dataclass(frozen=True)
class Repeat:
    """A run done in both arithmetics. `changes` maps a count to its (float64, mpmath) values."""

    paper: Paper
    run: Run
    changes: Mapping[str, tuple[int, int]]


@dataclass(frozen=True)
class Report:
    papers: Sequence[Paper]
    sections: Sequence[Section]
    digits: int
    repeats: Sequence[Repeat]
    environment: Mapping[str, str]

    def tables(self) -> Iterator[tuple[Section, Table]]:
        return ((s, s.block) for s in self.sections if isinstance(s.block, Table))

    def score(self, paper: Paper | None = None) -> Counter[str]:
        chosen = (section for section in self.sections if paper in (None, section.paper))
        return sum((section.score for section in chosen), Counter())

    def other_scores(self, paper: Paper) -> dict[str, Counter[str]]:
        """Those of the variants that stand beside the scored one."""
        scores: dict[str, Counter[str]] = {}
        for table in (table for section, table in self.tables() if section.paper is paper):
            for variant in table.variants[1:]:
                scores.setdefault(variant, Counter()).update(table.score(variant))
        return scores

    def lost_rows(self, section: Section) -> list[str]:
        """The pinned rows that are not exact, in either arithmetic."""
        table = section.block
        if not isinstance(table, Table):
            return []
        variants = (table.variants[0], _variant_name(self.digits))
        return [
            row.name
            for row in table.rows
            if row.name in table.pinned and not all(table.is_whole(row, v) for v in variants)
        ]

    @property
    def changed(self) -> list[Repeat]:
        return [repeat for repeat in self.repeats if repeat.changes]


def file_stem(paper: Paper, part: str) -> str:
    return f"{paper.key}_{part}"


def reproduce(papers: Sequence[Paper], digits: int | None = None) -> Report:
    """With `digits`, every run that can be repeated is. Without, only those marked "always"."""
    asked = [(paper, run) for paper in papers for part in paper.parts for run in part.runs]
    policies = ("always", "on request") if digits else ("always",)
    again = {run: paper for paper, run in asked if run.repeat in policies}
    digits = digits or DEFAULT_DIGITS
    done = execute([*(Job(run) for _, run in asked), *(Job(run, digits) for run in again)])
    first = {run: done[Job(run)] for _, run in asked}
    second = {run: done[Job(run, digits)] for run in again}
    sections = [
        Section(paper, part.name, _build(part, first, second, digits))
        for paper in papers
        for part in paper.parts
    ]
    repeats = [
        Repeat(paper, run, _changes(first[run], second[run])) for run, paper in again.items()
    ]
    return Report(papers, sections, digits, repeats, environment())


def _variant_name(digits: int) -> str:
    return f"{digits} digits"


def _build(
    part: Part, first: Mapping[Run, Outcome], second: Mapping[Run, Outcome], digits: int
) -> Block:
    """A printed table whose runs were all repeated gains the repeat as one more variant."""
    block = part.build({run: first[run] for run in part.runs})
    repeatable = {run for run in part.runs if run.repeat != "never"}
    if not isinstance(block, Table) or block.ours or not repeatable or repeatable - second.keys():
        return block
    precise = part.build({run: second.get(run, first[run]) for run in part.runs})
    assert isinstance(precise, Table)
    main, variant = block.variants[0], _variant_name(digits)

    def widened(row: Row, twin: Row) -> Row:
        cells = {
            column: replace(
                cell, entries={**cell.entries, variant: twin.cells[column].entries[main]}
            )
            for column, cell in row.cells.items()
            if cell.printed is not None and main in cell.entries
        }
        return Row(row.labels, {**row.cells, **cells})

    rows = tuple(map(widened, block.rows, precise.rows))
    return replace(block, rows=rows, variants=(*block.variants, variant))


def _changes(first: Outcome, second: Outcome) -> dict[str, tuple[int, int]]:
    return {
        name: (int(count), int(second[name]))
        for name, count in first.items()
        if isinstance(count, Integral | np.bool_) and count != second[name]
    }
