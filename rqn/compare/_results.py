"""The outcome of a comparison: its runs, and the tables and profiles made of them."""

import io
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from statistics import geometric_mean
from typing import TYPE_CHECKING

from rqn._tabular import WRITERS, Row
from rqn._work.folder import Folder, expand
from rqn.compare._profile import performance_ratios, plot_profile
from rqn.compare._run import COSTS, ERRORS, Run, check_cost, cost_of
from rqn.compare._store import Store

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SUFFIXES = {"csv": "csv", "markdown": "md", "latex": "tex"}
_IMAGES = ("pdf", "png", "svg")
FILES = (
    "runs.csv",
    *(f"{table}.{suffix}" for table in ("summary", "problems") for suffix in _SUFFIXES.values()),
    *(f"profile.{suffix}" for suffix in _IMAGES),
)


@dataclass(frozen=True)
class Summary:
    """One solver's counts, and its cost against a baseline on the problems that both solve."""

    solved: int
    applicable: int
    kkt: int
    reaches_best: int
    false_successes: int
    time_limits: int
    errors: int
    cost_ratio: float | None
    both_solve: int


@dataclass(frozen=True, repr=False)
class Results:
    """`solvers` and `problems` map each label to a description of what was run."""

    runs: tuple[Run, ...]
    solvers: Mapping[str, str]
    problems: Mapping[str, str]
    time_limit: float
    units: float = 0.0
    seed: int = 0

    def __repr__(self) -> str:
        return f"<Results: {len(self.runs)} runs of {', '.join(self.solvers)}>"

    def __str__(self) -> str:
        return self.table()

    def select(
        self, solvers: Iterable[str] | None = None, problems: Iterable[str] | None = None
    ) -> "Results":
        """The part with these labels, in this order."""
        columns = _pick("solver", self.solvers, solvers)
        rows = _pick("problem", self.problems, problems)
        runs = tuple(run for run in self.runs if run.solver in columns and run.problem in rows)
        return replace(self, runs=runs, solvers=columns, problems=rows)

    def summary(self, baseline: str | None = None, cost: str = "njev") -> dict[str, Summary]:
        """By solver. The baseline is "slsqp" if that was run, and otherwise the first solver."""
        check_cost(cost)
        reference = {
            run.problem: cost_of(run, cost)
            for run in self._of(self._baseline(baseline))
            if run.solved
        }
        return {label: _summarise(self._of(label), reference, cost) for label in self.solvers}

    def table(
        self, format: str = "markdown", *, baseline: str | None = None, cost: str = "njev"
    ) -> str:
        """The summary as "markdown", "csv" or "latex"."""
        if format not in _SUFFIXES:
            raise ValueError(f"format must be one of {', '.join(_SUFFIXES)}; got {format!r}.")
        summaries = self.summary(baseline, cost)
        header = ["solver", "solved", "out of", "KKT", "best f", "false successes", "time limit"]
        header += ["errors", f"{COSTS[cost]} / {self._baseline(baseline)}", "both solve"]
        rows = [
            [label, *astuple(s)[:-2], s.cost_ratio and f"{s.cost_ratio:.3f}", s.both_solve]
            for label, s in summaries.items()
        ]
        return WRITERS[_SUFFIXES[format]](header, rows)

    def ratios(self, cost: str = "njev") -> dict[str, dict[str, float]]:
        """By solver and problem, the cost over the least cost of a solution; inf if unsolved."""
        check_cost(cost)
        return performance_ratios(self.runs, self.solvers, cost)

    def profile(self, cost: str = "njev", *, ax: "Axes | None" = None) -> "Figure":
        """The Dolan–Moré performance profile, on `ax` or in a new figure."""
        return plot_profile(self.ratios(cost), COSTS[cost], ax)

    def write(
        self, folder: str | os.PathLike[str], *, baseline: str | None = None, cost: str = "njev"
    ) -> None:
        """Write the summary and the table of problems in each format, all runs, and the profile.

        A file of one of their names that rqn did not write raises `FileExistsError`.
        """
        files: dict[str, str | bytes] = {"runs.csv": WRITERS["csv"](*_every_run(self.runs))}
        for format, suffix in _SUFFIXES.items():
            files[f"summary.{suffix}"] = self.table(format, baseline=baseline, cost=cost)
            files[f"problems.{suffix}"] = WRITERS[suffix](*self._by_problem(cost))
        figure = self.profile(cost)
        for suffix in _IMAGES:
            figure.savefig(image := io.BytesIO(), format=suffix, dpi=150)
            files[f"profile.{suffix}"] = image.getvalue()
        output_folder(expand(folder)).publish(files)

    def _of(self, solver: str) -> list[Run]:
        return [run for run in self.runs if run.solver == solver]

    def _baseline(self, label: str | None) -> str:
        if label is None:
            return "slsqp" if "slsqp" in self.solvers else next(iter(self.solvers), "")
        _pick("baseline", self.solvers, label)
        return label

    def _by_problem(self, cost: str) -> tuple[Row, list[Row]]:
        cells = {(run.problem, run.solver): _cell_text(run, cost) for run in self.runs}
        rows: list[Row] = [
            [problem, *(cells.get((problem, solver)) for solver in self.solvers)]
            for problem in self.problems
        ]
        return ["problem", *self.solvers], rows


def load(path: str | os.PathLike[str]) -> Results:
    """Every run in a results file, finished sweep or not."""
    store = Store.read(expand(path))
    solvers, problems = store.definitions["solver"], store.definitions["problem"]
    keys = ((solver, problem) for problem in problems for solver in solvers)
    runs = tuple(store.runs[key] for key in keys if key in store.runs)
    return Results(runs, solvers, problems, store.time_limit, *astuple(store.units))


def output_folder(path: Path) -> Folder:
    """Release 0.1.0 kept no manifest, but always wrote all the files, with these headers."""
    headers = {"summary.csv": b"solver,solved,out of,KKT,", "problems.csv": b"problem,"}
    ours = all((path / name).is_file() for name in FILES) and all(
        (path / name).read_bytes().startswith(header) for name, header in headers.items()
    )
    return Folder(path, "compare", FILES if ours else ())


def _pick(role: str, known: Mapping[str, str], labels: Iterable[str] | None) -> dict[str, str]:
    if labels is None:
        return dict(known)
    labels = [labels] if isinstance(labels, str) else list(labels)
    for label in labels:
        if label not in known:
            raise ValueError(f"The {role} {label!r} is not among {', '.join(known)}.")
    return {label: known[label] for label in labels}


def _summarise(runs: list[Run], reference: Mapping[str, float], cost: str) -> Summary:
    shared = [run for run in runs if run.solved and run.problem in reference]
    ratios = [cost_of(run, cost) / reference[run.problem] for run in shared]
    return Summary(
        applicable=sum(run.applicable for run in runs),
        solved=sum(run.solved for run in runs),
        kkt=sum(run.verdict.kkt for run in runs),
        reaches_best=sum(run.verdict.reaches_best for run in runs),
        false_successes=sum(run.false_success for run in runs),
        time_limits=sum(run.outcome == "time limit" for run in runs),
        errors=sum(run.outcome in ERRORS for run in runs),
        both_solve=len(shared),
        cost_ratio=geometric_mean(ratios) if ratios else None,
    )


def _cell_text(run: Run, cost: str) -> str:
    if run.solved:
        return f"{run.cpu_seconds:.3f}" if cost == "cpu_seconds" else str(getattr(run, cost))
    if run.outcome == "returned":
        return "false success" if run.false_success else "failed"
    return run.outcome if run.applicable else "n/a"


def _every_run(runs: Iterable[Run]) -> tuple[Row, list[Row]]:
    def cell(run: Run, name: str) -> object:
        value = getattr(run if hasattr(run, name) else run.verdict, name)
        if isinstance(value, tuple):
            return " ".join(value) or "none"
        return None if isinstance(value, float) and math.isnan(value) else value

    header = ["solver", "problem", "outcome", "solved", "kkt", "reaches_best", "claimed_success"]
    header += ["fun", "f_best", "violation", "kkt_residual", *COSTS, "message", "departures"]
    return header, [[cell(run, name) for name in header] for run in runs]
