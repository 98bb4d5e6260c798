"""E. R. Panier and A. L. Tits 1993, as algorithm FSQP-AL of the user's guide by Zhou and Tits.

Our implementation of the algorithm. Steps and symbols are those of section 2 of the guide, version
3.2. docs/methods/feasible-sqp.md gives our choices.
"""

from rqn._methods import footprints
from rqn._methods.contract import Method
from rqn._methods.panier_tits1993.algorithm import iterates
from rqn._methods.panier_tits1993.options import FSQPOptions
from rqn._methods.stopping import stopping_test

METHODS = (
    Method(
        name="fsqp",
        paper="panier_tits1993",
        run=iterates,
        options=FSQPOptions,
        footprint=footprints.quadratic_programme,
        equalities=True,
        inequalities=True,
        evaluates="within bounds",
        guards_objective=lambda options: options.feasible_evaluations,
        test=stopping_test,
    ),
)
