"""Solvers × problems."""

import os
import shlex
from collections import Counter
from collections.abc import Collection, Sequence
from concurrent.futures import Executor
from contextlib import closing

from rqn._work.folder import expand
from rqn._work.pool import with_progress
from rqn.compare._cell import Cell
from rqn.compare._limits import DEFAULT_TIME_LIMIT, checked_wall_limit, checked_workers
from rqn.compare._packing import pack
from rqn.compare._problems import ProblemSource, ProblemSpecs, resolve_problems
from rqn.compare._processes import run_cells
from rqn.compare._results import Results
from rqn.compare._solvers import Solver, SolverSpecs, resolve_solvers
from rqn.compare._store import Store
from rqn.compare._units import Units

_Entries = dict[str, Sequence[Solver | ProblemSource]]


def run(
    solvers: SolverSpecs,
    problems: ProblemSpecs,
    *,
    path: str | os.PathLike[str] | None = None,
    rerun: Collection[str] = (),
    time_limit: float = DEFAULT_TIME_LIMIT,
    wall_limit: float | None = None,
    units: float = 0,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Results:
    """Run every solver on every problem, with first derivatives only, and judge each point.

    solvers: names, callables with the signature of SciPy's `minimize`, or a dict of them by label.
    problems: names of problems or of sets, text files of such names, and
        `rqn.problems.Problem` objects.
    path: the results file. Runs are saved as they finish, and saved runs are not repeated.
    rerun: labels of solvers or problems whose saved runs are to be discarded.
    time_limit: CPU seconds for one run; loading the problem and judging are not counted.
    wall_limit: seconds after which a hung run is killed. Default: 60 + 20 * time_limit.
    units: the solvers see each variable multiplied by its own 10^u, with u uniform within ±units.
        Their points are judged and saved in the original units.
    seed: with a problem's name, it determines those factors.
    workers: the number of local processes. Default: one per processor.
    executor: any `concurrent.futures.Executor`, in place of the local processes.
    progress: whether to show a progress bar when standard error is a terminal.
    """
    wall_limit = checked_wall_limit(time_limit, wall_limit)
    workers = checked_workers(workers, executor)
    scales = Units.checked(units, seed)
    columns, rows = resolve_solvers(solvers), resolve_problems(problems)
    entries: _Entries = {"solver": columns, "problem": rows}
    rerun = {rerun} if isinstance(rerun, str) else set(rerun)
    _check_labels(entries, rerun)
    for role, group in entries.items():  # before `rerun` discards anything
        for entry in group:
            pack(entry, f"{role} {entry.label!r}")

    store = Store.resume(
        None if path is None else expand(path).absolute(), float(time_limit), scales
    )
    _declare(store, entries, rerun)
    pairs = [(solver, problem) for problem in rows for solver in columns]
    cells = [
        Cell(s, p, time_limit, scales) for s, p in pairs if (s.label, p.label) not in store.runs
    ]
    if cells:
        with closing(run_cells(cells, wall_limit, executor or workers)) as runs:
            done = len(pairs) - len(cells)
            for finished in with_progress(runs, len(pairs), done, log=False) if progress else runs:
                store.add(finished)
    return Results(
        runs=tuple(store.runs[solver.label, problem.label] for solver, problem in pairs),
        solvers={solver.label: solver.definition for solver in columns},
        problems={problem.label: problem.definition for problem in rows},
        time_limit=store.time_limit,
        units=scales.decades,
        seed=scales.seed,
    )


def _declare(store: Store, entries: _Entries, rerun: set[str]) -> None:
    named = [(role, entry) for role, group in entries.items() for entry in group]
    changed = [
        (role, entry, saved)
        for role, entry in named
        if (saved := store.definitions[role].get(entry.label, entry.definition)) != entry.definition
        and entry.label not in rerun
    ]
    if changed:
        role, entry, saved = changed[0]
        labels = shlex.join(each.label for _, each, _ in changed)
        raise ValueError(
            f"The {role} {entry.label!r} has changed, or may have: its saved runs are of "
            f'"{saved}", and it is now "{entry.definition}". To discard the runs of all that '
            f"changed, use rerun (--rerun {labels}). Or use other labels or another results file."
        )
    for role, entry in named:
        if entry.label in rerun or entry.label not in store.definitions[role]:
            store.define(role, entry.label, entry.definition)


def _check_labels(entries: _Entries, rerun: set[str]) -> None:
    for role, group in entries.items():
        if not group:
            raise ValueError(f"{role}s is empty. Give at least one {role}.")
        label, count = Counter(entry.label for entry in group).most_common(1)[0]
        if count > 1:
            remedy = (
                "Pass a dict with a label for each" if role == "solver" else "Rename or drop one"
            )
            raise ValueError(f"{count} {role}s are called {label!r}. {remedy}.")
    if unknown := rerun - {entry.label for group in entries.values() for entry in group}:
        raise ValueError(f"rerun names no solver or problem of this sweep: {sorted(unknown)}.")
