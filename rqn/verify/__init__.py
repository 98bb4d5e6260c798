"""The papers' tests of convergence, for any solver.

report = rqn.verify.run(my_solver)
report.require("converges", "superlinear")
"""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from rqn.verify import checks
from rqn.verify._findings import Finding, Observation
from rqn.verify._report import Report
from rqn.verify._run import run

__all__ = ["Finding", "Observation", "Report", "checks", "run"]


def __getattr__(name: str) -> _ModuleType:
    """`strategies` needs Hypothesis, which is an extra."""
    if name != "strategies":
        raise AttributeError(f"module 'rqn.verify' has no attribute {name!r}")
    return _import_module("rqn.verify.strategies")
