"""J. Ch. Gilbert (1986): algorithm (5.13), which gives priority to restoration.

Its steps are those of the 1989 algorithm, with the arc below and the update criterion (5.11).
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from rqn._arithmetic import Array, Scalar
from rqn._ingredients.arc import Arc
from rqn._ingredients.linearisation import Linearisation
from rqn._methods.contract import Method
from rqn._methods.gilbert1989.algorithm import iterates
from rqn._methods.gilbert1989.arcs import restoration_from
from rqn._methods.gilbert1989.footprint import footprint
from rqn._methods.gilbert1989.options import ArcOptions
from rqn._options import is_number


@dataclass(frozen=True, kw_only=True)
class Gilbert1986Options(ArcOptions):
    b: Scalar | None = None  # 2a, since r_{k+1} is of second order in q_k

    def check_exponents(self) -> None:
        self.require("a", is_number(self.a) and 1 <= self.a < np.inf, "a finite number ≥ 1")
        self.require_between("b", self.a, optional=True)


def restoration_first(here: Linearisation, q: Array, s: Array, options: Gilbert1986Options) -> Arc:
    """(4.1): y(ρ) = y + ρs + ρᵃq + ρᵇr."""
    y = here.point.x
    a, b = map(here.point.problem.arithmetic.number, (options.a, options.b or 2 * options.a))
    x = y + s + q  # (3.9) and (3.10)
    r = restoration_from(x, here, linearised=s * 0, options=options)  # (3.8)
    return Arc(y, ((s, 1), (q, a), (r, b)), x, r, tangent_power=a)


METHODS = (
    Method(
        name="restoration-first",
        paper="gilbert1986",
        run=partial(iterates, restoration_first),
        options=Gilbert1986Options,
        footprint=footprint,
        equalities=True,
        inequalities=False,
    ),
)
