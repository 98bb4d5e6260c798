import multiprocessing
import os
import sys

import pytest

from rqn._work import pool
from rqn.reproduce._report.jobs import CrashError, Job, execute
from rqn.reproduce._report.model import Run
from tests.unit.reproduce import toy

JOBS = [Job(Run(toy.describe_process, (number,))) for number in range(8)]


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(pool, "cores", lambda: 2)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")


def test_runs_go_to_other_processes_with_one_thread_each():
    outcomes = execute(JOBS)
    assert outcomes.keys() == set(JOBS)
    assert all(o["pid"] != os.getpid() and o["threads"] == {1} for o in outcomes.values())


@pytest.mark.parametrize(
    ("function", "message"), [(toy.crash, "ZeroDivisionError"), (toy.die, "lost its process")]
)
def test_a_crash_names_its_run_and_leaves_no_worker(function, message):
    before = set(multiprocessing.active_children())
    with pytest.raises(CrashError, match=f"(?s)the culprit.*{message}"):
        execute([*JOBS, Job(Run(function, label="the culprit"))])
    assert set(multiprocessing.active_children()) <= before


@pytest.mark.parametrize("terminal", [False, True])
def test_a_log_gets_a_few_lines_of_progress_and_a_terminal_a_bar(terminal, monkeypatch, capsys):
    monkeypatch.setattr(pool, "cores", lambda: 1)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    execute(Job(Run(toy.solve, (size,))) for size in range(50))
    written = capsys.readouterr().err
    if terminal:
        assert "\r100%" in written
    else:
        assert written.splitlines() == [f"{done} of 50 runs done" for done in (12, 25, 37, 50)]
