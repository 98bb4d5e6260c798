"""The problem as the methods see it: counted, checked functions and lazily evaluated points."""

from rqn._model.optimality import Residuals, default_tolerance, residuals
from rqn._model.point import Point, Problem
from rqn._model.statement import Multipliers

__all__ = ["Multipliers", "Point", "Problem", "Residuals", "default_tolerance", "residuals"]
