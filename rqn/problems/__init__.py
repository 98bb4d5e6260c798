"""Test problems in SciPy's forms. Their functions work in float64 and with `digits=N`.

problem = rqn.problems.get("gilbert1997-I", n=20)
result = rqn.minimize(**problem.arguments(), method="pls-rst")
"""

from rqn.problems._catalogue import get, names
from rqn.problems._hard_cases import HardCase, hard_case
from rqn.problems._planted import Planted, planted
from rqn.problems._problem import Problem

__all__ = ["HardCase", "Planted", "Problem", "get", "hard_case", "names", "planted"]
