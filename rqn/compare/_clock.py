"""The CPU time of a solver, with that of the processes that it starts."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rqn._work.family import end_family, has_children, seconds_of_family

_TICK = 0.1  # seconds between two looks at a solver that is not evaluating


class OutOfTime(BaseException):
    """Not an Exception, so that a solver's `except Exception` lets it through."""


class Clock:
    def __init__(self, limit: float) -> None:
        self.seconds = 0.0
        self._limit = limit
        self._running = False
        self._start = self._family_at_start = self._family = 0.0

    def check(self) -> None:
        if self._running and self._elapsed() > self._limit:
            raise OutOfTime

    @contextmanager
    def running(self) -> Iterator[None]:
        """For the main thread, which is interrupted at the limit even in a loop or a wait."""
        stopped = threading.Event()
        if sys.platform != "win32":  # there, the wall-clock limit ends such a run
            signal.signal(signal.SIGPROF, lambda *_: self.check())
            threading.Thread(target=self._watch, args=(stopped,), daemon=True).start()
        self._family_at_start = seconds_of_family()
        self._start, self._running = time.process_time(), True
        try:
            yield
        finally:
            self._running = False
            own = time.process_time() - self._start
            stopped.set()
            self.seconds = own + self._look_at_family()
            if self.seconds > self._limit:
                raise OutOfTime

    def _elapsed(self) -> float:
        return time.process_time() - self._start + self._family

    def _look_at_family(self) -> float:
        self._family = max(self._family, seconds_of_family() - self._family_at_start)
        return self._family

    def _watch(self, stopped: threading.Event) -> None:
        main = threading.main_thread().ident
        assert main is not None
        while not stopped.wait(_TICK):
            if self._running and has_children():
                self._look_at_family()
            if self._running and self._elapsed() > self._limit:
                signal.pthread_kill(main, signal.SIGPROF)
                end_family(os.getpid(), spare_leader=True)  # os.system waits through a signal
