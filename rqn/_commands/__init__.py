"""The `rqn` command: hands its arguments to one subcommand."""

import argparse
import importlib
import io
import sys
from collections.abc import Sequence

from rqn import __version__

# The module of each name has `main(argv) -> int`, and is imported only when its command runs.
_COMMANDS = {
    "reproduce": "regenerate the papers' tables and write the report",
    "verify": "test a solver's convergence; write a page, JSON and a table",
    "compare": "run solvers on problems; write tables and profiles",
    "cite": "print BibTeX for rqn and for a method's paper",
}


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may lack a label's characters
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog="rqn", epilog="`rqn COMMAND --help` says more.")
    parser.add_argument("--version", action="version", version=f"rqn {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        commands.add_parser(name, help=summary)
    module = f"{__name__}.{parser.parse_args(arguments[:1]).command}"
    return int(importlib.import_module(module).main(arguments[1:]))
