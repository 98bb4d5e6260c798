"""Certificates in a report, which must also be written where python-flint is missing."""

import re
from collections.abc import Sequence
from typing import Any

from mpmath import mp

import rqn
import rqn.problems


def certified(
    problem: rqn.problems.Problem, x: Sequence[Any], digits: int
) -> rqn.Certificate | None:
    """None without python-flint."""
    try:
        return rqn.certify(
            x, problem.fun, bounds=problem.bounds, constraints=problem.constraints, digits=digits
        )
    except ModuleNotFoundError as error:
        if error.name != "flint":
            raise
        return None


def finding(certificate: rqn.Certificate | None) -> str:
    if certificate is None:
        return "not tried: needs python-flint"
    if certificate.proved:
        return f"proved, within 1e{int(mp.ceil(mp.log10(certificate.radius)))}"
    return f"not proved: {re.split('[:.] ', certificate.reason)[0]}"
