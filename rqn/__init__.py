"""Quasi-Newton methods for constrained optimisation, reproduced and verified."""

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
