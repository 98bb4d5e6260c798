"""Gilbert 1997: Tables 5.1 to 5.10, and the example of section 3.6."""

from .._report.model import Paper
from .._report.theorems import theorems_of
from . import ablation, conclusions, example, histories, rounding, setting, solutions, tables

PAPER = Paper(
    key="gilbert1997",
    name="Gilbert 1997",
    reference=(
        "J. Ch. Gilbert, On the realization of the Wolfe conditions in reduced quasi-Newton "
        "methods for equality constrained optimization, SIAM J. Optim. 7(3), 780–813, 1997."
    ),
    summary=(
        "A piecewise line-search (PLS) keeps the reduced BFGS matrix positive definite. The paper "
        "compares it with Armijo's search (AS) on two quadratics over the unit sphere, with two "
        "tangent bases and n from 2 to 500: 160 runs in all. The tables are computed “as run”: "
        "with five details that we inferred from the printed counts, without sight of the author's "
        "code. Three fill the paper's silence and two depart from its text; the settings list "
        "them. “As printed” keeps the three and drops the two."
    ),
    parts=(
        *example.PARTS,
        solutions.PART,
        solutions.PROOFS,
        *tables.PARTS,
        rounding.PART,
        *ablation.PARTS,
        *conclusions.PARTS,
        histories.PART,
        theorems_of("gilbert1997"),
    ),
    settings=setting.SETTINGS,
)
