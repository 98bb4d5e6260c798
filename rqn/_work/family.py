"""The processes that a run starts: their CPU time, and their end.

Only Linux lists them. Elsewhere their time counts once they have ended, and they are ended as a
process group, which Windows does not have.
"""

import ctypes
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_PR_SET_CHILD_SUBREAPER = 36  # from prctl(2)


class _Process(NamedTuple):
    parent: int
    session: int
    ticks: int  # of CPU time, with those of the children that it has waited for


def begin_family() -> None:
    """Begin a session, and adopt orphans, so that not even a daemon is lost from sight."""
    if sys.platform != "win32":
        os.setsid()
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))


def seconds_of_family() -> float:
    """The CPU time of every process that this one started."""
    times = os.times()
    ticks = sum(process.ticks for process in _family(os.getpid()).values())
    running = ticks / os.sysconf("SC_CLK_TCK") if ticks else 0.0
    return times.children_user + times.children_system + running


def has_children() -> bool:
    """Far cheaper than listing them."""
    if sys.platform != "linux":
        return True
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def end_family(leader: int, spare_leader: bool = False) -> None:
    """Kill all that the process which began a session has started, and that process too."""
    if sys.platform == "win32":
        return
    for pid in [*_family(leader), *([] if spare_leader else [-leader])]:
        with suppress(ProcessLookupError, PermissionError):
            os.kill(pid, signal.SIGKILL)


def _family(leader: int) -> dict[int, _Process]:
    """An orphan is known by its session, and a process that left the session by its parent."""
    others = {pid: process for pid, process in _processes().items() if pid != leader}
    found = {pid for pid, process in others.items() if process.session == leader}
    while more := {
        pid
        for pid, process in others.items()
        if pid not in found and (process.parent == leader or process.parent in found)
    }:
        found |= more
    return {pid: others[pid] for pid in found}


def _processes() -> dict[int, _Process]:
    table = {}
    for entry in Path("/proc").iterdir() if sys.platform == "linux" else ():
        if entry.name.isdecimal():
            with suppress(OSError, ValueError):  # it has just ended
                # After the name come the fields from the third on, as numbered in proc(5).
                _, parent, _, session, *rest = (
                    (entry / "stat").read_bytes().rpartition(b")")[2].split()
                )
                ticks = sum(map(int, rest[7:11]))
                table[int(entry.name)] = _Process(int(parent), int(session), ticks)
    return table
