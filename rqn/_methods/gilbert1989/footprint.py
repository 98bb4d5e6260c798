"""The dense arrays of the methods of 1986 and 1989."""

from rqn._methods import footprints
from rqn._methods.gilbert1989.options import ArcOptions
from rqn._model import Problem
from rqn.decompositions import UserSupplied


def footprint(problem: Problem, options: ArcOptions) -> int:
    # A pair from consecutive iterates needs Z, which a user's decomposition gets from a dense Z⁻.
    needs_z = options.linearisations == 1 and options.reduced_hessian is None
    return footprints.reduced(
        problem,
        options,
        hessian=options.multipliers == "second-order",
        basis=needs_z and isinstance(options.decomposition, UserSupplied),
    )
