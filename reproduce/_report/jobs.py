"""Do the papers' runs, on every core."""

import gc
import traceback
from collections.abc import Iterable
from contextlib import closing
from functools import partial
from typing import NamedTuple

from rqn._work import pool

from .model import Outcome, Run

# mpmath makes millions of small objects and no cycles. At Python's usual threshold, looking for
# cycles takes up to a third of a run.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


class Job(NamedTuple):
    run: Run
    digits: int | None = None

    def __str__(self) -> str:
        return f"{self.run} at {self.digits} digits" if self.digits else str(self.run)

    @property
    def cost(self) -> float:
        """mpmath is about this much slower than float64."""
        return self.run.cost * (20 if self.digits else 1)


class CrashError(Exception):
    """A run raised an exception or lost its process."""


def execute(jobs: Iterable[Job]) -> dict[Job, Outcome]:
    """Do each distinct job once. The first crash stops the others and raises `CrashError`."""
    queue = sorted(dict.fromkeys(jobs), key=lambda job: -job.cost)
    # A worker takes a second to start, so it needs several jobs to be worth having.
    workers = min(pool.cores(), (len(queue) + 3) // 4)
    if workers > 1:
        finished = pool.in_pool([partial(_do, job) for job in queue], workers, "spawn")
    else:
        finished = ((index, _do(job)) for index, job in enumerate(queue))
    try:
        with pool.one_thread(), closing(finished):
            return {queue[i]: outcome for i, outcome in pool.with_progress(finished, len(queue))}
    except pool.LostWorker as error:
        raise CrashError(f"the run of {queue[error.index]} lost its process") from error


def _do(job: Job) -> Outcome:
    thresholds = gc.get_threshold()
    if job.digits:
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        return job.run.execute(job.digits)
    except Exception:
        raise CrashError(f"the run of {job} crashed:\n{traceback.format_exc()}") from None
    finally:
        gc.set_threshold(*thresholds)
