"""Each cell runs in a process that can crash or be killed without harm to the sweep."""

import dataclasses
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, Future, as_completed
from contextlib import closing
from functools import partial

from rqn._work.isolation import Ending, isolated
from rqn._work.pool import LostWorker, in_pool
from rqn.compare._cell import Cell
from rqn.compare._packing import pack
from rqn.compare._run import Run

_JUDGES_SECONDS = 600.0  # at the least: a short limit for the solvers must not cut the judge off


def run_cells(
    cells: Sequence[Cell], wall_limit: float, where: int | Executor
) -> Generator[Run, None, None]:
    """The runs as they finish, on so many local workers or on an executor.

    A failure of the workers themselves is no solver's fault, and is raised.
    """
    limits = wall_limit, max(wall_limit, _JUDGES_SECONDS)
    local = not isinstance(where, Executor)
    tasks = [partial(isolated, pack(cell.run, "run"), limits, local) for cell in cells]
    endings = _on_executor(tasks, where) if isinstance(where, Executor) else in_pool(tasks, where)
    try:
        with closing(endings):
            for index, ending in endings:
                yield _record(cells[index], ending, limits)
    except LostWorker as error:
        raise OSError("A worker was killed from outside. The finished runs are saved.") from error


def _on_executor(
    tasks: Sequence[Callable[[], Ending]], executor: Executor
) -> Generator[tuple[int, Ending], None, None]:
    futures: dict[Future[Ending], int] = {}
    try:
        for index, task in enumerate(tasks):
            futures[executor.submit(task)] = index
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        for future in futures:
            future.cancel()


def _record(cell: Cell, ending: Ending, limits: Sequence[float]) -> Run:
    answers: list[Run] = ending.answers
    if answers and answers[-1].outcome != "not judged":
        return answers[-1]
    hung, message = ending.exit_code is None, ending.cause(limits[bool(answers)])
    if answers:
        return dataclasses.replace(answers[0], message=f"The judge did not finish. {message}")
    return cell.ended("time limit" if hung else "crashed", message)
