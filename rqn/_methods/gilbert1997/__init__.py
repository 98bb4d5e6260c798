"""J. Ch. Gilbert (1997): five reduced quasi-Newton algorithms for equality constraints."""

from functools import partial

from rqn._methods import footprints
from rqn._methods.contract import Method
from rqn._methods.gilbert1997.algorithm import Variant, iterates
from rqn._methods.gilbert1997.options import Gilbert1997Options
from rqn._methods.gilbert1997.stopping import stopping_test

_VARIANTS = {
    "pls-rst": Variant(piecewise=True, criterion=True, resetting=True),
    "pls": Variant(piecewise=True, criterion=True),
    "as-skip": Variant(),
    "as-powell": Variant(powell=True),
    "as-powell-uc": Variant(powell=True, criterion=True),
}

METHODS = tuple(
    Method(
        name=name,
        paper="gilbert1997",
        run=partial(iterates, variant),
        options=Gilbert1997Options,
        footprint=footprints.reduced,
        equalities=True,
        inequalities=False,
        test=stopping_test,
    )
    for name, variant in _VARIANTS.items()
)
