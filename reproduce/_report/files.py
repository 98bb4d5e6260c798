"""The files of a report, by name."""

from collections.abc import Iterator, Sequence

from .assembly import Report, file_stem
from .model import Figure, Paper
from .results import results_json
from .text import table_files


def possible_files(papers: Sequence[Paper]) -> Iterator[str]:
    """Known before any run, so that a clash is refused at once."""
    yield from ("report.html", "results.json")
    for stem in (file_stem(paper, part.name) for paper in papers for part in paper.parts):
        yield f"figures/{stem}.svg"
        yield from (f"tables/{stem}.{suffix}" for suffix in ("md", "tex", "csv"))


def files(report: Report) -> dict[str, str]:
    # Imported late: matplotlib would slow down --help and the refusal of bad arguments.
    from .page import page, svg

    drawings = {s.stem: svg(s.block) for s in report.sections if isinstance(s.block, Figure)}
    files = {f"figures/{stem}.svg": drawing for stem, drawing in drawings.items()}
    for section, table in report.tables():
        for suffix, text in table_files(table, section.paper.name).items():
            files[f"tables/{section.stem}.{suffix}"] = text
    return {**files, "results.json": results_json(report), "report.html": page(report, drawings)}
