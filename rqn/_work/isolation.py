"""A task in a process of its own, which may crash or hang and leaves nothing behind."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from rqn._work.family import begin_family, end_family
from rqn._work.folder import write_whole

_CHILD = "import sys; from rqn._work.isolation import serve_alone; serve_alone(sys.argv[1])"
_LONGEST_WAIT = 86400.0  # seconds; the system's timers overflow at 24 days

# Waits for up to so many seconds, and gives the exit code if the process has ended.
_Wait = Callable[[float], int | None]


class Ending(NamedTuple):
    answers: list[Any]
    exit_code: int | None  # None if the process overstayed

    def cause(self, wall_limit: float) -> str:
        """Why an answer is missing."""
        if self.exit_code is None:
            return f"Killed after {wall_limit:g} s on the wall clock."
        return f"The process ended with exit code {self.exit_code}."


def isolated(task: bytes, wall_limits: Sequence[float], fork: bool) -> Ending:
    """Run a pickled generator function, which is allowed a further limit for each answer.

    Only a worker of our own pool may `fork`. An executor's workers may be threads or daemons.
    """
    start = _forked if fork and sys.platform == "linux" else _in_new_interpreter
    with tempfile.TemporaryDirectory(prefix="rqn-") as name:
        folder = Path(name)
        (folder / "task").write_bytes(task)
        files = [folder / str(stage) for stage in range(len(wall_limits))]
        with start(folder) as wait:
            for file, limit in zip(files, wall_limits, strict=True):
                exit_code = _wait_for(wait, limit)
                if exit_code is not None or not file.exists():
                    break
        return Ending([pickle.loads(f.read_bytes()) for f in files if f.exists()], exit_code)


def _wait_for(wait: _Wait, seconds: float) -> int | None:
    deadline = time.monotonic() + seconds
    while (left := deadline - time.monotonic()) > 0:
        if (exit_code := wait(min(left, _LONGEST_WAIT))) is not None:
            return exit_code
    return None


@contextmanager
def _forked(folder: Path) -> Iterator[_Wait]:
    child = multiprocessing.get_context("fork").Process(target=_serve_forked, args=(folder,))

    def wait(seconds: float) -> int | None:
        child.join(seconds)
        return child.exitcode

    child.start()
    assert child.pid is not None
    try:
        yield wait
    finally:
        end_family(child.pid)
        child.kill()
        child.join()


@contextmanager
def _in_new_interpreter(folder: Path) -> Iterator[_Wait]:
    with subprocess.Popen(
        [sys.executable, "-P", "-c", _CHILD, folder],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        stdin=subprocess.PIPE,  # never written to: its end tells the child of ours
    ) as child:

        def wait(seconds: float) -> int | None:
            with suppress(subprocess.TimeoutExpired):
                child.wait(seconds)
            return child.returncode

        try:
            yield wait
        finally:
            end_family(child.pid)
            child.kill()


def _serve_forked(folder: Path) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    parent = multiprocessing.parent_process()
    assert parent is not None
    _serve(folder, parent.join)


def serve_alone(folder: str) -> None:
    from_parent = os.dup(0)
    _serve(Path(folder), lambda: os.read(from_parent, 1))


def _serve(folder: Path, await_parents_end: Callable[[], object]) -> None:
    def leave() -> None:
        end_family(os.getpid())
        os._exit(0)

    def leave_with_parent() -> None:
        await_parents_end()
        leave()

    begin_family()
    # What a task prints, from Python or from C, stays out of the command's standard output.
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    threading.Thread(target=leave_with_parent, daemon=True).start()
    task = pickle.loads((folder / "task").read_bytes())
    for stage, answer in enumerate(task()):
        write_whole(folder / str(stage), pickle.dumps(answer))
    leave()
