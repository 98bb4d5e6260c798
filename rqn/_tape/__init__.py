"""A NumPy function as a graph, which is evaluated and differentiated in any arithmetic.

`traced` has the arrays that the function runs on, and `elementwise`, `structure`, `reductions` and
`algebra` have NumPy's functions for them. They record a `graph`. `layout` orders that as a tape,
`sweep` evaluates it, and `derivatives` gives its sparse Jacobian and Hessian.
"""

from rqn._tape import algebra, arithmetic, elementwise, reductions, structure  # noqa: F401  (they register)
from rqn._tape.function import Differentiated
from rqn._tape.graph import Untraceable

__all__ = ["Differentiated", "Untraceable"]
