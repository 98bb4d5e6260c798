"""E. Polak and A. L. Tits (1981): Newton's method on the Kuhn–Tucker equations, and Algorithm 1."""

from rqn._methods import footprints
from rqn._methods.contract import Method
from rqn._methods.polak_tits1981 import local, stabilised
from rqn._methods.polak_tits1981.options import NewtonOptions, PolakTitsOptions

METHODS = (
    Method(
        name="kkt-newton",
        paper="polak_tits1981",
        run=local.iterates,
        options=NewtonOptions,
        footprint=footprints.newton_system,
        equalities=True,
        inequalities=True,
        local=True,
    ),
    Method(
        name="polak-tits",
        paper="polak_tits1981",
        run=stabilised.iterates,
        options=PolakTitsOptions,
        footprint=footprints.newton_system,
        equalities=False,
        inequalities=True,
    ),
)
