"""Gao, Guo, He and Wu: Table 1."""

from .._report.model import Paper
from .._report.theorems import theorems_of
from . import budget, conclusions, optima, setting, table

PAPER = Paper(
    key="gao2002",
    name="Gao, Guo, He and Wu",
    reference=(
        "Z. Gao, T. Guo, G. He and F. Wu, Sequential systems of linear equations algorithm for "
        "nonlinear optimization problems: inequality constrained problems, revised March 2001."
    ),
    summary=(
        "SSLE is a feasible method that solves four linear systems with one matrix where SQP "
        "solves a quadratic programme. The paper runs it on eleven problems, beside quoted results "
        "of four SQP codes. rqn implements all five algorithms, and computes every row."
    ),
    parts=(*table.PARTS, budget.PART, *optima.PARTS, *conclusions.PARTS, theorems_of("gao2002")),
    settings=setting.SETTINGS,
)
