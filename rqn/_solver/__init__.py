"""The default solver: its options, and the choice of steps. docs/methods/auto.md describes it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from rqn._arithmetic import Array
from rqn._ladder import climb
from rqn._methods.contract import Iterate, Method
from rqn._model import Problem
from rqn._model.memory import fits, keeps_sparse
from rqn._options import Options
from rqn._solver.contract import Strategy
from rqn._solver.dense import subproblem
from rqn._solver.dense.curvature import pair_capacity
from rqn._solver.dense.stepper import DenseStepper
from rqn._solver.hessian import has_noisy_gradients, without_wrong_hessians
from rqn._solver.loop import Run
from rqn._solver.reduced.stepper import FEW_PARAMETERS, ReducedStepper
from rqn._solver.scaling import Scaling
from rqn._solver.site import Site
from rqn._solver.sizes import first_sizes
from rqn._solver.sparse.least_squares import least_squares
from rqn._solver.sparse.stepper import SparseStepper
from rqn.decompositions import MatrixFree, Partitioned
from rqn.decompositions._default import require_small_operator

_SMALL = 100  # variables, up to which the dense step is always taken
_MODERATE = 500  # and up to which it is taken for dense inequalities, or with differences
_DENSE_MATRICES = 12  # that the dense step holds at once, of each shape
_SPARSE_VECTORS = 200  # that the sparse step holds, with the least of factors

_DENSE = Strategy(DenseStepper, subproblem.least_squares)
_SPARSE = Strategy(SparseStepper, least_squares)


@dataclass(frozen=True, kw_only=True)
class AutoOptions(Options):
    decomposition: Partitioned | MatrixFree | None = None
    x_scale: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require(
            "decomposition",
            isinstance(self.decomposition, Partitioned | MatrixFree | None),
            "a Partitioned or a MatrixFree from rqn.decompositions (the others are for the "
            "papers' methods, such as 'pls-rst')",
        )


def _given_sizes(problem: Problem, options: AutoOptions) -> Array | None:
    """As in SciPy's `least_squares`, whose "jac" asks for an estimate."""
    if options.x_scale is None or (isinstance(options.x_scale, str) and options.x_scale == "jac"):
        return None
    try:
        sizes = np.broadcast_to(problem.arithmetic.array(options.x_scale), problem.n).copy()
    except (TypeError, ValueError):
        sizes = problem.arithmetic.zeros(1)
    valid = problem.arithmetic.isfinite(sizes) and bool((sizes > 0).all())
    options.require("x_scale", valid, f"one positive, finite number, or {problem.n} of them")
    return sizes


def _dense_footprint(problem: Problem) -> int:
    n, m = problem.n, problem.row_count
    return (_DENSE_MATRICES * (n + m) + pair_capacity(n, m) * (m + 6)) * n


def _footprint(problem: Problem, options: AutoOptions) -> int:
    if not (keeps_sparse(problem.arithmetic) or options.decomposition):
        return _dense_footprint(problem)
    return _SPARSE_VECTORS * problem.n


def _prepare(problem: Problem, options: AutoOptions) -> None:
    if options.decomposition is not None and problem.row_count > problem.equality_count:
        raise ValueError(
            "options['decomposition'] takes equalities and bounds only. Leave it out, or "
            "write each inequality as an equality with a bounded slack variable."
        )
    sizes = _given_sizes(problem, options)
    problem.derivatives.sizes = first_sizes(problem.start) if sizes is None else sizes
    problem.derivatives.forward = problem.uses_differences
    if problem.n > _SMALL:  # Hessians may be differences of gradients, which must be accurate
        problem.start.calibrate()


def _strategies(problem: Problem, decomposition: Partitioned | MatrixFree | None) -> list[Strategy]:
    n, m, jacobian = problem.n, problem.row_count, problem.start.row_jacobian
    reduced = partial(ReducedStepper, decomposition=decomposition)
    if isinstance(decomposition, MatrixFree) and m:
        return [Strategy(reduced), Strategy(partial(reduced, with_barrier=True))]
    if isinstance(jacobian, LinearOperator):
        require_small_operator(jacobian)
    is_sparse = scipy.sparse.issparse(jacobian)
    suits_dense = not is_sparse and (m > problem.equality_count or problem.uses_differences)
    suits_dense |= has_noisy_gradients(problem)
    is_small = n <= (_MODERATE if suits_dense else _SMALL)
    is_small &= fits(_dense_footprint(problem), problem.arithmetic)
    general = _DENSE if is_small or not keeps_sparse(problem.arithmetic) else _SPARSE
    has_few_parameters = 0 <= n - m <= FEW_PARAMETERS and m == problem.equality_count
    if m and (decomposition or (general is _SPARSE and is_sparse and has_few_parameters)):
        return [Strategy(reduced), general]
    if general is _SPARSE and not m:
        # Conjugate gradients need no matrix, so they take over a dense Hessian.
        return [Strategy(partial(SparseStepper, takes_dense=False)), Strategy(reduced)]
    return [general]


def _solve(problem: Problem, options: AutoOptions) -> Iterator[Iterate]:
    scaling = Scaling(problem, given=_given_sizes(problem, options) is not None)
    problem = without_wrong_hessians(Site(problem.start, scaling.first))
    strategies = _strategies(problem, options.decomposition)
    return Run(problem, options.tol, scaling, strategies).iterates()


METHOD = Method(
    name="auto",
    paper=None,
    run=partial(climb, _solve),
    options=AutoOptions,
    equalities=True,
    inequalities=True,
    evaluates="within bounds",
    footprint=_footprint,
    prepare=_prepare,
    iterations_per_variable=20,
)
