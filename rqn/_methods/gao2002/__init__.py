"""Z. Gao, T. Guo, G. He and F. Wu: sequential systems of linear equations (SSLE)."""

from functools import partial

from rqn._ingredients.feasible_search import require_feasible_start
from rqn._methods import footprints
from rqn._methods.contract import Method
from rqn._methods.gao2002.algorithm import iterates
from rqn._methods.gao2002.options import SSLEOptions
from rqn._methods.stopping import stopping_test

METHODS = (
    Method(
        name="ssle",
        paper="gao2002",
        run=iterates,
        options=SSLEOptions,
        footprint=footprints.newton_system,
        equalities=False,
        inequalities=True,
        evaluates="when feasible",
        check_start=partial(require_feasible_start, "ssle"),
        test=stopping_test,
    ),
)
