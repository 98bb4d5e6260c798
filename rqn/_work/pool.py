"""The process pool: one BLAS thread in each worker, and no worker that outlives its parent."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, as_completed
from contextlib import AbstractContextManager
from typing import Any, NoReturn, TypeVar

import scipy.linalg  # noqa: F401  (a BLAS must be loaded before its threads can be limited)
from pebble import ProcessExpired, ProcessPool
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from rqn._work.interrupts import uninterrupted

T = TypeVar("T")
_LOG_LINES = 4  # enough to show that a long run is alive


class LostWorker(Exception):
    """The process that had the task at `index` died."""

    def __init__(self, index: int) -> None:
        super().__init__(index)
        self.index = index


class _Terminated(BaseException):
    """Unwinds a task, so that it ends what it started."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def one_thread() -> AbstractContextManager[Any]:
    """More BLAS threads would compete with other workers, spin on the clock, and reorder sums."""
    controller = ThreadpoolController()
    # After a fork, setting even an unchanged limit starts OpenBLAS's threads anew.
    wide = [each["filepath"] for each in controller.info() if each["num_threads"] != 1]
    limit: AbstractContextManager[Any] = controller.select(filepath=wide).limit(limits=1)
    return limit


def in_pool(
    tasks: Sequence[Callable[[], T]], workers: int, start_method: str | None = None
) -> Generator[tuple[int, T], None, None]:
    """The index and the value of each task as it finishes. Closing the generator stops the rest."""
    context: Any = multiprocessing.get_context(start_method)
    pool = ProcessPool(min(workers, len(tasks)), initializer=_start_worker, context=context)
    futures: dict[Future[T], int]
    try:
        # Workers inherit the ignored signal, so Ctrl-C leaves no tracebacks from their start-up.
        with uninterrupted():
            futures = {pool.submit(_do, None, task): index for index, task in enumerate(tasks)}
        for future in as_completed(futures):
            try:
                yield futures[future], future.result()
            except ProcessExpired as error:
                raise LostWorker(futures[future]) from error
    finally:
        with uninterrupted():
            pool.stop()  # type: ignore[no-untyped-call]
            pool.join()


def with_progress(items: Iterable[T], total: int, done: int = 0, log: bool = True) -> Iterator[T]:
    """A bar on a terminal. In a log each redrawing would stay, so a log gets a few lines."""
    if sys.stderr.isatty():
        yield from tqdm(items, total=total, initial=done, unit="run", mininterval=0.5, smoothing=0)
        return
    milestones = {total * line // _LOG_LINES for line in range(1, _LOG_LINES + 1)}
    for count, item in enumerate(items, start=done + 1):
        if log and count in milestones:
            print(f"{count} of {total} runs done", file=sys.stderr, flush=True)
        yield item


def _start_worker() -> None:
    one_thread()
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """A parent that is killed cannot stop its pool."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)


def _do(task: Callable[[], T]) -> T:
    previous = signal.signal(signal.SIGTERM, _unwind)
    try:
        return task()
    except _Terminated:
        os._exit(1)
    finally:
        signal.signal(signal.SIGTERM, previous)


def _unwind(*_: object) -> NoReturn:
    raise _Terminated
