"""Quasi-Newton methods for constrained optimisation, reproduced and verified."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from rqn import decompositions, diagnostics, ideal, problems
from rqn._certificate import Certificate, certify
from rqn._frontend.minimize import minimize, scipy_method
from rqn._frontend.records import Record
from rqn._status import Status
from rqn._version import __version__

__all__ = [
    "Certificate",
    "Record",
    "Status",
    "__version__",
    "certify",
    "decompositions",
    "diagnostics",
    "ideal",
    "minimize",
    "problems",
    "scipy_method",
]


def __getattr__(name: str) -> _ModuleType:
    """`rqn.compare` and `rqn.verify` load a process pool, so they wait until they are used."""
    if name not in ("compare", "verify"):
        raise AttributeError(f"module 'rqn' has no attribute {name!r}")
    return _import_module(f"rqn.{name}")
