"""`rqn reproduce`: regenerate the papers' tables, judge each cell, and write the report."""

import argparse
import sys
from collections.abc import Iterator, Sequence

from rqn._commands.arguments import folder_name
from rqn._work.folder import Folder
from rqn.reproduce._jobs import CrashError
from rqn.reproduce._model import Figure, Paper
from rqn.reproduce._papers import catalogue, discover, select
from rqn.reproduce._report import DEFAULT_DIGITS, Report, file_stem, reproduce
from rqn.reproduce._results import results_json
from rqn.reproduce._text import summary, table_files

# Fewer digits than float64 has could not serve as its reference.
_FEWEST_DIGITS = 16
_MOST_DIGITS = 100_000  # all that `minimize` takes


def main(argv: Sequence[str]) -> int:
    try:
        return _main(argv)
    except KeyboardInterrupt:
        print("rqn reproduce: interrupted. Nothing was written.", file=sys.stderr)
        return 130


def _main(argv: Sequence[str]) -> int:
    papers, folder, digits = _parse(argv)
    try:
        report = reproduce(papers, digits)
    except CrashError as error:
        print(f"rqn reproduce: {error}\nNothing was written.", file=sys.stderr)
        return 1
    print(summary(report))
    try:
        folder.publish(_files(report))
    except OSError as error:
        print(f"rqn reproduce: the report was not written: {error}", file=sys.stderr)
        return 1
    print(f"Report: {folder.path / 'report.html'}")
    losses = [(s, rows) for s in report.sections if (rows := report.lost_rows(s))]
    for section, rows in losses:
        print(
            f"rqn reproduce: table {section.paper.key} {section.name} must be exact, and is not, "
            f"in these rows: {', '.join(rows)}.",
            file=sys.stderr,
        )
    return 1 if losses else 0


def _parse(argv: Sequence[str]) -> tuple[list[Paper], Folder, int | None]:
    papers = discover()
    parser = argparse.ArgumentParser(
        prog="rqn reproduce",
        description="Regenerate the papers' tables, judge each cell, and write the report.",
        epilog=f"papers and their tables:\n{catalogue(papers)}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument(
        "names",
        nargs="*",
        metavar="PAPER or TABLE",
        help="such as gilbert1997, 5.5 or gilbert1997:5.5 (default: everything)",
    )
    parser.add_argument(
        "--out",
        type=folder_name,
        default="rqn-report",
        metavar="DIR",
        help="output folder (default: %(default)s)",
    )
    parser.add_argument(
        "--digits",
        type=_digits,
        metavar="N",
        help=f"repeat all runs in mpmath at N digits (default: small ones, at {DEFAULT_DIGITS})",
    )
    arguments = parser.parse_intermixed_args(argv)
    folder = Folder(arguments.out, "reproduce")
    try:
        papers = select(papers, arguments.names)
        folder.check(_possible_files(papers))
    except ValueError as error:
        parser.error(str(error))
    except OSError as error:
        parser.error(f"{error}. Choose another folder with --out.")
    return papers, folder, arguments.digits


def _digits(text: str) -> int:
    if not text.isdecimal() or not _FEWEST_DIGITS <= float(text) <= _MOST_DIGITS:
        raise argparse.ArgumentTypeError(
            f"give a whole number, {_FEWEST_DIGITS} or more and at most {_MOST_DIGITS}, not {text!r}"
        )
    return int(text)


def _possible_files(papers: Sequence[Paper]) -> Iterator[str]:
    """Known before any run, so that a clash is refused at once."""
    yield from ("report.html", "results.json")
    for stem in (file_stem(paper, part.name) for paper in papers for part in paper.parts):
        yield f"figures/{stem}.svg"
        yield from (f"tables/{stem}.{suffix}" for suffix in ("md", "tex", "csv"))


def _files(report: Report) -> dict[str, str]:
    # Imported late: matplotlib would slow down --help and the refusal of bad arguments.
    from rqn.reproduce._html import page, svg

    drawings = {s.stem: svg(s.block) for s in report.sections if isinstance(s.block, Figure)}
    files = {f"figures/{stem}.svg": drawing for stem, drawing in drawings.items()}
    for section, table in report.tables():
        for suffix, text in table_files(table, section.paper.name).items():
            files[f"tables/{section.stem}.{suffix}"] = text
    return {**files, "results.json": results_json(report), "report.html": page(report, drawings)}
