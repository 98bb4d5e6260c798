"""About how many numbers each kind of method holds in dense arrays at its peak.

The factors count the copies, as `tracemalloc` shows them, to within a factor of two or three.
"""

import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from rqn._ingredients.reduced_options import ReducedOptions
from rqn._model import Problem
from rqn._model.memory import fits, keeps_sparse
from rqn._options import Options
from rqn.decompositions import Orthogonal, Partitioned
from rqn.decompositions._default import Default

_PROGRAMME_COPIES = 10  # of the Hessian and of the constraints' gradients
_NEWTON_COPIES = 4  # of the Kuhn–Tucker matrix
_JACOBIAN_COPIES = 5  # at two points, with their factors
_MATRIX_COPIES = 2  # of each of a reduced method's Hessian, basis and reduced matrix


def quadratic_programme(problem: Problem, _: Options) -> int:
    return _PROGRAMME_COPIES * problem.n * _variables_and_multipliers(problem)


def newton_system(problem: Problem, _: Options) -> int:
    return _NEWTON_COPIES * _variables_and_multipliers(problem) ** 2


def _variables_and_multipliers(problem: Problem) -> int:
    return problem.n + problem.inequality_count + problem.equality_count


def reduced(
    problem: Problem, options: ReducedOptions, *, hessian: bool = False, basis: bool = False
) -> int:
    """The flags say that the method forms the whole Hessian, or Z⁻, for a purpose of its own.

    BFGS keeps pairs of vectors, and forms its matrix only when they have outgrown it.
    """
    n, order = problem.n, max(problem.n - problem.equality_count, 0)
    given = options.initial_hessian if options.reduced_hessian is None else options.reduced_hessian
    exact = isinstance(given, str)
    matrices = _MATRIX_COPIES * (
        (hessian or exact) * n**2
        + (basis or exact or callable(given)) * n * order
        + (given is not None) * order**2
    )
    if_dense = matrices + _JACOBIAN_COPIES * n * problem.row_count
    if fits(if_dense, problem.arithmetic):
        return if_dense  # so no Jacobian need be evaluated to learn its kind
    return matrices + _JACOBIAN_COPIES * n * _dense_rows(problem, options)


def _dense_rows(problem: Problem, options: ReducedOptions) -> int:
    """How many rows of the constraints' Jacobian will be held in an array."""
    decomposition, start = options.chosen_decomposition, problem.start
    if isinstance(decomposition, Orthogonal) or not keeps_sparse(problem.arithmetic):
        return problem.row_count
    alone = len(problem.blocks) == 1
    keeps_operator = (
        alone
        and problem.equality_count == problem.row_count
        and not isinstance(decomposition, Default | Partitioned)
    )

    def stays_compact(index: int) -> bool:
        if not problem.blocks[index].has_jacobian:
            return False
        jacobian = start.row_jacobian if alone else start.block_jacobian(index)
        is_operator = isinstance(jacobian, LinearOperator)
        return keeps_operator if is_operator else bool(scipy.sparse.issparse(jacobian))

    return sum(block.size for i, block in enumerate(problem.blocks) if not stays_compact(i))
