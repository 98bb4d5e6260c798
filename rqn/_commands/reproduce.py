"""`rqn reproduce`: regenerate the papers' tables, judge each cell, and write the report."""

import argparse
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rqn._commands.arguments import folder_name
from rqn._frontend.precision import MOST_DIGITS
from rqn._work.folder import Folder

if TYPE_CHECKING:  # mypy knows the package by the name of its folder
    from reproduce import _report
else:
    from rqn.reproduce import _report

# Fewer digits than float64 has could not serve as its reference.
_FEWEST_DIGITS = 16


def main(argv: Sequence[str]) -> int:
    try:
        return _main(argv)
    except KeyboardInterrupt:
        print("rqn reproduce: interrupted. Nothing was written.", file=sys.stderr)
        return 130


def _main(argv: Sequence[str]) -> int:
    papers, folder, digits = _parse(argv)
    try:
        report = _report.reproduce(papers, digits)
    except _report.CrashError as error:
        print(f"rqn reproduce: {error}\nNothing was written.", file=sys.stderr)
        return 1
    print(_report.summary(report))
    try:
        folder.publish(_report.files(report, folder.path))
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


def _parse(argv: Sequence[str]) -> tuple[list[_report.Paper], Folder, int | None]:
    papers = _report.discover()
    parser = argparse.ArgumentParser(
        prog="rqn reproduce",
        description="Regenerate the papers' tables, judge each cell, and write the report.",
        epilog=f"papers and their tables:\n{_report.catalogue(papers)}",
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
        help=f"repeat all runs in mpmath at N digits "
        f"(default: small ones, at {_report.DEFAULT_DIGITS})",
    )
    arguments = parser.parse_intermixed_args(argv)
    folder = Folder(arguments.out, "reproduce")
    try:
        papers = _report.select(papers, arguments.names)
        folder.check(_report.possible_files(papers))
    except ValueError as error:
        parser.error(str(error))
    except OSError as error:
        parser.error(f"{error}. Choose another folder with --out.")
    return papers, folder, arguments.digits


def _digits(text: str) -> int:
    if not text.isdecimal() or not _FEWEST_DIGITS <= float(text) <= MOST_DIGITS:
        raise argparse.ArgumentTypeError(
            f"give a whole number from {_FEWEST_DIGITS} to {MOST_DIGITS}, not {text!r}"
        )
    return int(text)
