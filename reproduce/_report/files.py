"""The files of a report, by name."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from . import text as wording
from .assembly import Report, file_stem
from .model import Figure, Paper
from .printed import MEANINGS
from .results import results_json
from .theorems import linker


def possible_files(papers: Sequence[Paper]) -> Iterator[str]:
    """Known before any run, so that a clash is refused at once."""
    yield from ("report.html", "results.json")
    for stem in (file_stem(paper, part.name) for paper in papers for part in paper.parts):
        yield f"figures/{stem}.svg"
        yield from (f"tables/{stem}.{suffix}" for suffix in ("md", "tex", "csv"))


def files(report: Report, folder: Path) -> dict[str, str]:
    from rqn._page import render, svg

    figures = {s.stem: s.block for s in report.sections if isinstance(s.block, Figure)}
    drawings = {stem: svg(figure.draw, figure.size) for stem, figure in figures.items()}
    files = {f"figures/{stem}.svg": drawing for stem, drawing in drawings.items()}
    for section, table in report.tables():
        for suffix, text in wording.table_files(table, section.paper.name).items():
            files[f"tables/{section.stem}.{suffix}"] = text
    values = {"report": report, "images": drawings, "meanings": MEANINGS, "text": wording}
    page = render(str(__package__), "report.html.jinja", **values, link=linker(folder))
    return {**files, "results.json": results_json(report), "report.html": page}
