"""`rqn compare`."""

import argparse
import importlib
import runpy
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rqn.compare._run import COSTS
from rqn.compare._solvers import PEERS, default_solvers
from rqn.compare._sweep import DEFAULT_TIME_LIMIT, run
from rqn.problems import Problem


def main(argv: Sequence[str]) -> int:
    parser = _parser()
    flags = parser.parse_args(argv)
    try:
        solvers = _solvers(flags.solvers or default_solvers())
        if flags.baseline not in (None, *solvers):
            raise ValueError(f"--baseline must be one of the solvers: {', '.join(solvers)}.")
        results = run(
            solvers,
            [problem for spec in flags.problems for problem in _problems(spec)],
            path=flags.out / "runs.jsonl",
            rerun=flags.rerun,
            time_limit=flags.time_limit,
            wall_limit=flags.wall_limit,
            units=flags.units,
            seed=flags.seed,
            workers=flags.workers,
        )
        results.write(flags.out, baseline=flags.baseline, cost=flags.cost)
    except (ValueError, TypeError, ImportError, OSError) as error:
        parser.exit(2, f"{parser.prog}: error: {error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "Interrupted. The finished runs are saved; the same command resumes.\n")
    print(results.table(baseline=flags.baseline, cost=flags.cost), end="")
    if errors := [each for each in results.runs if each.outcome in ("raised", "crashed")]:
        first = errors[0]
        print(f"First error: {first.solver} on {first.problem}: {first.message}", file=sys.stderr)
    print(f"The tables, the profile and every run are in {flags.out}", file=sys.stderr)
    return 0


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
        default=["papers"],
        metavar="PROBLEM",
        help="a name in rqn.problems, cutest:NAME, a set (papers, cutest195, cutest195-eq, "
        "cutest195-ineq, cutest195-mixed, hock-schittkowski), "
        "or your own as FILE.py:NAME (default: papers)",
    )
    add(
        "--out",
        type=Path,
        default=Path("comparison"),
        metavar="DIR",
        help="where to write; a sweep saved there is resumed (default: %(default)s)",
    )
    add(
        "--rerun",
        nargs="+",
        default=[],
        metavar="LABEL",
        help="discard the saved runs of these solvers or problems",
    )
    add(
        "--time-limit",
        type=float,
        default=DEFAULT_TIME_LIMIT,
        metavar="S",
        help="CPU seconds for each run (default: %(default)g)",
    )
    add(
        "--wall-limit",
        type=float,
        metavar="S",
        help="seconds after which a hung run is killed (default: 60 + 20 times the time limit)",
    )
    add(
        "--units",
        type=float,
        default=0,
        metavar="U",
        help="state each variable in a random unit from 10^-U to 10^U; points are judged in the "
        "original units (default: 0, no change)",
    )
    add("--seed", type=int, default=0, metavar="N", help="of the random units (default: 0)")
    add("--workers", type=int, metavar="N", help="processes (default: one per processor)")
    add("--baseline", metavar="LABEL", help="divide costs by this solver's (default: slsqp)")
    add("--cost", choices=COSTS, default="njev", help="what to compare (default: %(default)s)")
    return parser


def _solvers(specs: Sequence[str]) -> dict[str, Any]:
    solvers: dict[str, Any] = {}
    for spec in specs:
        label, _, name = spec.rpartition("=")
        # No object of the user's has a hyphen in its name, as the version in pls:as-run has.
        users = ":" in name and "-" not in name.rpartition(":")[2]
        label = label or (name.rpartition(":")[2] if users else name)
        if label in solvers:
            raise ValueError(f"Two solvers are called {label!r}. Write LABEL={name} for one.")
        solvers[label] = _users_object(name) if users else name
    return solvers


def _problems(spec: str) -> list[Any]:
    if ".py:" not in spec:
        return [spec]
    found = _users_object(spec)
    return [found] if isinstance(found, Problem | str) or callable(found) else list(found)


def _users_object(spec: str) -> Any:
    """The object that FILE.py:NAME or MODULE:NAME names."""
    place, _, name = spec.rpartition(":")
    is_file = place.endswith(".py")
    sys.path.append(str(Path(place).resolve().parent if is_file else Path.cwd()))
    names = runpy.run_path(place) if is_file else vars(importlib.import_module(place))
    if name not in names:
        raise ValueError(f"{place} defines no {name!r}.")
    return names[name]
