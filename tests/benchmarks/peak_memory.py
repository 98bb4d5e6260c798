"""Prints by how many MB one piece of work raises the resident memory, and its CPU time.

The factors lie outside Python, so Linux's high-water mark is read, in a fresh process.
"""

import ctypes
import re
import sys
import time
from pathlib import Path

import rqn
import rqn.problems
from tests.benchmarks import peers
from tests.unit.large import models

_PROCESS = Path("/proc/self")


def megabytes(name):
    return int(re.search(rf"{name}:\s*(\d+) kB", (_PROCESS / "status").read_text())[1]) / 1000


def main(work, n=0):
    rqn.minimize(**rqn.problems.get("elliptic", grid=20).arguments())  # load all the code
    if work == "control":
        arguments = models.with_oscillators_hessians(models.oscillator(int(n) // 3))
    else:
        problem = rqn.problems.get("elliptic", grid=316)
        arguments = problem.arguments()
    ctypes.CDLL(None).malloc_trim(0)  # or the work would hide in what building the problem freed
    (_PROCESS / "clear_refs").write_text("5")  # resets this process's high-water mark
    before, start = megabytes("VmRSS"), time.process_time()
    if work == "factorisation":
        peers.factorise(problem.constraints[0].jac(problem.x0))
    else:
        assert rqn.minimize(**arguments).success
    print(megabytes("VmHWM") - before, time.process_time() - start)


if __name__ == "__main__":
    main(*sys.argv[1:])
