"""`rqn verify`."""

import argparse
import sys
from collections.abc import Sequence

from rqn._commands.arguments import folder_name
from rqn._commands.limits import add_limits
from rqn._commands.users_files import UsersFiles, require_names
from rqn.compare._solvers import PEERS, resolve_solver
from rqn.verify import Report, run
from rqn.verify._claims import CLAIMS
from rqn.verify._report import FILES, PAGE, output_folder


def main(argv: Sequence[str]) -> int:
    parser = _parser()
    flags = parser.parse_args(argv)
    try:
        print(report := _verify(flags))
        report.write(flags.out)
    except (ValueError, TypeError, ImportError, OSError) as error:
        parser.exit(2, f"{parser.prog}: error: {error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "Interrupted. Nothing was written.\n")
    print(f"Report: {flags.out / PAGE}", file=sys.stderr)
    unmet = [report[claim] for claim in flags.require if report[claim].verdict != "holds"]
    for finding in unmet:
        print(f"{parser.prog}: {finding.claim} is required: {finding.verdict}.", file=sys.stderr)
    return 1 if unmet else 0


def _verify(flags: argparse.Namespace) -> Report:
    try:
        output_folder(flags.out).check(FILES)
    except OSError as error:
        raise OSError(f"{error}. Choose another folder with --out.") from error
    require_names([flags.solver])
    ((label, solver),) = UsersFiles().solvers([flags.solver]).items()
    names = ("examples", "seed", "digits", "hessians", "time_limit", "wall_limit", "workers")
    claims = flags.claims and [*flags.claims, *flags.require]
    return run(resolve_solver(label, solver), claims, **{n: getattr(flags, n) for n in names})


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rqn verify",
        description="Test claims about a solver, and write a page, JSON and a LaTeX table.",
        epilog="claims:\n" + "\n".join(f"  {n:22}{c.statement}" for n, c in CLAIMS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "solver",
        metavar="[LABEL=]SOLVER",
        help=f"your own, as FILE.py:NAME or MODULE:NAME; an rqn method; or {', '.join(PEERS)}",
    )
    for flag, default, meaning in (
        ("--claims", None, "what to test (default: all)"),
        ("--require", [], "exit with 1 unless these hold"),
    ):
        add(
            flag,
            nargs="+",
            action="extend",
            choices=CLAIMS,
            default=default,
            metavar="CLAIM",
            help=meaning,
        )
    add(
        "--out",
        type=folder_name,
        default="rqn-verify",
        metavar="DIR",
        help="output folder (default: %(default)s)",
    )
    add("--examples", type=int, default=20, metavar="N", help="in each experiment (default: 20)")
    add("--seed", type=int, default=0, metavar="N", help="of the problems (default: 0)")
    add("--digits", type=int, metavar="N", help="run in mpmath at N digits (default: float64)")
    add(
        "--hessians",
        action=argparse.BooleanOptionalAction,
        help="give second derivatives (default: if your function names hess)",
    )
    add_limits(parser)
    return parser
