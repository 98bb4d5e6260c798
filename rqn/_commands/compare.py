"""`rqn compare`."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rqn._commands.arguments import folder_name
from rqn._commands.limits import add_limits
from rqn._commands.users_files import UsersFiles, require_names
from rqn.compare._problems import SETS
from rqn.compare._results import FILES, Results, output_folder
from rqn.compare._run import COSTS, ERRORS
from rqn.compare._solvers import PEERS, default_solvers
from rqn.compare._sweep import run


def main(argv: Sequence[str]) -> int:
    parser = _parser()
    flags = parser.parse_args(argv)
    try:
        results = _compare(flags, flags.out)
    except (ValueError, TypeError, ImportError, OSError) as error:
        parser.exit(2, f"{parser.prog}: error: {error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "Interrupted. The finished runs are saved; the same command resumes.\n")
    print(results.table(baseline=flags.baseline, cost=flags.cost), end="")
    if errors := [each for each in results.runs if each.outcome in ERRORS]:
        first = errors[0]
        print(f"First error: {first.solver} on {first.problem}: {first.message}", file=sys.stderr)
    print(f"The tables, the profile and every run are in {flags.out}", file=sys.stderr)
    return 0


def _compare(flags: argparse.Namespace, folder: Path) -> Results:
    try:
        output_folder(folder).check(FILES)
    except OSError as error:
        raise OSError(f"{error}. Choose another folder with --out.") from error
    require_names([*(flags.solvers or ()), *(flags.problems or ())])
    files = UsersFiles()
    solvers = files.solvers(flags.solvers or default_solvers())
    if flags.baseline not in (None, *solvers):
        raise ValueError(f"--baseline must be one of the solvers: {', '.join(solvers)}.")
    problems: list[Any] = []
    for spec in flags.problems or ["papers"]:
        problems += files.problems(spec) if ".py:" in spec else [spec]
    results = run(
        solvers,
        problems,
        path=folder / "runs.jsonl",
        rerun=flags.rerun,
        time_limit=flags.time_limit,
        wall_limit=flags.wall_limit,
        units=flags.units,
        seed=flags.seed,
        workers=flags.workers,
    )
    results.write(folder, baseline=flags.baseline, cost=flags.cost)
    return results


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rqn compare",
        description="Run solvers on problems, judge each point, and write tables and a profile.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "--solvers",
        nargs="+",
        action="extend",
        metavar="[LABEL=]SOLVER",
        help=f"an rqn method, METHOD:as-printed, METHOD:as-run, {', '.join(PEERS)}, or your own "
        "as FILE.py:NAME or MODULE:NAME (default: rqn's global methods and the installed peers)",
    )
    add(
        "--problems",
        nargs="+",
        action="extend",
        metavar="PROBLEM",
        help=f"a name in rqn.problems, cutest:NAME, a set ({', '.join(SETS)}), a selection such as "
        "cutest:n=2..50:type=eq,mixed, a text file of names, or your own as FILE.py:NAME "
        "(default: papers)",
    )
    add(
        "--out",
        type=folder_name,
        default=Path("comparison"),
        metavar="DIR",
        help="where to write; a sweep saved there is resumed (default: %(default)s)",
    )
    add(
        "--rerun",
        nargs="+",
        action="extend",
        default=[],
        metavar="LABEL",
        help="discard the saved runs of these solvers or problems",
    )
    add_limits(parser)
    add(
        "--units",
        type=float,
        default=0,
        metavar="U",
        help="state each variable in a random unit from 10^-U to 10^U; points are judged in the "
        "original units (default: 0, no change)",
    )
    add("--seed", type=int, default=0, metavar="N", help="of the random units (default: 0)")
    add("--baseline", metavar="LABEL", help="divide costs by this solver's (default: slsqp)")
    add("--cost", choices=COSTS, default="njev", help="what to compare (default: %(default)s)")
    return parser
