"""The problems of Gilbert 1997: two quadratics on the unit sphere, and the example of 3.6."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.optimize import NonlinearConstraint
from scipy.sparse.linalg import LinearOperator

from rqn._arithmetic import Arithmetic, Array, Scalar, arithmetic_of, dot, matmul
from rqn.decompositions import UserSupplied
from rqn.problems._constants import per_precision
from rqn.problems._problem import Problem

_MOST_DENSE = 500  # variables, up to which `arguments` gives dense Hessians


@dataclass(frozen=True)
class _Diagonal:
    entries: Callable[..., Array]
    sparse: bool = False

    def __call__(self, x: Array, *weights: Array) -> Any:
        entries = self.entries(x, *weights)
        if self.sparse and entries.dtype.kind == "f":
            return scipy.sparse.diags_array(entries, format="csr")
        return np.diag(entries) + arithmetic_of(x).number(0)


def _sparse(hess: Any) -> Any:
    return replace(hess, sparse=True) if isinstance(hess, _Diagonal) else hess


class _Sphere(Problem):
    def arguments(self) -> dict[str, Any]:
        """A solver that uses the Hessians of a large problem needs them sparse."""
        arguments = super().arguments()
        if len(self.x0) <= _MOST_DENSE:
            return arguments
        constraints = [copy(constraint) for constraint in self.constraints]
        for constraint in constraints:
            if isinstance(constraint, NonlinearConstraint):
                constraint.hess = _sparse(constraint.hess)
        return arguments | {"hess": _sparse(self.hess), "constraints": tuple(constraints)}


def _problem_one(n: int = 10, basis: str = "5.1") -> Problem:
    """f = ½ Σ (aᵢxᵢ − 1)², with aᵢ = (n + 1 − i)/n."""
    a = per_precision(lambda arithmetic: arithmetic.array(np.arange(n, 0, -1)) / n)

    def fun(x: Array) -> Scalar:
        residual = a(x) * x - 1
        return dot(residual, residual) / 2

    hess = _Diagonal(lambda x: a(x) ** 2)
    return _on_sphere("I", n, basis, fun, jac=lambda x: a(x) * (a(x) * x - 1), hess=hess)


def _problem_two(n: int = 10, basis: str = "5.1") -> Problem:
    """f = ½ xᵀQx − n Σ xᵢ, with Q the Hilbert matrix."""

    @per_precision
    def hilbert(arithmetic: Arithmetic) -> Array:
        entries = 1 / arithmetic.array(np.arange(1, 2 * n))
        return np.asarray(scipy.linalg.hankel(entries[:n], entries[n - 1 :]))

    return _on_sphere(
        "II",
        n,
        basis,
        fun=lambda x: dot(x, matmul(hilbert(x), x)) / 2 - n * x.sum(),
        jac=lambda x: matmul(hilbert(x), x) - n,
        hess=lambda x: hilbert(x).copy(),
    )


def _on_sphere(
    numeral: str,
    n: int,
    basis: str,
    fun: Callable[[Array], Scalar],
    jac: Callable[[Array], Array],
    hess: Callable[[Array], Array],
) -> Problem:
    if not (isinstance(n, Integral) and n >= 2):
        raise ValueError(f"n must be an integer ≥ 2, not {n!r}.")
    if basis not in _BASES:
        raise ValueError(f"basis must be '5.1' or '5.3', not {basis!r}.")
    sphere = NonlinearConstraint(
        lambda x: (dot(x, x) - 1) / 2,
        0,
        0,
        jac=lambda x: x[None, :].copy(),
        hess=_Diagonal(lambda x, v: (arithmetic_of(x).zeros(n) + 1) * v[0]),
    )
    decomposition = UserSupplied(_BASES[basis], lambda x: (x / dot(x, x))[:, None])
    return _Sphere(
        name=f"gilbert1997-{numeral}",
        fun=fun,
        x0=np.resize([10.0, -10.0], n),
        jac=jac,
        hess=hess,
        constraints=(sphere,),
        source=f"Gilbert 1997, section 5, test problem {numeral}",
        options={"domain": lambda x: x[0] > 0, "decomposition": decomposition},
    )


def _sphere_basis(first_row: Array, diagonal: Scalar) -> Any:
    """The n × (n − 1) matrix with `first_row` above a multiple of the identity."""
    return LinearOperator(
        (len(first_row) + 1, len(first_row)),
        matvec=lambda h: np.append(dot(first_row, h.ravel()), h * diagonal),
        rmatvec=lambda v: first_row * v.item(0) + v.ravel()[1:] * diagonal,
        dtype=first_row.dtype,
    )


_BASES: dict[str, Callable[[Array], Any]] = {
    "5.1": lambda x: _sphere_basis(-x[1:], x[0]),
    "5.3": lambda x: _sphere_basis(-x[1:] / x[0], 1),
}


def _resetting_example(epsilon: float = 0.5) -> Problem:
    """f = ¼(x₁ + x₂)² and c = exp(x₂) − 1, from (−1 − ε, 1)."""

    def exp(x: Array) -> Scalar:
        return arithmetic_of(x).exp(x[1])

    constraint = NonlinearConstraint(
        lambda x: exp(x) - 1,
        0,
        0,
        jac=lambda x: np.array([[0, exp(x)]]),
        hess=lambda x, v: np.array([[0, 0], [0, v[0] * exp(x)]]),
    )
    decomposition = UserSupplied(lambda x: [[1], [0]], lambda x: [[0], [1 / exp(x)]])
    return Problem(
        name="gilbert1997-3.6",
        fun=lambda x: (x[0] + x[1]) ** 2 / 4,
        x0=np.array([-1 - epsilon, 1.0]),
        jac=lambda x: np.array([(x[0] + x[1]) / 2] * 2),
        hess=lambda x: np.full((2, 2), 0.5),
        constraints=(constraint,),
        f_best=0.0,
        source="Gilbert 1997, section 3.6",
        options={"decomposition": decomposition},
    )


PROBLEMS = {
    "gilbert1997-I": _problem_one,
    "gilbert1997-II": _problem_two,
    "gilbert1997-3.6": _resetting_example,
}
